// Elements are built from text nodes and never from markup, so users' text stays text.

/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: never) => unknown)>} Attributes */

/** @type {(children: Child[]) => (Node | string)[]} */
const flat = (children) => children.flatMap((child) => (Array.isArray(child) ? flat(child) : child ? [child] : []));

/** @type {<T extends Element>(element: T, attributes: Attributes, children: Child[]) => T} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, (event) => value(/** @type {never} */ (event)));
    else if (value === true) element.setAttribute(name, "");
    else if (value || value === 0 || value === "") element.setAttribute(name, String(value));
  }
  for (const child of flat(children)) element.append(child);
  return element;
}

/** A function among the attributes listens for the event of its name.
 * @type {<K extends keyof HTMLElementTagNameMap>(tag: K, attributes?: Attributes, ...children: Child[]) => HTMLElementTagNameMap[K]} */
export const h = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {<K extends keyof SVGElementTagNameMap>(tag: K, attributes?: Attributes, ...children: Child[]) => SVGElementTagNameMap[K]} */
export const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(text: Rich) => Child} */
export const rich = (text) => text.map(([piece, style]) => (style ? h(style, {}, piece) : piece));

/** A message as a sentence, with what stands in backticks as code. @type {(message: string) => Child} */
export function sentence(message) {
  const capital = message.replace(/^(?!batchfit)[a-z](?=[a-z]* )/, (first) => first.toUpperCase());
  return capital.split("`").map((piece, index) => (index % 2 ? h("code", {}, piece) : piece));
}

/** Redraws a part of the page. Elements with a `data-key` keep their focus, their scroll and whether they are open.
 * @type {(selector: string, ...children: Child[]) => void} */
export function show(selector, ...children) {
  const part = document.querySelector(selector);
  if (!part) return;
  const keyed = () => [...part.querySelectorAll("[data-key]")].map((one) => /** @type {HTMLDetailsElement} */ (one));
  const stateOf = (/** @type {HTMLDetailsElement} */ one) => ({
    scroll: { left: one.scrollLeft, top: one.scrollTop },
    open: one.open,
    hasFocus: one === document.activeElement,
  });
  const before = new Map(keyed().map((one) => [one.dataset.key, stateOf(one)]));
  const hadFocus = part.contains(document.activeElement);
  part.replaceChildren(...flat(children));
  for (const one of keyed()) {
    const state = before.get(one.dataset.key);
    if (!state) continue;
    if (state.open !== undefined) one.open = state.open;
    one.scrollTo(state.scroll);
    if (state.hasFocus) one.focus({ preventScroll: true });
  }
  if (hadFocus && !part.contains(document.activeElement))
    document.querySelector("main")?.focus({ preventScroll: true });
}

/** @type {(message: string, tone?: "bad" | "plain") => void} */
export function notify(message, tone = "bad") {
  const close = h("button", { class: "quiet", click: () => show("#notice") }, "Close");
  show("#notice", message && h("div", { class: `bar ${tone}` }, h("p", {}, sentence(message)), close));
}

/** @type {(error: unknown) => string} */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

let pending = 0;

/** Does something that the server may refuse, and shows the refusal. @type {(work: () => unknown) => Promise<void>} */
export async function attempt(work) {
  document.body.ariaBusy = String(++pending > 0);
  try {
    await work();
  } catch (error) {
    notify(messageOf(error));
  } finally {
    document.body.ariaBusy = String(--pending > 0);
  }
}

/** A second click while the first is being answered does nothing.
 * @type {(label: Child, work: () => unknown, attributes?: Attributes) => HTMLButtonElement} */
export function button(label, work, attributes = {}) {
  let isWaiting = false;
  const click = async () => {
    if (isWaiting) return;
    isWaiting = true;
    notify("");
    await attempt(work);
    isWaiting = false;
  };
  return h("button", { type: "button", "data-key": typeof label === "string" && label, click, ...attributes }, label);
}

/** @type {(title: string, isOpen: boolean, ...children: Child[]) => HTMLElement} */
export const folded = (title, isOpen, ...children) =>
  h("details", { "data-key": title, open: isOpen }, h("summary", { "data-key": `${title} summary` }, title), children);
