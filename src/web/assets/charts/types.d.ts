// What a board needs from the picture on it. Only the type checker sees this file.

import type { Theme } from "./ink.js";

/** Something to point at. Choosing one lights up the others of its `group`. */
export interface Item {
  start: number;
  end: number;
  group: string;
}

/** A point of the picture, and the position in its row of the item there, or -1. */
export interface Spot {
  row: number;
  at: number;
  item: number;
}

/** One paint: the plot's edges in CSS pixels, and the part of the picture between them. */
export interface Frame {
  context: CanvasRenderingContext2D;
  theme: Theme;
  left: number;
  right: number;
  top: number;
  bottom: number;
  rowHeight: number;
  start: number;
  end: number;
  group: string | null;
  x(at: number): number;
}

export interface Drawing {
  /** For those who cannot see it. */
  summary: string;
  /** Each row's items are in order, and do not overlap. */
  rows: { label: string; items: Item[] }[];
  extent: number;
  /** The least stretch that zooming may show. */
  finest: number;
  axisHeight: number;
  /** The style and the meaning of each mark that occurs. */
  legend: { style: string; meaning: string }[];
  paintAxis(frame: Frame): void;
  paintRow(frame: Frame, row: number, y: number): void;
  /** A tooltip's lines. */
  describe(spot: Spot): string[];
}
