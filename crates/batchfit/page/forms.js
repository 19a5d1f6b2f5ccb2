// Labelled controls, and dialogs that stay open with the reason when the server refuses what they hold.

import { h, messageOf, sentence } from "./dom.js";

/** @typedef {import("./dom.js").Attributes} Attributes */

/** @type {(label: Child, control: HTMLElement, hint?: Child) => HTMLElement} */
export const field = (label, control, hint) =>
  h("label", { class: "field" }, h("span", {}, label), control, hint && h("small", {}, hint));

/** @type {(label: Child, control: HTMLInputElement) => HTMLElement} */
export const option = (label, control) => h("label", { class: "option" }, control, h("span", {}, label));

/** @type {(options: [string, string][], chosen: string, attributes?: Attributes) => HTMLSelectElement} */
export const select = (options, chosen, attributes) =>
  h(
    "select",
    attributes,
    options.map(([value, label]) => h("option", { value, selected: value === chosen }, label)),
  );

/** What was typed, with a point for a decimal comma. @type {(input: HTMLInputElement, name: string) => string} */
export function withPoint(input, name) {
  const text = input.value.trim().replace("−", "-");
  if (/^-?[1-9]\d{0,2},\d{3}(?!\d)/.test(text))
    throw new Error(`${text} can be read in two ways. Write ${name} with a point, or without the comma.`);
  return text.replace(",", ".");
}

/** @type {(input: HTMLInputElement, name: string) => number} */
export function numberIn(input, name) {
  const text = withPoint(input, name);
  const number = Number(text);
  if (!text || !Number.isFinite(number)) throw new Error(`Give ${name} as a number.`);
  return number;
}

/** @type {(title: string, action: string, save: () => Promise<unknown>, ...body: Child[]) => void} */
export function dialog(title, action, save, ...body) {
  const refusal = h("p", { class: "refusal", role: "alert" });
  const accept = h("button", { class: "primary" }, action);
  const submit = async (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    try {
      await save();
      box.close();
    } catch (error) {
      refusal.replaceChildren(h("span", {}, sentence(messageOf(error))));
    }
    form.ariaBusy = null;
  };
  // The page is redrawn behind the dialog, so the control that opened it is found again by its key.
  const opener = document.activeElement?.getAttribute("data-key");
  const close = () => {
    box.remove();
    /** @type {HTMLElement | null} */ (
      document.querySelector(opener ? `[data-key="${CSS.escape(opener)}"]` : "main")
    )?.focus({ preventScroll: true });
  };
  const buttons = h(
    "div",
    { class: "row end" },
    h("button", { type: "button", click: () => box.close() }, "Cancel"),
    accept,
  );
  const form = h("form", { submit }, h("h2", {}, title), h("div", { class: "fields" }, body), refusal, buttons);
  /** @type {HTMLDialogElement} */
  const box = h("dialog", { "aria-label": title, close }, form);
  document.body.append(box);
  box.showModal();
}
