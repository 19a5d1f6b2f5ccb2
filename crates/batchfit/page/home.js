// The first page: a place to drop a file, the examples, and the folder's studies with their trend.

import { attempt, button, h, messageOf, notify, sentence } from "./dom.js";
import { linkToStudy } from "./place.js";
import { blocks } from "./report.js";
import { get, post } from "./server.js";

/** @type {(name: string, how?: "assign" | "replace") => Promise<void>} */
export async function openFile(name, how = "assign") {
  if (how === "replace") history.replaceState(null, "", "#");
  location[how](linkToStudy(await post("study", { name })));
}

/** Copies files into the folder. A study among them is opened, or else the table if there is only one.
 * @type {(files: File[]) => Promise<void>} */
export async function receive(files) {
  notify("");
  /** @type {Folder} */
  const { most_bytes } = await get("folder");
  const [saved, refusals] = /** @type {string[][]} */ ([[], []]);
  for (const file of files) {
    try {
      if (file.size > most_bytes)
        throw new Error(
          `${file.name} is over the limit of ${most_bytes >> 20} MB; split it, or save only the part you need.`,
        );
      await file
        .slice(0, 1)
        .arrayBuffer()
        .catch(() =>
          Promise.reject(new Error(`${file.name} cannot be read. If it is a folder, drop the files in it.`)),
        );
      saved.push(await post("file", { name: file.name }, file));
    } catch (error) {
      refusals.push(messageOf(error));
    }
  }
  if (refusals.length) throw new Error(refusals.join("\n"));
  /** @type {Folder} */
  const { studies } = await get("folder");
  const tables = saved.filter((path) => !path.toLowerCase().endsWith(".toml"));
  const main = saved.find((path) => studies.some((study) => study.path === path)) ?? (tables.length === 1 && tables[0]);
  if (main) await openFile(main);
  if (main && files.length === 1 && main !== files[0].name)
    notify(`That name cannot be used in this folder, or is taken, so the file was saved as ${main}.`, "plain");
  if (!main && saved.length)
    notify(`Saved in the folder: ${saved.join(", ")}. The first page lists its tables.`, "plain");
}

/** @type {(study: Folder["studies"][0]) => Child} */
function studyRow({ path, name, date, model, reliable, current }) {
  const [tone, state] =
    current === null
      ? ["", "Not fitted yet"]
      : !current
        ? ["warn", "Changed since the fit"]
        : reliable === false
          ? ["bad", "Not reliable"]
          : ["good", "Reliable"];
  return h(
    "tr",
    {},
    h("td", {}, h("a", { href: linkToStudy(path, current ? "result" : ""), "data-key": path }, name)),
    [path, date, model].map((text) => h("td", { class: "quiet" }, text)),
    h("td", {}, h("span", { class: `badge ${tone}` }, state)),
  );
}

/** @type {(folder: Folder) => Child} */
export function home({ studies, tables, trend, trend_problem, examples }) {
  const pick = () => {
    const files = [...(picker.files ?? [])];
    picker.value = "";
    attempt(() => receive(files).finally(() => dispatchEvent(new Event("focus"))));
  };
  const picker = h("input", { type: "file", multiple: true, hidden: true, change: pick });
  const example = (/** @type {string} */ name) =>
    button(name, async () => location.assign(linkToStudy(await post("example", { name }))));
  const heads = ["Study", "File", "Date", "Model", "Result"].map((head) => h("th", { scope: "col" }, head));
  return h(
    "div",
    { class: "page narrow" },
    h(
      "section",
      { class: "drop" },
      h("h1", {}, "Drop your workbook here"),
      h(
        "p",
        {},
        "Excel, CSV or a logger’s text file, as you keep it. It is copied into this folder and never changed.",
      ),
      button("Choose a file…", () => picker.click(), { class: "primary" }),
      picker,
    ),
    h(
      "div",
      { class: "row centre" },
      h("span", { class: "quiet" }, "Or try a simulated example:"),
      examples.map(example),
    ),
    studies.length > 0 && [
      h("h2", {}, "Studies in this folder"),
      h(
        "div",
        { class: "wide" },
        h("table", { class: "print full" }, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, studies.map(studyRow))),
      ),
    ],
    tables.length > 0 && [
      h("h2", {}, "Tables without a study yet"),
      h(
        "div",
        { class: "row" },
        tables.map((name) => button(name, () => openFile(name))),
      ),
    ],
    trend && [h("h2", {}, "Trend"), blocks(trend, ["Result", "Plots"])],
    trend_problem && h("p", { class: "quiet" }, "No trend: ", sentence(trend_problem)),
  );
}
