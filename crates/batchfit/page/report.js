// A report's blocks as elements.

import { folded, h, rich } from "./dom.js";
import { hint } from "./hints.js";

/** @typedef {(picture: string) => Child} Extras */

/** @type {(text: Rich) => string} */
export const plain = (text) => text.map(([piece]) => piece).join("");

/** @type {(block: Block, extras?: Extras) => Child} */
export function blockOf(block, extras) {
  switch (block.kind) {
    case "paragraph":
      return h("p", {}, rich(block.text));
    case "list":
    case "warnings":
      return h(
        "ul",
        { class: block.kind },
        block.items.map((item) => h("li", {}, rich(item), hint(plain(item)))),
      );
    case "code":
      return folded(plain(block.title), false, h("pre", {}, block.lines));
    case "table": {
      const cells = (/** @type {"td" | "th"} */ tag, /** @type {Rich[]} */ row) =>
        h(
          "tr",
          {},
          row.map((cell, index) => h(tag, { class: block.numeric[index] && "number" }, rich(cell))),
        );
      const body = h(
        "tbody",
        {},
        block.rows.map((row) => cells("td", row)),
      );
      const table = h("table", { class: "print" }, h("thead", {}, cells("th", block.columns)), body);
      return h(
        "figure",
        {},
        h("h3", {}, rich(block.title)),
        h("div", { class: "wide" }, table),
        h("figcaption", {}, rich(block.text)),
      );
    }
    default: {
      // As an image, a drawing can neither run a script nor fetch anything.
      const picture = (/** @type {string[]} */ [name, svg]) => [
        h("img", { src: `data:image/svg+xml,${encodeURIComponent(svg)}`, alt: plain(block.title) }),
        extras?.(name),
      ];
      return h(
        "figure",
        { class: block.kind },
        h("h3", {}, rich(block.title)),
        block.pictures.map(picture),
        h("figcaption", {}, rich(block.text)),
      );
    }
  }
}

/** @type {(report: Account, titles: string[], extras?: Extras) => Child[]} */
export const blocks = (report, titles, extras) =>
  report.sections
    .filter(({ title }) => titles.includes(title))
    .flatMap((section) => section.blocks.map((block) => blockOf(block, extras)));

/** The sections that are not `shown`, each behind its title. @type {(report: Account, shown: string[]) => Child} */
export const otherSections = (report, shown) =>
  report.sections
    .filter(({ title }) => !shown.includes(title))
    .map(({ title }) => folded(title, false, blocks(report, [title])));
