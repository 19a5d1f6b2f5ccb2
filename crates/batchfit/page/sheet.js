// The user's own sheet, with each cell coloured by what it was taken for.

import { columnDialog } from "./columns.js";
import { button, h } from "./dom.js";
import { adjust, here } from "./place.js";

const KINDS = {
  time: "Time",
  condition: "Run or condition",
  reading: "Reading",
  correction: "Blank, dilution or weight",
  standard: "Standard",
  summary: "Mean or SD, not fitted",
  unused: "Not used",
};

/** A spreadsheet's name for a column: A to Z, then AA. @type {(index: number) => string} */
const letters = (index) =>
  (index < 26 ? "" : letters(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));

/** A workbook's date without the parts that are zero. @type {(text: string) => string} */
const shown = (text) => text.replace(/^(\d{4}-\d\d-\d\d)(?: 00:00:00|( [\d:]+))\.000$/, "$1$2");

/** @type {(bench: Bench, file: DataFile, sheet: DataFile["sheets"][0]) => HTMLElement} */
function grid(bench, file, { name, rows }) {
  const place = bench.study.problem?.place;
  const faulty = place?.file === file.name && (place.sheet ?? name) === name ? place.row : null;
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const across = Array.from({ length: width }, (_, index) => index);
  const row = (/** @type {(typeof rows)[0]} */ cells, /** @type {number} */ index) =>
    h(
      "tr",
      { class: index + 1 === faulty && "faulty" },
      h("th", { scope: "row" }, String(index + 1)),
      across.map((at) => {
        const [text, kind, column] = cells[at] ?? ["", "", null];
        return h("td", { class: kind, "data-column": column, title: text.length > 16 && text }, shown(text));
      }),
    );
  const click = (/** @type {MouseEvent} */ { target }) => {
    if (!(target instanceof HTMLTableCellElement && target.parentElement instanceof HTMLTableRowElement)) return;
    // A header or a letter stands for the first column below it.
    const [top, at] = [Math.max(target.parentElement.rowIndex - 1, 0), target.cellIndex - 1];
    const column = rows.slice(top).find((cells) => (cells[at]?.[2] ?? null) !== null)?.[at][2] ?? null;
    if (column !== null) columnDialog(bench, file, file.columns[column]);
  };
  const head = h(
    "tr",
    {},
    h("th"),
    across.map((index) => h("th", { scope: "col" }, letters(index))),
  );
  const table = h("table", { click }, h("thead", {}, head), h("tbody", {}, rows.map(row)));
  if (faulty) requestAnimationFrame(() => table.querySelector(".faulty th")?.scrollIntoView({ block: "nearest" }));
  return h(
    "div",
    { class: "cells", tabindex: 0, role: "region", "aria-label": "The sheet", "data-key": `${file.entry} ${name}` },
    table,
  );
}

/** @type {(bench: Bench) => HTMLElement} */
export function sheets(bench) {
  const { files = [], problem } = bench.study;
  const all = files.flatMap((file) => file.sheets.map((sheet) => ({ file, sheet })));
  const cellsOf = (/** @type {(typeof all)[0]} */ one) => one.sheet.rows.flat();
  const [faulty, read] = [
    all.find(({ file, sheet }) => problem?.place?.file === file.name && problem.place.sheet === sheet.name),
    all.find((one) => cellsOf(one).some(([, kind]) => kind === "reading")),
  ];
  const chosen = (here("sheet") && all[Number(here("sheet"))]) || (faulty ?? read ?? all[0]);
  if (!chosen) return h("section", { class: "sheet empty quiet" }, "There is no sheet to show.");
  const { file, sheet } = chosen;
  const tab = (/** @type {typeof chosen} */ one, /** @type {number} */ index) => {
    const label = [(files.length > 1 || !one.sheet.name) && one.file.name, one.sheet.name].filter(Boolean).join(": ");
    return button(label, () => adjust({ sheet: String(index) }), {
      "aria-pressed": String(one === chosen),
      "data-key": `sheet ${index}`,
    });
  };
  const kinds = new Set(cellsOf(chosen).map(([, kind]) => kind));
  const legend = Object.entries(KINDS).map(
    ([kind, label]) => kinds.has(kind) && h("span", { class: `swatch ${kind}` }, label),
  );
  const change =
    file.columns.length > 0 && button("Change a column…", () => columnDialog(bench, file, file.columns[0]));
  return h(
    "section",
    { class: "sheet" },
    h("div", { class: "tabs" }, all.map(tab)),
    grid(bench, file, sheet),
    sheet.height > sheet.rows.length &&
      h("small", {}, `The first ${sheet.rows.length} of ${sheet.height} rows are shown. All are read.`),
    h("div", { class: "row between small" }, h("div", { class: "row" }, legend), change),
  );
}
