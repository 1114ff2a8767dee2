// Colours, patterns and text on a canvas. They match the service's SVG pictures.

/** Okabe and Ito's colours, which the colour-blind can tell apart, with the ink that shows on each. */
const PALETTE = /** @type {const} */ ([
  { fill: "#56b4e9", ink: "#111" },
  { fill: "#e69f00", ink: "#111" },
  { fill: "#009e73", ink: "#000" },
  { fill: "#f0e442", ink: "#111" },
  { fill: "#0072b2", ink: "#fff" },
  { fill: "#d55e00", ink: "#000" },
  { fill: "#cc79a7", ink: "#111" },
]);
export const MERGED = "#5b7c99";
export const SETUP = "#888";
const LONGEST_LABEL = 60;

/** @param {number} index */
export function colour(index) {
  return PALETTE[index % PALETTE.length] ?? PALETTE[0];
}

/**
 * @param {CanvasRenderingContext2D} target
 * @param {{ ground: string, line: string, isCrossed: boolean }} look
 */
function hatching(target, { ground, line, isCrossed }) {
  const tile = new OffscreenCanvas(8, 8);
  const context = tile.getContext("2d");
  if (!context) return line;
  context.fillStyle = ground;
  context.fillRect(0, 0, 8, 8);
  context.strokeStyle = line;
  context.lineWidth = isCrossed ? 0.9 : 2;
  context.stroke(new Path2D(isCrossed ? "M0 0l8 8M8 0L0 8" : "M-2 2l4-4M0 8l8-8M6 10l4-4"));
  return target.createPattern(tile, "repeat") ?? line;
}

/** @typedef {ReturnType<typeof readTheme>} Theme */

/**
 * The style sheet's colours, light or dark.
 * @param {CanvasRenderingContext2D} context
 */
export function readTheme(context) {
  const style = getComputedStyle(document.documentElement);
  /** @param {string} name */
  const read = (name) => style.getPropertyValue(`--${name}`);
  return {
    font: `12px ${style.fontFamily}`,
    text: read("text"),
    muted: read("muted"),
    rule: read("rule"),
    band: read("band"),
    past: read("past"),
    alarm: read("bad"),
    down: hatching(context, { ground: read("bad-ground"), line: read("bad"), isCrossed: false }),
    unavailable: hatching(context, { ground: read("band"), line: read("rule"), isCrossed: false }),
    lost: hatching(context, { ground: read("surface"), line: read("text"), isCrossed: true }),
  };
}

/**
 * `text`, cut to fit `width`; empty if too little of it would be left.
 * @param {CanvasRenderingContext2D} context
 * @param {string} text
 * @param {number} width
 */
export function fitted(context, text, width) {
  const start = text.slice(0, LONGEST_LABEL);
  const needed = context.measureText(start).width;
  if (needed <= width && start === text) return text;
  const letters = [...start];
  for (let kept = Math.floor(letters.length * Math.min(1, width / needed)); kept > 3; kept -= 1) {
    const cut = `${letters.slice(0, kept).join("")}…`;
    if (context.measureText(cut).width <= width) return cut;
  }
  return "";
}

/**
 * Where a stretch lies on the canvas, cut off just outside the plot: zoomed in, its far end can be
 * beyond what a canvas can address.
 * @param {import("./types.js").Frame} frame
 * @param {number} start
 * @param {number} end
 */
export function pixels(frame, start, end) {
  const x = Math.round(Math.max(frame.x(start), frame.left - 4));
  const right = Math.round(Math.min(frame.x(end), frame.right + 4));
  return { x, width: Math.max(1, right - x) };
}
