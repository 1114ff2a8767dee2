// The Gantt chart: a row per machine, along a time axis.

import { count, interval, number } from "../words.js";
import { ticks, within } from "./axis.js";
import { colour, fitted, MERGED, pixels, SETUP } from "./ink.js";
import { FURTHEST_VIEW, lanesOf, outageOf } from "./timeline.js";

/** @import { Failure, Instance, Operation, Report } from "../types.js" */
/** @import { Bar, Stretch } from "./timeline.js" */
/** @import { Drawing, Frame, Spot } from "./types.js" */

/** Neighbours narrower than this many pixels are painted as one, a few pixels at a time. */
const THIN = 2.5;
const WIDEST_RUN = 10;
const DIMMED = 0.35;

/**
 * Paints one bar, or several as one: the paler, the more gaps they have.
 * @param {Frame} frame
 * @param {Bar[]} bars
 * @param {number} y
 */
function paintRun(frame, bars, y) {
  const { context, theme, rowHeight, group } = frame;
  const [first, last] = [bars[0], bars.at(-1)];
  if (!first || !last) return;
  const { x, width: whole } = pixels(frame, first.start, last.end);
  // A hairline parts neighbours of one colour.
  const width = whole > 3 && first === last ? whole - 1 : whole;
  const margin = Math.round(rowHeight * 0.15);
  const [top, height] = [y + margin, rowHeight - 2 * margin];
  const busy = bars.reduce((sum, bar) => sum + bar.end - bar.start, 0);
  const density = last.end > first.start ? Math.max(0.3, busy / (last.end - first.start)) : 1;
  const isLit = group === null || bars.some((bar) => bar.group === group);
  const { fill, ink } = colour(first.task);
  const isMixed = bars.some((bar) => bar.task !== first.task);

  context.globalAlpha = isLit ? density : density * DIMMED;
  context.fillStyle = first.operation.lost ? theme.lost : isMixed ? MERGED : fill;
  context.fillRect(x, top, width, height);
  context.globalAlpha = 1;
  if (bars.some((bar) => bar.was)) {
    context.fillStyle = theme.text;
    context.fillRect(x, top + height - 1, width, 3);
  }
  if (bars.some((bar) => bar.isPinned)) {
    context.fillStyle = theme.text;
    context.fill(new Path2D(`M${x} ${top}h9l-9 9z`));
  }
  // Where batches are as dense as the pixels, their marks would hide the work.
  if (bars.filter((bar) => bar.opensBatch).length === 1 && whole > 3) {
    context.fillStyle = theme.text;
    context.fillRect(x, y + 1, 1, rowHeight - 2);
  }
  if (width > 22 && !first.operation.lost) {
    context.fillStyle = isLit ? ink : theme.text;
    context.fillText(fitted(context, first.group, width - 6), x + width / 2, y + rowHeight / 2);
  }
}

/**
 * @param {Frame} frame
 * @param {Bar[]} bars
 * @param {number} y
 */
function paintBars(frame, bars, y) {
  const pixel = (frame.end - frame.start) / (frame.right - frame.left);
  /** @param {Bar} bar */
  const isThin = (bar) => bar.end - bar.start < THIN * pixel && !bar.operation.lost;
  /** @type {Bar[]} */
  let run = [];
  for (const bar of bars) {
    const first = run[0];
    const joins =
      first && isThin(first) && isThin(bar) && bar.end - first.start < WIDEST_RUN * pixel;
    if (!joins) {
      paintRun(frame, run, y);
      run = [];
    }
    run.push(bar);
  }
  paintRun(frame, run, y);
}

/** @param {Operation} operation */
function place({ machine, start, end }) {
  return `${machine}, ${interval(start, end)}`;
}

/** @implements {Drawing} */
export class Gantt {
  axisHeight = 24;
  /** @type {Failure[]} Failures that this plan does not answer yet. They are drawn in outline. */
  coming = [];
  #now;

