// A canvas of labelled rows that zooms, scrolls and shows tooltips. Only what is in view is painted.

import { fill, html } from "../dom.js";
import { positionAt } from "./axis.js";
import { fitted, pixels, readTheme } from "./ink.js";

/** @import { Drawing, Frame, Spot } from "./types.js" */
/** @import { Viewport } from "./viewport.js" */

const PLOT_HEIGHT = 480;
const ROW_HEIGHT = { least: 18, most: 32 };
const GUTTER = 10;
/** How far from a thin item a pointer may be, in pixels. */
const REACH = 3;

export class Board {
  /** @type {Drawing | null} */
  drawing = null;
  /** @type {Spot | null} Chosen by a click or by the keyboard. */
  cursor = null;
  canvas = html("canvas");
  #context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
  #theme = readTheme(this.#context);
  /** As high as all rows together, so that the browser does the scrolling. */
  #sheet = html("div", {}, this.canvas);
  scroller = html("div", { class: "scroller", role: "application", tabindex: 0 }, this.#sheet);
  #tooltip = html("div", { class: "tooltip", role: "tooltip", hidden: true });
  #spoken = html("div", { class: "unseen", "aria-live": "polite" });
  element = html("div", { class: "board" }, this.scroller, this.#tooltip, this.#spoken);
  #size = { width: 0, height: 0, row: 0, labels: 0 };
  #isPaintDue = false;

  /**
   * @param {Viewport} viewport
   * @param {AbortSignal} signal
   */
  constructor(viewport, signal) {
    this.viewport = viewport;
    // An echo from the other board would break off a smooth scroll.
    const isApart = () => Math.abs(this.scroller.scrollTop - viewport.scroll) >= 1;
    viewport.addEventListener("change", () => {
      if (isApart()) this.scroller.scrollTop = viewport.scroll;
      this.explain(document.activeElement === this.scroller ? this.cursor : null);
      this.repaint();
    });
    this.scroller.addEventListener("scroll", () => {
      if (isApart()) viewport.set({ scroll: this.scroller.scrollTop });
    });
    const observer = new ResizeObserver(() => this.repaint());
    observer.observe(this.scroller);
    signal.addEventListener("abort", () => observer.disconnect());
    const restyle = () => {
      this.#theme = readTheme(this.#context);
      this.repaint();
    };
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", restyle, { signal });
  }

  /**
   * @param {Drawing} drawing
   * @param {string} name
   */
  show(drawing, name) {
    const { rows, axisHeight, summary } = drawing;
    this.drawing = drawing;
    // The cursor keeps its place while a search replaces the plan under it.
    this.cursor &&= this.#spotAt(this.cursor.row, this.cursor.at, 0);
    this.scroller.ariaLabel = `${name}: ${summary}`;
    const even = Math.floor(PLOT_HEIGHT / rows.length);
    const row = Math.max(ROW_HEIGHT.least, Math.min(even, ROW_HEIGHT.most));
    const height = axisHeight + Math.min(rows.length * row, PLOT_HEIGHT);
    this.#context.font = this.#theme.font;
    const labels = rows.reduce(
      (widest, { label }) => Math.max(widest, this.#context.measureText(label.slice(0, 28)).width),
      0,
    );
    this.#size = { ...this.#size, height, row, labels };
    this.scroller.style.height = `${height}px`;
    this.canvas.style.height = `${height}px`;
    this.#sheet.style.height = `${axisHeight + rows.length * row}px`;
    this.repaint();
  }

  /** @returns {Frame} */
  frame() {
    const { width, height, row, labels } = this.#size;
    const { start, end, span, group } = this.viewport;
    const [left, right] = [Math.ceil(Math.min(labels, width / 4)) + GUTTER + 4, width - GUTTER];
    const edges = { left, right, top: this.drawing?.axisHeight ?? 0, bottom: height };
    /** @param {number} at */
    const x = (at) => left + ((at - start) / span) * (right - left);
    const [context, theme] = [this.#context, this.#theme];
    return { context, theme, ...edges, rowHeight: row, start, end, group, x };
  }

  /** @param {number} row */
  #y(row) {
    return (
      (this.drawing?.axisHeight ?? 0) + row * this.#size.row - Math.round(this.viewport.scroll)
    );
  }

  /**
   * The position on the axis that lies under a pointer.
   * @param {number} clientX
   */
  along(clientX) {
    const { left, right, start, end } = this.frame();
    const x = clientX - this.canvas.getBoundingClientRect().left;
    return start + ((x - left) / (right - left)) * (end - start);
  }

  /**
   * @param {MouseEvent} event
   * @returns {Spot | null}
   */
  spotUnder({ clientX, clientY }) {
    const { top, start, end, rowHeight } = this.frame();
    const y = clientY - this.canvas.getBoundingClientRect().top;
    const [row, at] = [Math.floor((y - this.#y(0)) / rowHeight), this.along(clientX)];
    if (y < top || at < start || at > end) return null;
    return this.#spotAt(row, at, this.along(clientX + REACH) - at);
  }

  /**
   * @param {number} row
   * @param {number} at
   * @param {number} reach How far away an item may be, if none is right there.
   * @returns {Spot | null}
   */
  #spotAt(row, at, reach) {
    const items = this.drawing?.rows[row]?.items;
    if (!items) return null;
    const before = positionAt(items, at);
    /** @param {number} slack */
    const itemWithin = (slack) =>
      [before, before + 1].find((position) => {
        const item = items[position];
        return item && item.start - slack <= at && at <= item.end + slack;
      });
    return { row, at, item: itemWithin(0) ?? itemWithin(reach) ?? -1 };
  }

  /**
   * Moves the cursor, brings it into view, and says what is there.
   * @param {Spot | null} spot
   */
  choose(spot) {
    this.cursor = spot;
    let { scroll } = this.viewport;
    if (spot) {
      const { top, bottom, rowHeight } = this.frame();
      const above = spot.row * rowHeight;
      scroll = Math.max(Math.min(scroll, above), above + rowHeight - (bottom - top));
      this.viewport.reveal(spot.at);
    }
    const group = spot && this.drawing?.rows[spot.row]?.items[spot.item]?.group;
    this.viewport.set({ scroll, group: group ?? null });
    this.explain(spot);
    fill(this.#spoken, spot && this.drawing?.describe(spot).join(". "));
  }

  /**
   * Shows the tooltip of `spot`, or none.
   * @param {Spot | null} spot
   */
  explain(spot) {
    const tooltip = this.#tooltip;
    const [heading, ...lines] = (spot && this.drawing?.describe(spot)) ?? [];
    const { x, top, bottom, start, end, rowHeight } = this.frame();
    const y = this.#y(spot?.row ?? 0);
    const isInView =
      spot && spot.at >= start && spot.at <= end && y + rowHeight > top && y < bottom;
    tooltip.hidden = !isInView || heading === undefined;
    if (!spot || tooltip.hidden) return;
    fill(tooltip, html("strong", {}, heading), ...lines.map((line) => html("div", {}, line)));
    const [width, height] = [tooltip.offsetWidth, tooltip.offsetHeight];
    const left = Math.max(0, Math.min(x(spot.at) - width / 2, this.#size.width - width));
    tooltip.style.translate = `${Math.round(left)}px ${y - height - 4}px`;
  }

  repaint() {
    if (this.#isPaintDue) return;
    this.#isPaintDue = true;
    requestAnimationFrame(() => {
      this.#isPaintDue = false;
      this.#size.width = this.scroller.clientWidth;
      if (this.drawing && this.#size.width > 0) this.#paint(this.drawing);
    });
  }

  /** @param {Drawing} drawing */
  #paint(drawing) {
    const frame = this.frame();
    const { context, theme, left, right, top, bottom, rowHeight } = frame;
    // Setting the size also clears the canvas.
    this.canvas.width = Math.round(this.#size.width * devicePixelRatio);
    this.canvas.height = Math.round(bottom * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = theme.font;
    context.textBaseline = "middle";
    const first = Math.max(0, Math.floor(this.viewport.scroll / rowHeight));
    const visible = drawing.rows
      .slice(first, first + Math.ceil((bottom - top) / rowHeight) + 1)
      .map(({ label }, offset) => ({ label, row: first + offset, y: this.#y(first + offset) }));
    /**
     * @param {number} from
     * @param {() => void} paint
     */
    const belowAxis = (from, paint) => {
      context.save();
      context.clip(new Path2D(`M${from} ${top}H${right}V${bottom}H${from}z`));
      paint();
      context.restore();
    };

    belowAxis(0, () => {
      context.textAlign = "right";
      for (const { label, row, y } of visible) {
        context.fillStyle = theme.band;
        if (row % 2 === 0) context.fillRect(0, y, right, rowHeight);
        context.fillStyle = theme.text;
        context.fillText(
          fitted(context, label, left - GUTTER),
          left - GUTTER + 2,
          y + rowHeight / 2,
        );
      }
    });
    context.textAlign = "center";
    drawing.paintAxis(frame);
    belowAxis(left, () => {
      for (const { row, y } of visible) drawing.paintRow(frame, row, y);
      if (this.cursor) this.#paintCursor(frame, this.cursor);
    });
  }

  /**
   * @param {Frame} frame
   * @param {Spot} cursor
   */
  #paintCursor(frame, { row, at, item }) {
    const { start, end } = this.drawing?.rows[row]?.items[item] ?? { start: at, end: at };
    if (end < frame.start || start > frame.end) return;
    const { x, width } = pixels(frame, start, end);
    frame.context.strokeStyle = frame.theme.text;
    frame.context.lineWidth = 2;
    frame.context.strokeRect(x, this.#y(row) + 2, width, frame.rowHeight - 4);
  }
}
