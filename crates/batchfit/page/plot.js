// A plot of readings, in which the pointer or the arrow keys pick one to leave out.

import { HEIGHT, WIDTH, axes } from "./axes.js";
import { button, h, shape } from "./dom.js";
import { dialog, field, option } from "./forms.js";
import { adjust, here } from "./place.js";

/** Okabe and Ito's colours, which the colour-blind can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31"];
/** How near the pointer must be, in the plot's units. */
const REACH = 16;
const HINT = "Click a point to leave it out, or use the arrow keys and Enter.";

/** The run and the point that were picked last in each plot. @type {Map<string, [number, number]>} */
const picked = new Map();

/** @type {(set: number | null, count: number) => string} */
const colourOf = (set, count) =>
  set === null ? "#777" : count <= COLOURS.length ? COLOURS[set] : `hsl(${260 - (250 * set) / count} 65% 42%)`;

/** @type {(bench: Bench, plot: Plot, run: string, point: Point) => void} */
function pointDialog({ study, change }, plot, run, { words, time, row, entry }) {
  const what = h("p", {}, h("b", {}, run), `: ${words}`);
  if (entry !== null) {
    const { what: all, reason } = study.excluded?.[entry] ?? {};
    return dialog(
      "Put it back?",
      "Put back",
      () => change({ kind: "put-back", entry }),
      what,
      h("p", {}, `Left out: ${all} (${reason}).`),
    );
  }
  const scopes = /** @type {[string, object][]} */ ([
    ["This reading", { signal: plot.signal, time, row }],
    ["All readings of this sample", { time, row }],
    ["The whole run", {}],
  ]);
  const radios = scopes.map((_, index) => h("input", { type: "radio", name: "scope", checked: index === 0 }));
  const reason = h("input", { required: true, autofocus: true, pattern: ".*\\S.*" });
  const save = () =>
    change({ kind: "leave-out", run, reason: reason.value, ...scopes[radios.findIndex((one) => one.checked)][1] });
  const choice = h(
    "fieldset",
    {},
    h("legend", {}, "Leave out"),
    scopes.map(([label], index) => option(label, radios[index])),
  );
  dialog(
    "Leave it out?",
    "Leave out",
    save,
    what,
    choice,
    field("Reason", reason, "Such as “vial cracked”. The report gives it, and your file is not changed."),
  );
}

/** @type {(point: Point, at: [number, number], radius: number) => SVGElement} */
function mark({ entry, is_below }, [x, y], radius) {
  if (entry !== null) return shape("path", { class: "out", d: `M${x - 4} ${y - 4}l8 8m0 -8l-8 8` });
  return shape("circle", { cx: x, cy: y, r: radius, class: is_below && "below" });
}

/** @type {(bench: Bench, plot: Plot) => HTMLElement} */
export function plotOf(bench, plot) {
  const alone = plot.runs.filter(({ set }) => String(set) === here("only"));
  const runs = alone.length ? alone : plot.runs;
  const points = runs.flatMap((run) => run.points);
  const { frame, place } = axes(plot, points);
  const drawn = runs.map(({ set, points: own }) => {
    const [colour, line] = [colourOf(set, plot.sets.length), own.filter((one) => one.entry === null).map(place)];
    const marks = own.map((one) => mark(one, place(one), points.length > 600 ? 1.4 : 3));
    return shape("g", { fill: colour, stroke: colour }, shape("polyline", { points: line.join(" ") }), marks);
  });
  const ring = shape("circle", { class: "ring", r: 0 });
  const idle = HINT + (plot.is_thinned ? " Only some of the many readings are drawn." : "");
  const words = h("figcaption", { "aria-live": "polite" }, idle);
  const current = () => {
    const [run, index] = picked.get(plot.signal) ?? [0, 0];
    const within = (/** @type {number} */ at, /** @type {unknown[]} */ all) =>
      Math.max(0, Math.min(at, all.length - 1));
    const own = within(run, runs);
    return /** @type {[number, number]} */ ([own, within(index, runs[own].points)]);
  };
  /** @type {(at: [number, number] | null) => void} */
  const pick = (at) => {
    if (at) picked.set(plot.signal, at);
    const [run, index] = current();
    const point = runs[run].points[index];
    ["cx", "cy"].forEach((name, axis) => ring.setAttribute(name, String(place(point)[axis])));
    ring.setAttribute("r", at ? "7" : "0");
    drawn.forEach((one, own) => one.classList.toggle("lit", at !== null && own === run));
    picture.classList.toggle("near", at !== null);
    words.textContent = at ? `${runs[run].run}: ${point.words}${point.entry === null ? "" : " (left out)"}` : idle;
  };
  const nearest = (/** @type {MouseEvent} */ event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM()?.inverse());
    /** @type {[number, [number, number] | null]} */
    let best = [REACH, null];
    runs.forEach((run, own) =>
      run.points.map(place).forEach(([px, py], index) => {
        const distance = Math.hypot(px - x, py - y);
        if (distance < best[0]) best = [distance, [own, index]];
      }),
    );
    return best[1];
  };
  /** @type {(at: [number, number] | null) => void} */
  const open = (at) => {
    if (at) pointDialog(bench, plot, runs[at[0]].run, runs[at[0]].points[at[1]]);
  };
  const keydown = (/** @type {KeyboardEvent} */ event) => {
    const [run, index] = current();
    /** @type {Record<string, [number, number]>} */
    const moves = {
      ArrowLeft: [run, index - 1],
      ArrowRight: [run, index + 1],
      ArrowUp: [run + 1, index],
      ArrowDown: [run - 1, index],
    };
    if (event.key === "Enter") open([run, index]);
    else if (event.key in moves) pick(moves[event.key]);
    else return;
    event.preventDefault();
  };
  const events = {
    keydown,
    pointermove: (/** @type {MouseEvent} */ event) => pick(nearest(event)),
    click: (/** @type {MouseEvent} */ event) => open(nearest(event)),
    pointerleave: () => pick(null),
    focus: () => picture.matches(":focus-visible") && pick(current()),
    blur: () => pick(null),
  };
  const named = {
    tabindex: 0,
    role: "application",
    "aria-label": `${plot.y}. ${HINT}`,
    "data-key": `plot ${plot.signal}`,
  };
  /** @type {SVGSVGElement} */
  const picture = shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, ...named, ...(points.length ? events : {}) },
    frame,
    drawn,
    ring,
  );
  return h("figure", { class: "readings" }, plot === bench.study.plots?.[0] && legend(plot), picture, words);
}

/** A click shows one set of replicates alone, where their points can be told apart. @type {(plot: Plot) => Child} */
function legend({ sets }) {
  const entry = (/** @type {string} */ label, /** @type {number} */ set) => {
    const isAlone = here("only") === String(set);
    const dot = shape(
      "svg",
      { viewBox: "0 0 10 10", "aria-hidden": "true" },
      shape("circle", { cx: 5, cy: 5, r: 5, fill: colourOf(set, sets.length) }),
    );
    const attributes = {
      "aria-pressed": String(isAlone),
      "data-key": `set ${set}`,
      title: isAlone ? "Show all again" : "Show these alone",
    };
    return button([dot, label], () => adjust({ only: isAlone ? "" : String(set) }), attributes);
  };
  return sets.length > 1 && h("div", { class: "legend", "data-key": "legend" }, sets.map(entry));
}