  /**
   * @param {Instance} instance
   * @param {Report} report
   * @param {Report | null} previous
   */
  constructor(instance, report, previous) {
    const operations = report.solution?.operations ?? [];
    this.rows = lanesOf(instance, report, previous);
    this.#now = report.rescheduling?.now;
    this.summary = `${count(operations.length, "operation")} on ${count(this.rows.length, "machine")}`;
    const last = operations.reduce((latest, { end }) => Math.max(latest, end), 0);
    const repairs = this.rows.flatMap(({ outages }) => outages.map(({ end }) => end));
    // An outage far beyond the work must not squeeze it into a corner.
    this.extent = Math.min(Math.max(last, this.#now ?? 0, ...repairs), last * FURTHEST_VIEW) || 1;
    const shortest = operations.reduce(
      (least, { start, end }) => (end > start ? Math.min(least, end - start) : least),
      this.extent,
    );
    this.finest = Math.max(shortest, this.extent * 1e-9);
    this.hasWholeTimes = operations.every(({ end }) => Number.isInteger(end));
  }

  get legend() {
    const { rows } = this;
    /** @param {(bar: Bar) => unknown} test */
    const anyBar = (test) => rows.some(({ items }) => items.some(test));
    /** @type {[boolean, string, string][]} */
    const marks = [
      [true, "work", "work, coloured by task"],
      [rows.some(({ items }) => items.length > 200), "merged", "several operations"],
      [anyBar((bar) => bar.opensBatch), "batch", "start of a batch"],
      [rows.some(({ setups }) => setups.length), "setup", "setup"],
      [rows.some(({ breaks }) => breaks.length), "break", "unavailable"],
      [anyBar((bar) => bar.isPinned), "pinned", "pinned"],
      [this.#now !== undefined, "past", "fixed past"],
      [this.coming.length > 0, "coming", "failure to come"],
      [rows.some(({ outages }) => outages.length), "down", "machine down"],
      [anyBar((bar) => bar.operation.lost), "lost", "lost work"],
      [anyBar((bar) => bar.was), "moved", "moved"],
    ];
    return marks.flatMap(([occurs, style, meaning]) => (occurs ? [{ style, meaning }] : []));
  }

  /** @param {Frame} frame */
  paintAxis(frame) {
    const { context, theme, left, right, top, bottom, start, end, x } = frame;
    const now = this.#now ?? -Infinity;
    /** @type {(text: string, at: number) => Stretch} */
    const placeOf = (text, at) => {
      const half = context.measureText(text).width / 2;
      const middle = Math.min(x(at), right - half + 8);
      return { start: middle - half, end: middle + half };
    };
    context.textAlign = "left";
    let taken = { start: 0, end: 0 };
    if (now >= start) {
      context.fillStyle = theme.past;
      context.fillRect(left, top, Math.min(x(now), right) - left, bottom - top);
    }
    if (now >= start && now <= end) {
      const text = `now ${number(now)}`;
      taken = placeOf(text, now);
      context.fillStyle = theme.text;
      context.fillText(text, taken.start, top - 14);
      context.fillRect(Math.round(x(now)) - 1, top - 6, 2, bottom);
    }
    const spacing = context.measureText(number(Math.round(end))).width + 56;
    for (const tick of ticks(start, end, (right - left) / spacing)) {
      context.fillStyle = theme.rule;
      context.fillRect(Math.round(x(tick)), top - 4, 1, bottom);
      const label = placeOf(number(tick), tick);
      if (label.end + 6 > taken.start && label.start - 6 < taken.end) continue;
      context.fillStyle = theme.muted;
      context.fillText(number(tick), label.start, top - 14);
    }
    context.textAlign = "center";
  }

  /**
   * @param {Frame} frame
   * @param {number} row
   * @param {number} y
   */
  paintRow(frame, row, y) {
    const { context, theme, rowHeight } = frame;
    const lane = this.rows[row];
    if (!lane) return;
    /** @param {Stretch} outage */
    const outline = ({ start, end }) => {
      const { x, width } = pixels(frame, start, end);
      const isInView = end >= frame.start && start <= frame.end;
      return new Path2D(isInView ? `M${x} ${y + 1}h${width}v${rowHeight - 2}H${x}z` : "");
    };
    context.fillStyle = theme.unavailable;
    for (const stretch of within(lane.breaks, frame)) context.fill(outline(stretch));
    context.fillStyle = SETUP;
    for (const { start, end } of within(lane.setups, frame)) {
      if (frame.x(end) - frame.x(start) < 0.5) continue;
      const { x, width } = pixels(frame, start, end);
      context.fillRect(x, y + rowHeight * 0.34, width, rowHeight * 0.32);
    }
    context.strokeStyle = theme.alarm;
    context.fillStyle = theme.down;
    context.lineWidth = 1;
    for (const path of lane.outages.map(outline)) {
      context.fill(path);
      context.stroke(path);
    }
    paintBars(frame, within(lane.items, frame), y);
    context.lineWidth = 2;
    context.setLineDash([5, 3]);
    for (const failure of this.coming) {
      if (failure.machine === lane.label) context.stroke(outline(outageOf(failure)));
    }
    context.setLineDash([]);
  }

  /** @param {Spot} spot */
  describe({ row, at, item }) {
    const lane = this.rows[row];
    if (!lane) return [];
    const bar = lane.items[item];
    if (!bar) {
      /** @param {Stretch} stretch */
      const covers = ({ start, end }) => start <= at && at < end;
      const [outage, setup] = [lane.outages.find(covers), lane.setups.find(covers)];
      if (outage) return [`${lane.label} is down`, interval(outage.start, outage.end)];
      const pause = lane.breaks.find(covers);
      if (pause) return [`${lane.label} is unavailable`, interval(pause.start, pause.end)];
      if (setup) return [`Setup on ${lane.label}`, interval(setup.start, setup.end)];
      return [`${lane.label} is idle`];
    }
    const { operation, was } = bar;
    const { step, item: copy, batch } = operation;
    return [
      operation.task,
      `on ${place(operation)} (takes ${number(bar.end - bar.start)})`,
      ...(step === undefined ? [] : [`step ${step}`]),
      ...(copy === undefined
        ? []
        : [`item ${copy}${batch === undefined ? "" : ` in batch ${batch}`}`]),
      ...(bar.isPinned ? ["pinned"] : []),
      ...(typeof bar.deadline === "number" ? [`deadline ${number(bar.deadline)}`] : []),
      ...(operation.lost ? ["lost in a failure, and done again"] : []),
      ...(was ? [`was on ${place(was)}`] : []),
      ...(bar.start < (this.#now ?? 0) ? ["fixed: it has begun"] : []),
    ];
  }
}
