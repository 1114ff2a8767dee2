// Positions along an axis.

/**
 * Round values from `start` to `end`, 1, 2 or 5 times a power of ten apart.
 * @param {number} start
 * @param {number} end
 * @param {number} most
 */
export function ticks(start, end, most) {
  const least = Math.max((end - start) / Math.max(1, most), 1e-6);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const first = Math.ceil(start / step);
  const length = Math.floor(end / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, tick) => (first + tick) * step);
}

/**
 * The position of the item under way at `at`, or else of the last one before it, or else 0.
 * @param {{ start: number, end: number }[]} items In order.
 * @param {number} at
 */
export function positionAt(items, at) {
  let [low, high] = [0, items.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if ((items[middle]?.start ?? at) <= at) low = middle;
    else high = middle;
  }
  // An item of no length may stand inside a longer one.
  while ((items[low - 1]?.end ?? at) > at) low -= 1;
  return low;
}

/**
 * The items that may show between `start` and `end`.
 * @template {{ start: number, end: number }} Item
 * @param {Item[]} items In order.
 * @param {{ start: number, end: number }} stretch
 */
export function within(items, { start, end }) {
  let last = positionAt(items, end);
  while ((items[last + 1]?.start ?? Infinity) <= end) last += 1;
  return items.slice(positionAt(items, start), last + 1);
}
