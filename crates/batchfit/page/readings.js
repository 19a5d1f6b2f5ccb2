// The file as it was understood: the reader's questions, the sheet, and the readings as plots.

import { choiceBar, constantsDialog } from "./choices.js";
import { calibrationDialog, columnDialog } from "./columns.js";
import { button, folded, h, sentence } from "./dom.js";
import { hint, lackingConstant } from "./hints.js";
import { plotOf } from "./plot.js";
import { blocks } from "./report.js";
import { sheets } from "./sheet.js";

/** @type {(bench: Bench, question: Question) => Child} */
function ask(bench, { text, is_pressing, answers, calibration }) {
  const curve = calibration !== null && button("Enter a standard curve…", () => calibrationDialog(bench, calibration));
  const buttons = answers.map(([label, change]) =>
    button(label, () => bench.change(change), { "data-key": text + label }),
  );
  return h(
    "section",
    { class: `card ${is_pressing ? "question" : ""}`, "aria-label": "Question" },
    h("p", {}, sentence(text)),
    h("div", { class: "row" }, curve, buttons),
  );
}

/** @type {(bench: Bench, message: string) => Child} */
function obstacle(bench, message) {
  const [{ choices }, lacking] = [bench.study, lackingConstant(message)];
  if (choices && lacking) {
    const constants = choices.constants.filter(({ name }) => name === lacking.split(" ")[0]);
    const enter = button("Enter it…", () => constantsDialog(bench, { ...choices, constants }), {
      "data-key": "constant",
    });
    const text = h("p", {}, `A fit needs the value of ${lacking}, with its unit.`);
    return h("section", { class: "card question", "aria-label": "Question" }, text, h("div", { class: "row" }, enter));
  }
  const text = h("p", {}, sentence(message), hint(message));
  return h("section", { class: "card bad" }, h("h2", {}, "This cannot be fitted yet"), text);
}

/** @type {(bench: Bench) => Child} */
function unitless(bench) {
  const lacks = (/** @type {Column} */ { role, signal, unit, stated_unit }) => {
    const plot = bench.study.plots?.find((one) => role === "time" || one.signal === signal);
    const axis = role === "time" ? plot?.x : role === "reading" ? plot?.y : undefined;
    return !unit && !stated_unit && axis !== undefined && !axis.endsWith(")");
  };
  const card = (/** @type {DataFile} */ file, /** @type {Column} */ column) =>
    h(
      "section",
      { class: "card warn row between" },
      `“${column.header}” has no unit, so the constants will have none.`,
      button("Give its unit…", () => columnDialog(bench, file, column), { "data-key": `unit ${column.header}` }),
    );
  return bench.study.files?.map((file) => file.columns.filter(lacks).map((column) => card(file, column)));
}

/** @type {(bench: Bench) => Child} */
function leftOut({ study: { excluded = [] }, change }) {
  const row = (/** @type {(typeof excluded)[0]} */ { what, reason }, /** @type {number} */ entry) =>
    h(
      "li",
      { class: "row between small" },
      h("span", {}, what ?? `Exclusion ${entry + 1}`, reason && h("span", { class: "quiet" }, `: ${reason}`)),
      button("Put back", () => change({ kind: "put-back", entry }), { "data-key": `back ${entry}` }),
    );
  return excluded.length > 0 && folded("Left out", true, h("ul", { class: "bare" }, excluded.map(row)));
}

/** @type {(bench: Bench) => Child} */
export function readings(bench) {
  const { problem, questions = [], check, plots, pulses, is_ready } = bench.study;
  const list = (/** @type {string[]} */ all) =>
    h(
      "ul",
      {},
      all.map((one) => h("li", {}, sentence(one), hint(one))),
    );
  const warnings = check?.warnings ?? [];
  const side = [
    questions.map((question) => ask(bench, question)),
    is_ready && unitless(bench),
    problem?.message && obstacle(bench, problem.message),
    check &&
      is_ready &&
      h(
        "p",
        { class: "card good" },
        sentence(check.summary),
        " If the colours and the plots look right, press ",
        h("b", {}, "Fit"),
        ".",
      ),
    warnings.length > 0 &&
      h(
        "div",
        { class: "card warn" },
        folded(
          warnings.length > 1 ? `${warnings.length} things to check` : "One thing to check",
          warnings.length === 1,
          list(warnings),
        ),
      ),
    plots?.map((plot) => plotOf(bench, plot)),
    leftOut(bench),
    pulses && folded("What happened in the log", true, blocks(pulses, ["Result", "Plots", "Tables"])),
    check && check.notes.length > 0 && folded("How the file was read", false, list(check.notes)),
  ];
  return h(
    "div",
    { class: "bench" },
    choiceBar(bench),
    sheets(bench),
    h("div", { class: "side", "data-key": "side" }, side),
  );
}
