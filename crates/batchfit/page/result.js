// The verdict, the constants and the figures of a fit, and their files.

import { choiceBar } from "./choices.js";
import { button, h, rich } from "./dom.js";
import { dialog, field, option, select } from "./forms.js";
import { hint } from "./hints.js";
import { adjust, here } from "./place.js";
import { blockOf, blocks, otherSections, plain } from "./report.js";
import { download } from "./server.js";

const SHOWN = ["Result", "Figures", "Plots"];

export const resultQuery = () => ({ study: here("study"), of: here("step"), width: here("width"), ink: here("ink") });

/** @type {(study: Study, name: string) => () => Promise<void>} */
export const saving = (study, name) => () =>
  // The lines that are pasted into a study know a bench sheet by its own name.
  download({ ...resultQuery(), name }, name.endsWith(".csv") ? name : `${study.name} ${name.split("/").at(-1)}`);

/** @type {(study: Study, stored: Result) => HTMLElement} */
export const wordButton = (study, stored) =>
  button("Download Word report", saving(study, stored.word), { class: "primary", "data-key": "next" });

/** @type {(bench: Bench) => void} */
function axesDialog({ study, change, start }) {
  const plots = study.plots ?? [];
  const inputs = plots.map(({ name }) => h("input", { value: name }));
  const names = () => Object.fromEntries(plots.map(({ signal }, index) => [signal, inputs[index].value]));
  const save = () => change({ kind: "label", names: names() }).then(() => start({ kind: "fit" }));
  const fields = plots.map(({ y }, index) => field(`In place of “${y}”`, inputs[index], "The unit is added."));
  dialog("Name the axes", "Save and fit again", save, fields);
}

/** @type {(bench: Bench) => Child} */
function figureStyle(bench) {
  const widths = /** @type {[string, string][]} */ ([
    ["", "To suit each figure"],
    ["single", "One column (85 mm)"],
    ["double", "Two columns (170 mm)"],
  ]);
  const width = select(widths, here("width"), { "data-key": "width", change: () => adjust({ width: width.value }) });
  const change = () => adjust({ ink: ink.checked ? "black" : "" });
  /** @type {HTMLInputElement} */
  const ink = h("input", { type: "checkbox", checked: here("ink") === "black", "data-key": "ink", change });
  return h(
    "div",
    { class: "row inline" },
    field("Width", width),
    option("Black and white", ink),
    button("Name the axes…", () => axesDialog(bench)),
  );
}

/** @type {(bench: Bench, stored: Result | null) => Child} */
export function result(bench, stored) {
  const { study } = bench;
  if (!stored) {
    const next = study.is_ready ? "Press Fit to get one." : "First settle what the Readings page asks.";
    return h(
      "div",
      { class: "page empty" },
      h("h2", {}, "No result yet"),
      h("p", {}, bench.isWorking ? "The fit is under way." : next),
    );
  }
  /** @type {import("./report.js").Extras} */
  const formats = (picture) => {
    const name = `paper/${picture}`;
    const one = (/** @type {string} */ kind) =>
      button(kind.toUpperCase(), saving(study, `${name}.${kind}`), { "data-key": name + kind });
    return h("div", { class: "row small" }, h("span", { class: "quiet" }, "Save as"), ["pdf", "png", "svg"].map(one));
  };
  const [figures, plots] = [blocks(stored, ["Figures"], formats), blocks(stored, ["Plots"])];
  // The constants and the warnings come before the figures, and the further tables after them.
  const all = stored.sections.find(({ title }) => title === "Result")?.blocks ?? [];
  const last = all.findIndex((block) => block.kind === "table" && block.id === "constants");
  const further = all.filter((block, index) => last >= 0 && index > last && block.kind === "table");
  const [, word = "", rest] = /^([^.:]{1,20}[.:])?(.*)$/s.exec(stored.verdict[0]?.[0] ?? "") ?? [];
  const verdict = [h("b", {}, word), rest, rich(stored.verdict.slice(1)), hint(plain(stored.verdict))];
  return h(
    "div",
    { class: "page" },
    choiceBar(bench),
    !stored.current &&
      h(
        "p",
        { class: "card warn" },
        "Your choices or your file have changed since this result. Press ",
        h("b", {}, "Fit again"),
        ".",
      ),
    h(
      "div",
      { class: stored.current ? "" : "stale" },
      h("p", { class: `card verdict ${stored.reliable === false ? "bad" : "good"}` }, verdict),
      all.map((block) => !further.includes(block) && blockOf(block)),
      figures.length > 0 && [
        h("div", { class: "row between" }, h("h2", {}, "Figures for the paper"), figureStyle(bench)),
        h("div", { class: "gallery" }, figures),
      ],
      further.map((block) => blockOf(block)),
      plots.length > 0 && [h("h2", {}, "Plots to check the fit by"), plots],
      otherSections(stored, SHOWN),
      h(
        "div",
        { class: "row foot" },
        button("Download workbook", saving(study, "report.xlsx")),
        h(
          "span",
          { class: "quiet" },
          `It has every table, and the numbers of each figure. All files are also in ${stored.folder}.`,
        ),
      ),
    ),
  );
}
