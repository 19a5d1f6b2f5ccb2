// Asks what the lab can do, and shows the experiment that would tell most.

import { attempt, button, h, notify, rich } from "./dom.js";
import { field, option } from "./forms.js";
import { here } from "./place.js";
import { blocks, otherSections } from "./report.js";
import { saving } from "./result.js";

const SHOWN = ["Result", "Plots", "Tables"];

/** @type {(bench: Bench) => HTMLElement} */
function limits({ study, isWorking, start }) {
  const key = `plan ${here("study")}`;
  /** @type {Record<string, string>} */
  const typed = JSON.parse(sessionStorage.getItem(key) ?? "{}");
  const entered = () => /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(form)));
  /** @type {(name: string, attributes: import("./dom.js").Attributes) => HTMLInputElement} */
  const input = (name, attributes) => h("input", { name, value: typed[name], "data-key": name, ...attributes });
  const submit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    const { runs, samples, dose, duration, hours, weekdays } = entered();
    const texts = Object.entries({ dose, duration, hours }).filter(([, text]) => text.trim());
    notify("");
    attempt(() =>
      start({
        kind: "plan",
        runs: Number(runs) || null,
        samples: Number(samples) || null,
        weekdays: Boolean(weekdays),
        ...Object.fromEntries(texts),
      }),
    );
  };
  const count = { type: "number", min: 1, max: 999 };
  /** @type {HTMLFormElement} */
  const form = h(
    "form",
    { class: "card", submit, input: () => sessionStorage.setItem(key, JSON.stringify(entered())) },
    h("h2", {}, "What can you do next?"),
    h(
      "p",
      {},
      "batchfit chooses the doses and sampling times that would narrow the intervals most. Any box may stay empty.",
    ),
    h(
      "div",
      { class: "grid" },
      field("Runs", input("runs", count), "flasks or pulses"),
      field("Samples in all", input("samples", count), "of all runs together"),
      field("Highest dose", input("dose", {}), `as in 800 ${study.choices?.dose_unit ?? "mg/L"}`),
      field("Longest run", input("duration", {}), "as in 48 h"),
      field("Working hours", input("hours", {}), "as in 8-17"),
    ),
    h(
      "div",
      { class: "row between" },
      option("Weekdays only", h("input", { type: "checkbox", name: "weekdays", checked: "weekdays" in typed })),
      h("button", { class: "primary", disabled: !study.is_ready || isWorking, "data-key": "plan" }, "Plan it"),
    ),
  );
  return form;
}

/** @type {(bench: Bench, stored: Result | null) => Child} */
export const plan = (bench, stored) =>
  h(
    "div",
    { class: "page" },
    limits(bench),
    stored && [
      !stored.current &&
        h("p", { class: "card warn" }, "Your choices or your file have changed since this plan was made."),
      h("p", { class: "card verdict" }, rich(stored.verdict)),
      h(
        "div",
        { class: "row" },
        stored.sheet && button("Download the bench sheet", saving(bench.study, stored.sheet)),
        button("Download the plan for Word", saving(bench.study, stored.word)),
      ),
      h(
        "p",
        { class: "quiet" },
        `Afterwards, put the filled sheet beside your workbook, and paste the lines of add-to-study.txt, from ${stored.folder}, under Study file. Or add the new runs to your workbook.`,
      ),
      blocks(stored, SHOWN),
      otherSections(stored, SHOWN),
    ],
  );
