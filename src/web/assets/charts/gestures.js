// What the pointer, the wheel and the keyboard do on a board.

import { positionAt } from "./axis.js";

/** @import { Board } from "./board.js" */
/** @import { Spot } from "./types.js" */

export const ZOOM_STEP = 2;
/** A pointer that moves no further than this, in pixels, has clicked. */
const CLICK_SLACK = 5;
const PAGE_ROWS = 10;

/**
 * @param {Board} board
 * @param {(spot: Spot) => void} pick
 */
export function followPointer(board, pick) {
  const { canvas, viewport } = board;
  /** @type {Map<number, number>} Where each pointer that is down was last seen. */
  const pointers = new Map();
  let travelled = 0;
  /** @param {number} distance */
  const pan = (distance) => viewport.pan((board.along(distance) - board.along(0)) / viewport.span);

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event.clientX);
    travelled = pointers.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", (event) => {
    const last = pointers.get(event.pointerId);
    if (last === undefined) return board.explain(board.spotUnder(event));
    pointers.set(event.pointerId, event.clientX);
    travelled += Math.abs(event.clientX - last);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other === undefined) return pan(last - event.clientX);
    /** @param {number} x */
    const spread = (x) => Math.max(Math.abs(x - other), 20);
    viewport.zoom(spread(event.clientX) / spread(last), board.along(other));
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId) || travelled > CLICK_SLACK) return;
    const spot = board.spotUnder(event);
    board.choose(spot);
    if (spot) pick(spot);
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", (event) => {
    // A finger leaves as soon as it has tapped.
    if (event.pointerType !== "touch") board.explain(null);
  });
  canvas.addEventListener("wheel", (event) => {
    const { deltaX, deltaY, deltaMode, clientX } = event;
    const unit = deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    // The wheel alone scrolls the page. A touchpad's pinch arrives with the control key.
    if (event.ctrlKey || event.metaKey) {
      viewport.zoom(
        Math.exp(Math.max(-50, Math.min(-deltaY * unit, 50)) / 100),
        board.along(clientX),
      );
    } else if (event.shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) {
      pan((deltaX || deltaY) * unit);
    } else {
      return;
    }
    event.preventDefault();
  });
}

/**
 * Moves the cursor by `steps` items along its row, and by `rows` rows.
 * @param {Board} board
 * @param {number} steps
 * @param {number} rows
 */
function move(board, steps, rows) {
  const { cursor, drawing, viewport } = board;
  if (!drawing) return;
  /** @type {(position: number, length: number) => number} */
  const clamp = (position, length) => Math.min(Math.max(position, 0), length - 1);
  const topRow = Math.ceil(viewport.scroll / board.frame().rowHeight);
  const row = clamp(cursor ? cursor.row + rows : topRow, drawing.rows.length);
  const items = drawing.rows[row]?.items ?? [];
  const at = cursor?.at ?? viewport.start;
  const isOnItem = cursor !== null && cursor.row === row && cursor.item >= 0;
  const taken = isOnItem || !Number.isFinite(steps) ? steps : cursor ? Math.max(steps, 0) : 0;
  const item = clamp((isOnItem ? cursor.item : positionAt(items, at)) + taken, items.length);
  board.choose({ row, item, at: items[item]?.start ?? at });
}

/**
 * @param {Board} board
 * @param {(spot: Spot) => void} confirm
 */
export function followKeyboard(board, confirm) {
  const { scroller, viewport } = board;
  /** @param {number} factor */
  const zoom = (factor) => viewport.zoom(factor, board.cursor?.at);
  /** @type {Record<string, (event: KeyboardEvent) => unknown>} */
  const actions = {
    ArrowLeft: ({ shiftKey }) => (shiftKey ? viewport.pan(-0.25) : move(board, -1, 0)),
    ArrowRight: ({ shiftKey }) => (shiftKey ? viewport.pan(0.25) : move(board, 1, 0)),
    ArrowUp: () => move(board, 0, -1),
    ArrowDown: () => move(board, 0, 1),
    PageUp: () => move(board, 0, -PAGE_ROWS),
    PageDown: () => move(board, 0, PAGE_ROWS),
    Home: () => move(board, -Infinity, 0),
    End: () => move(board, Infinity, 0),
    "+": () => zoom(ZOOM_STEP),
    "=": () => zoom(ZOOM_STEP),
    "-": () => zoom(1 / ZOOM_STEP),
    0: () => viewport.fit(),
    Escape: () => board.choose(null),
    Enter: () => (board.cursor ? confirm(board.cursor) : move(board, 0, 0)),
  };
  scroller.addEventListener("keydown", (event) => {
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event);
  });
  scroller.addEventListener("blur", () => board.explain(null));
}
