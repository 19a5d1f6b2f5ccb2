// The dialogs that say what a column holds, and how its raw readings become concentrations.

import { h } from "./dom.js";
import { dialog, field, numberIn, select } from "./forms.js";

/** The roles that can be chosen. @type {[string, string][]} */
const ROLES = [
  ["reading", "Readings, as concentrations"],
  ["raw", "Raw readings that need a standard curve"],
  ["dilution", "Dilution factors"],
  ["blank", "Blanks to subtract"],
  ["time", "Times"],
  ["run", "Names of flasks or runs"],
  ["unused", "Nothing to use"],
];
/** Those that follow from a header. @type {[string, string][]} */
const FOUND = [
  ["weighing", "Weights or volumes"],
  ["condition", "A condition, such as the dose"],
  ["summary", "Means or standard deviations"],
];
const OF_A_SIGNAL = ["reading", "raw", "dilution", "blank"];

/** @type {(bench: Bench, file: DataFile, first: Column) => void} */
export function columnDialog(bench, { entry, columns }, first) {
  /** @type {[string, string][]} */
  const signals = (bench.study.choices?.signals ?? []).map(([name, about]) => [
    name,
    about ? `${about} (${name})` : name,
  ]);
  const rest = h("div", { class: "fields" });
  /** @type {() => Change} */
  let wish;
  const describe = (/** @type {Column} */ column) => {
    const roles = [...ROLES, ...FOUND.filter(([name]) => name === column.role)];
    const [role, signal] = [select(roles, column.role, { change: () => tidy() }), select(signals, column.signal ?? "")];
    const unit = h("input", { value: column.stated_unit ?? "", placeholder: column.unit });
    const fields = [
      field("Of", signal),
      field(
        "Unit",
        unit,
        column.unit ? `Leave it empty for the file’s own, ${column.unit}.` : "As in mg/L, mM, h or min.",
      ),
    ];
    const tidy = () => {
      fields[0].hidden = !OF_A_SIGNAL.includes(role.value);
      fields[1].hidden = !["reading", "time"].includes(role.value);
    };
    tidy();
    const curve = () => {
      rest.closest("dialog")?.close();
      calibrationDialog(bench, column.calibration ?? "");
    };
    rest.replaceChildren(field("Holds", role, column.example && `Such as ${column.example}`), ...fields);
    if (column.calibration) rest.append(h("button", { type: "button", click: curve }, "Enter another standard curve…"));
    wish = () => ({
      kind: "column",
      entry,
      header: column.header,
      role: role.value,
      signal: fields[0].hidden ? null : signal.value,
      unit: unit.value,
    });
  };
  const names = columns.map(({ header }, index) => /** @type {[string, string]} */ ([String(index), header]));
  const which = select(names, String(columns.indexOf(first)), { change: () => describe(columns[Number(which.value)]) });
  describe(first);
  dialog("What is in this column?", "Save", () => bench.change(wish()), field("Column", which), rest);
}

/** @type {(bench: Bench, name: string) => void} */
export function calibrationDialog(bench, name) {
  const forms = /** @type {[string, string][]} */ ([
    ["", "reading = slope × concentration + intercept"],
    ["inverse", "concentration = slope × reading + intercept"],
  ]);
  const [form, slope, intercept] = [
    select(forms, ""),
    h("input", { required: true, autofocus: true }),
    h("input", { value: "0" }),
  ];
  const unit = h("input", { value: "mg/L", required: true });
  const line = () => ({ slope: numberIn(slope, "the slope"), intercept: numberIn(intercept, "the intercept") });
  const save = () =>
    bench.change({ kind: "calibrate", name, ...line(), unit: unit.value, is_inverse: form.value !== "" });
  dialog(
    "Standard curve",
    "Save",
    save,
    field("Your line is written as", form),
    field("Slope", slope),
    field("Intercept", intercept),
    field("Unit of concentration", unit),
  );
}
