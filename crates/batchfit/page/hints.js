// Messages are written for the command too. Where one names a key or a command, this says where that is on the page.

import { h } from "./dom.js";

/** @type {[RegExp, string][]} */
const HINTS = [
  [/\[\[exclude\]\]/, "to leave a reading out, click its point under Readings"],
  [/compare --by|\{ by = /, "use Compare groups"],
  [/--model|batchfit compare(?! --by)|Fit \S+\+\S+/, "choose a model under Model"],
  [/batchfit design/, "see Next experiment"],
  [/[Ff]ix (one|a parameter|\w+ = )/, "use Fixed constants"],
  [/signals\.\w+ = |`ignore`|`time_unit`|`dilution`|`blank`/, "click the column in the sheet, and say what it holds"],
  [
    /^(?!Calibration).*skip_rows/s,
    "mend the cell with Excel, in the copy in this folder, then save and come back; or drop the mended file here",
  ],
  [/\[noise\]|linear_to|varies = |`limit`|add-to-study/, "lines with = are typed under Study file"],
];

/** @type {(message: string) => Child} */
export function hint(message) {
  const all = HINTS.filter(([pattern]) => pattern.test(message)).map(([, words]) => words);
  return all.length > 0 && h("span", { class: "hint" }, `On this page: ${all.join("; ")}.`);
}

/** The constant that a message asks for. An initial value or a condition belongs to one run, and has no field.
 * @type {(message: string) => string | undefined} */
export const lackingConstant = (message) =>
  /^[^:]*: (?!\w+_0 )(.+) has no value for run .* under \[runs\]\.$/.exec(message)?.[1];
