// What the server sends, as `batchfit_study::workbench` and `Report::for_page` write it.

/** Pieces of text, each with its style. */
type Rich = [string, "" | "i" | "sub" | "code"][];
type Change = { kind: string } & Record<string, unknown>;
type Child = Node | string | false | null | undefined | Child[];

type Block =
  | { kind: "paragraph"; text: Rich }
  | { kind: "list" | "warnings"; items: Rich[] }
  | { kind: "code"; title: Rich; lines: string }
  | { kind: "table"; id: string; title: Rich; columns: Rich[]; numeric: boolean[]; rows: Rich[][]; text: Rich }
  | { kind: "plot" | "figure"; id: string; title: Rich; text: Rich; pictures: [name: string, svg: string][] };

interface Account {
  verdict: Rich;
  reliable: boolean | null;
  word: string;
  sections: { title: string; blocks: Block[] }[];
}

interface Result extends Account {
  current: boolean;
  folder: string;
  sheet: string | null;
}

interface Folder {
  folder: string;
  studies: {
    path: string;
    name: string;
    date: string | null;
    model: string | null;
    reliable: boolean | null;
    current: boolean | null;
  }[];
  tables: string[];
  trend: Account | null;
  trend_problem: string | null;
  most_bytes: number;
  examples: string[];
}

interface Question {
  text: string;
  is_pressing: boolean;
  answers: [string, Change][];
  calibration: string | null;
}

interface Column {
  header: string;
  role: string;
  signal: string | null;
  example: string;
  unit: string | null;
  stated_unit: string | null;
  calibration: string | null;
}

interface DataFile {
  entry: number;
  name: string;
  /** A cell is its text, what it was taken for, and its place in `columns`. */
  sheets: { name: string | null; rows: [string, string, number | null][][]; height: number }[];
  columns: Column[];
}

interface Point {
  x: number;
  y: number;
  is_below: boolean;
  words: string;
  time: string | null;
  row: [string, number] | null;
  /** The exclusion that leaves it out. */
  entry: number | null;
}

interface Plot {
  signal: string;
  name: string;
  x: string;
  y: string;
  is_thinned: boolean;
  sets: string[];
  runs: { run: string; set: number | null; points: Point[] }[];
}

interface Choices {
  model: string;
  models: [string, string][];
  additions: [string, string][];
  constants: {
    name: string;
    about: string;
    value: string;
    is_needed: boolean;
    unit: string | null;
    is_in_file: boolean;
  }[];
  signals: [string, string][];
  conditions: string[];
  by: string | null;
  dose_unit: string | null;
}

interface Study {
  name: string;
  revision: string;
  text: string;
  is_ready: boolean;
  problem?: { message: string | null; place?: { file: string; sheet: string | null; row: number | null } | null };
  questions?: Question[];
  check?: { summary: string; warnings: string[]; notes: string[] };
  pulses?: Account | null;
  files?: DataFile[];
  plots?: Plot[] | null;
  excluded?: { what: string | null; reason: string | null }[];
  choices?: Choices | null;
}

interface Job {
  state: "none" | "running" | "done" | "cancelled" | "failed";
  kind?: "fit" | "plan";
  stage?: string;
  done?: number;
  total?: number;
  message?: string;
}

/** What a part of the page may do with the open study. */
interface Bench {
  study: Study;
  isWorking: boolean;
  /** Saves a change and redraws; throws the server's refusal. */
  change(change: Change): Promise<void>;
  start(task: { kind: "fit" | "plan" } & Record<string, unknown>): Promise<void>;
}
