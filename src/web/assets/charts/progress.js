// The objective and its bound over the time of a search.

import { card, fill, html, svg } from "../dom.js";
import { number, seconds } from "../words.js";
import { ticks } from "./axis.js";
import { legend } from "./legend.js";

/** @import { Sample } from "../types.js" */

const HEIGHT = 190;
const [TOP, BOTTOM] = [10, HEIGHT - 24];
const EARLIEST_SECONDS = 1e-5;
const SERIES = /** @type {const} */ ([
  { key: "lower_bound", style: "bound", meaning: "lower bound" },
  { key: "value", style: "value", meaning: "best plan" },
]);

/**
 * Time is on a logarithmic scale, since most of a search's gain comes in its first moments.
 * @param {Sample[]} samples In order, and at least one.
 * @param {number} width
 */
function scales(samples, width) {
  const values = samples.flatMap(({ value, lower_bound }) => [value ?? lower_bound, lower_bound]);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = (most - least) * 0.08 || Math.max(1, most * 0.05);
  const [low, high] = [Math.max(0, least - margin), most + margin];
  const levels = ticks(low, high, 5);
  const left = 14 + 7 * Math.max(...levels.map((level) => number(level).length));
  const right = width - 20;
  /** @param {number} time */
  const power = (time) => Math.log10(Math.max(time, EARLIEST_SECONDS));
  const first = Math.floor(power(samples[0]?.seconds ?? 0));
  const last = Math.max(power(samples.at(-1)?.seconds ?? 0), first + 1);
  const every = Math.ceil(((last - first) * 56) / (right - left));
  const length = Math.floor((last - first) / every) + 1;
  return {
    left,
    right,
    levels,
    times: Array.from({ length }, (_, step) => 10 ** (first + step * every)),
    /** @param {number} time */
    x: (time) => left + ((power(time) - first) / (last - first)) * (right - left),
    /** @param {number} value */
    y: (value) => BOTTOM - ((value - low) / (high - low)) * (BOTTOM - TOP),
  };
}

/**
 * @param {Sample[]} samples
 * @param {number} width
 */
function plot(samples, width) {
  const { left, right, levels, times, x, y } = scales(samples, width);
  const rules = levels.flatMap((level) => [
    svg("path", { class: "rule", d: `M${left} ${y(level)}H${right}` }),
    svg("text", { x: left - 8, y: y(level) + 4, "text-anchor": "end" }, number(level)),
  ]);
  const labels = times.map((time) =>
    svg("text", { x: x(time), y: HEIGHT - 4, "text-anchor": "middle" }, seconds(time)),
  );
  const lines = SERIES.flatMap(({ key, style, meaning }) => {
    const changes = samples.flatMap(({ seconds: time, [key]: value }, position) =>
      value === null || value === samples[position - 1]?.[key] ? [] : [{ time, value }],
    );
    const steps = changes.map(({ time, value }, position) =>
      position ? `H${x(time)}V${y(value)}` : `M${x(time)} ${y(value)}`,
    );
    const dots = changes.map(({ time, value }) => {
      const tip = svg("title", {}, `${meaning} ${number(value)} after ${seconds(time)}`);
      return svg("circle", { class: style, cx: x(time), cy: y(value), r: 2.5 }, tip);
    });
    const d = `${steps.join("")}H${x(samples.at(-1)?.seconds ?? 0)}`;
    return steps.length ? [svg("path", { class: style, d }), ...dots] : [];
  });
  const [first, last] = [samples.find(({ value }) => value !== null), samples.at(-1)];
  const course = `Best plan from ${number(first?.value)} to ${number(last?.value)}`;
  const name = `${first ? course : "No plan"}; lower bound ${number(last?.lower_bound)}`;
  const attributes = { width, height: HEIGHT, role: "img", "aria-label": name };
  return svg("svg", attributes, ...rules, ...labels, ...lines);
}

export class ProgressChart {
  /** @type {Sample[]} */
  #samples = [];
  #plot = html("div", { class: "progress" });
  element = card("Objective over time", this.#plot, legend(SERIES.toReversed()));

  /** @param {AbortSignal} signal */
  constructor(signal) {
    const observer = new ResizeObserver(() => this.show(this.#samples));
    observer.observe(this.#plot);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  /** @param {Sample[]} samples */
  show(samples) {
    this.#samples = samples;
    this.element.hidden = samples.length === 0;
    const width = this.#plot.clientWidth;
    fill(this.#plot, samples.length > 0 && width > 0 && plot(samples, width));
  }
}
