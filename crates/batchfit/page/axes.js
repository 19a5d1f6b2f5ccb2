// The frame of a plot of readings.

import { shape } from "./dom.js";

export const [WIDTH, HEIGHT] = [620, 250];
const [LEFT, RIGHT, TOP, BOTTOM] = [62, WIDTH - 18, 10, HEIGHT - 42];

/** Not as in pH. @type {(words: string) => string} */
const capital = (words) => words.replace(/^[a-z](?=[a-z]{2})/, (first) => first.toUpperCase());

/** From zero or below to the highest value, with about five ticks at 1, 2 or 5 times a power of ten.
 * @type {(values: number[], from: number, to: number) => { at: (value: number) => number, ticks: number[] }} */
function scale(values, from, to) {
  const [least, most] = values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [0, 0]);
  const span = most - least || 1;
  const power = 10 ** Math.floor(Math.log10(span / 5));
  const step = power * ([1, 2, 5].find((factor) => span / (factor * power) <= 7) ?? 10);
  const [low, first] = [least - 0.03 * span, Math.ceil(least / step)];
  const ticks = Array.from({ length: Math.floor((least + span) / step) - first + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(6)),
  );
  return { at: (value) => from + ((value - low) / (1.06 * span)) * (to - from), ticks };
}

/** @type {(plot: Plot, points: Point[]) => { frame: SVGElement, place: (point: Point) => [number, number] }} */
export function axes(plot, points) {
  const [x, y] = [
    scale(
      points.map((one) => one.x),
      LEFT,
      RIGHT,
    ),
    scale(
      points.map((one) => one.y),
      BOTTOM,
      TOP,
    ),
  ];
  const label = (/** @type {number} */ tick) =>
    Math.abs(tick) >= 1e6 || (tick && Math.abs(tick) < 1e-3) ? tick.toExponential() : String(tick);
  const frame = shape(
    "g",
    { class: "frame" },
    y.ticks.map((tick) => [
      shape("path", { class: "rule", d: `M${LEFT} ${y.at(tick)}H${RIGHT}` }),
      shape("text", { x: LEFT - 6, y: y.at(tick) + 4, "text-anchor": "end" }, label(tick)),
    ]),
    x.ticks.map((tick) => [
      shape("path", { d: `M${x.at(tick)} ${BOTTOM}v4` }),
      shape("text", { x: x.at(tick), y: BOTTOM + 17, "text-anchor": "middle" }, label(tick)),
    ]),
    shape("path", { d: `M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}` }),
    shape("text", { class: "title", x: (LEFT + RIGHT) / 2, y: HEIGHT - 6, "text-anchor": "middle" }, capital(plot.x)),
    shape(
      "text",
      { class: "title", transform: `translate(13 ${(TOP + BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle" },
      capital(plot.y),
    ),
  );
  return { frame, place: (point) => [x.at(point.x), y.at(point.y)] };
}
