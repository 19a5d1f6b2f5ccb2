// What is to be fitted: the model, the constants that are known, the groups, and the study file that records them.

import { button, h } from "./dom.js";
import { dialog, field, option, select, withPoint } from "./forms.js";

const AUTO = "auto";

/** @type {(bench: Bench, choices: Choices) => void} */
function modelDialog(bench, { model: named, models, additions }) {
  const [base, ...added] = named.toLowerCase().endsWith(".toml") ? [named] : named.split("+");
  /** @type {[string, string][]} */
  const all = [[AUTO, "Let batchfit choose from the data"], ...models];
  if (!all.some(([name]) => name === base)) all.push([base, base]);
  const boxes = additions.map(([value]) => h("input", { type: "checkbox", value, checked: added.includes(value) }));
  const extras = h(
    "fieldset",
    { disabled: base === AUTO },
    h("legend", {}, "Additions"),
    additions.map(([, title], index) => option(title, boxes[index])),
  );
  const model = select(all, base, { change: () => (extras.disabled = model.value === AUTO) });
  const name = () =>
    [model.value, ...boxes.filter((box) => box.checked && !extras.disabled).map((box) => box.value)].join("+");
  dialog("Model", "Save", () => bench.change({ kind: "model", name: name() }), field("Model", model), extras);
}

/** @type {(bench: Bench, choices: Choices) => void} */
export function constantsDialog(bench, { constants }) {
  const inputs = constants.map(({ value, is_needed, is_in_file }) =>
    h("input", {
      value,
      disabled: is_in_file,
      placeholder: is_in_file ? "see the study file" : is_needed ? "needed" : "",
    }),
  );
  const row = (/** @type {(typeof constants)[0]} */ { name, about, unit }, /** @type {number} */ index) =>
    h(
      "label",
      { class: "constant" },
      h("span", {}, h("b", {}, name), " ", h("small", {}, about)),
      inputs[index],
      h("span", {}, unit),
    );
  const values = () =>
    constants.flatMap(({ name, value }, index) =>
      inputs[index].value === value ? [] : [[name, withPoint(inputs[index], name)]],
    );
  const save = () => bench.change({ kind: "fix", values: Object.fromEntries(values()) });
  const help = h(
    "p",
    {},
    "Enter a value that you know from elsewhere, and it is not fitted. The intervals of the others then assume that it is exact.",
  );
  dialog("Fix a constant", "Save", save, help, constants.map(row));
}

/** @type {(bench: Bench, choices: Choices) => void} */
function groupsDialog(bench, { conditions, by }) {
  const names = [...new Set([...conditions, ...(by ? [by] : [])])];
  const chosen = select(
    [["", "No comparison"], ...names.map((name) => /** @type {[string, string]} */ ([name, name]))],
    by ?? names[0],
  );
  const hint = names.length
    ? "Each group gets its own constants, and the result says which of them differ."
    : "The runs in this file differ in nothing but the dose. To compare groups, give it a column such as Strain or Medium.";
  dialog(
    "Compare groups",
    "Save",
    () => bench.change({ kind: "groups", by: chosen.value || null }),
    field("Compare by", chosen, hint),
  );
}

/** @type {(bench: Bench) => void} */
function textDialog({ study, change }) {
  const text = h("textarea", { rows: 20, cols: 100, spellcheck: "false", "aria-label": "The study file" }, study.text);
  const help = h(
    "p",
    {},
    "Every choice is saved in this file, so ",
    h("code", {}, "batchfit refit"),
    " can repeat the fit. Lines after # are your own notes.",
  );
  // A text box gives every line the same ending.
  const save = () =>
    change({ kind: "text", text: study.text.includes("\r\n") ? text.value.replaceAll("\n", "\r\n") : text.value });
  dialog("Study file", "Save", save, help, text);
}

/** @type {(bench: Bench) => HTMLElement} */
export function choiceBar(bench) {
  const { choices } = bench.study;
  /** @type {(label: string, value: string, open: (bench: Bench, choices: Choices) => void) => Child} */
  const choice = (label, value, open) =>
    choices &&
    button([h("span", { class: "quiet" }, `${label}: `), value], () => open(bench, choices), {
      class: "choice",
      "data-key": label,
    });
  const fixed = choices?.constants.filter((one) => one.value).map((one) => one.name);
  return h(
    "div",
    { class: "row choices small" },
    choice("Model", choices?.model === AUTO ? "chosen from the data" : (choices?.model ?? ""), modelDialog),
    choice("Fixed constants", fixed?.join(", ") || "none", constantsDialog),
    choice("Compare groups", choices?.by ? `by ${choices.by}` : "no", groupsDialog),
    button("Study file…", () => textDialog(bench), { class: "quiet" }),
  );
}
