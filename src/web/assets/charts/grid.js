// A file layout: a column per field and a row per module, grouped by file.

import { count, number } from "../words.js";
import { within } from "./axis.js";
import { colour, fitted, pixels } from "./ink.js";
import { idsOf, positionsOf } from "./timeline.js";

/** @import { Id, Instance, LayoutFile } from "../types.js" */
/** @import { Drawing, Frame, Item, Spot } from "./types.js" */

const LABEL_HEIGHT = 14;
const SLANT = Math.PI / 4;

/**
 * Paints at most one cell per pixel.
 * @param {Frame} frame
 * @param {Item[]} cells
 * @param {number} y
 */
function paintCells(frame, cells, y) {
  let reached = -Infinity;
  for (const cell of within(cells, frame)) {
    const { x, width } = pixels(frame, cell.start, cell.end);
    if (x + width <= reached) continue;
    reached = x + width;
    frame.context.fillRect(x, y + 1, width > 5 ? width - 2 : width, frame.rowHeight - 2);
  }
}

/** @implements {Drawing} */
export class Grid {
  legend = [
    { style: "used", meaning: "the module uses the field" },
    { style: "unused", meaning: "read in vain: in its file, but not used" },
  ];
  #fields;

  /**
   * @param {Instance} instance
   * @param {LayoutFile[]} files
   */
  constructor(instance, files) {
    this.#fields = idsOf(instance.fields, "F");
    const columns = positionsOf(this.#fields);
    const modules = positionsOf(idsOf(instance.modules, "M"));
    /** @param {Id[]} fields */
    const cellsOf = (fields) =>
      fields
        .map((id) => {
          const start = columns.get(String(id)) ?? 0;
          return { start, end: start + 1, group: String(id) };
        })
        .sort((first, second) => first.start - second.start);
    this.rows = files.flatMap(({ fields, modules: readers }, file) => {
      const held = cellsOf(fields);
      const size = held.reduce((sum, { start }) => sum + (instance.fields?.[start]?.size ?? 1), 0);
      const heading = `${count(held.length, "field")}, size ${number(size)}`;
      const rows = readers.map((label) => {
        const items = cellsOf(instance.modules?.[modules.get(label) ?? -1]?.fields ?? []);
        return { label, items, file, held, heading: "" };
      });
      return [{ label: "", items: [], file, held, heading }, ...rows];
    });
    this.summary = `${count(modules.size, "module")} in ${count(files.length, "file")}`;
    this.extent = Math.max(1, this.#fields.length);
    this.finest = Math.min(this.extent, 4);
    const longest = this.#fields.reduce((most, id) => Math.max(most, id.length), 0);
    this.axisHeight = Math.min(20 + 5 * longest, 110);
  }

  /** @param {Frame} frame */
  paintAxis({ context, theme, left, right, top, start, end, group, x }) {
    const every = Math.ceil(LABEL_HEIGHT / Math.sin(SLANT) / (x(1) - x(0)));
    for (let column = Math.floor(start / every) * every; column < end; column += every) {
      const [middle, id = ""] = [x(column + 0.5), this.#fields[column]];
      if (middle < left || middle > right) continue;
      context.save();
      context.translate(middle, top - 8);
      // Leaning left, over the rows' labels, the last name is not cut off.
      context.rotate(SLANT);
      context.textAlign = "right";
      context.fillStyle = group === null || group === id ? theme.text : theme.muted;
      context.fillText(fitted(context, id, Math.min(top - 12, middle) / Math.sin(SLANT)), 0, 0);
      context.restore();
    }
  }

  /**
   * @param {Frame} frame
   * @param {number} position
   * @param {number} y
   */
  paintRow(frame, position, y) {
    const { context, theme, left, rowHeight } = frame;
    const row = this.rows[position];
    if (!row) return;
    if (row.heading) {
      context.fillStyle = theme.text;
      context.textAlign = "left";
      context.fillText(`File ${row.file + 1}: ${row.heading}`, left, y + rowHeight / 2);
      return;
    }
    context.fillStyle = colour(row.file).fill;
    context.globalAlpha = 0.25;
    paintCells(frame, row.held, y);
    context.globalAlpha = 1;
    paintCells(frame, row.items, y);
  }

  /** @param {Spot} spot */
  describe({ row: position, at, item }) {
    const row = this.rows[position];
    if (!row) return [];
    const file = `File ${row.file + 1}`;
    if (row.heading) return [file, row.heading];
    const used = row.items[item];
    if (used) return [row.label, `uses ${used.group}`, file];
    const field = this.#fields[Math.floor(at)] ?? "";
    const isHeld = row.held.some(({ group }) => group === field);
    return [row.label, isHeld ? `reads ${field} in vain` : `does not read ${field}`, file];
  }
}
