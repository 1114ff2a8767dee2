// What an instance says of a machine's time besides its work: breaks and setups.

/** @import { Instance, Machine } from "../types.js" */
/** @import { Bar, Stretch } from "./timeline.js" */

/** A window that comes more often than this is not drawn: it would be finer than the pixels. */
const MOST_REPEATS = 20_000;

/**
 * When the machine is unavailable before `until`, in order and without overlaps.
 * @param {Machine} machine
 * @param {number} until
 */
export function breaksOf({ unavailable }, until) {
  /** @type {Stretch[]} */
  const all = [];
  for (const { start, end, every } of unavailable ?? []) {
    const repeats = every ? Math.ceil((until - start) / every) : 1;
    for (let turn = 0; turn < repeats && repeats <= MOST_REPEATS; turn += 1) {
      all.push({ start: start + turn * (every ?? 0), end: end + turn * (every ?? 0) });
    }
  }
  /** @type {Stretch[]} */
  const merged = [];
  for (const next of all.sort((first, second) => first.start - second.start)) {
    const last = merged.at(-1);
    if (last && next.start <= last.end) last.end = Math.max(last.end, next.end);
    else if (next.start < next.end) merged.push(next);
  }
  return merged;
}

/**
 * The setup before a bar, by the rule of a batch flow shop or of a job shop.
 * @param {Instance} instance
 * @returns {(machine: number, last: Bar | undefined, bar: Bar) => number}
 */
export function setupRule({ setups, setup_times, initial_setup_times, tasks }) {
  if (!setups) {
    return (machine, last, bar) => {
      const row = last ? setup_times?.[machine]?.[last.task] : initial_setup_times?.[machine];
      return bar.opensBatch ? (row?.[bar.task] ?? 0) : 0;
    };
  }
  /** @param {(string | number | null | undefined)[]} names */
  const key = (...names) => JSON.stringify(names.map((name) => name?.toString() ?? null));
  const table = new Map(
    setups.map(({ machine, from, to, duration }) => [key(machine, from, to), duration]),
  );
  /** @param {Bar} bar */
  const groupOf = ({ task, operation }) => {
    const fields = tasks?.[task];
    return String(fields?.steps?.[operation.step ?? 0]?.group ?? fields?.group ?? operation.task);
  };
  return (_, last, bar) => {
    const { machine } = bar.operation;
    const to = groupOf(bar);
    const from = last && groupOf(last);
    const named = last ? [key(machine, from, to), key(null, from, to)] : [];
    const general = from === to ? [] : [key(machine, null, to), key(null, null, to)];
    return table.get([...named, ...general].find((entry) => table.has(entry)) ?? "") ?? 0;
  };
}

/**
 * Lays a setup out backwards from the end of `room`, around `pauses`, which are in order of start.
 * @param {number} duration
 * @param {Stretch} room
 * @param {Stretch[]} pauses
 */
export function stretchesOfSetup(duration, room, pauses) {
  /** @type {Stretch[]} */
  const stretches = [];
  if (duration <= 0) return stretches;
  const inRoom = pauses.filter(({ start, end }) => start < room.end && end > room.start);
  let time = room.end;
  let left = duration;
  for (const pause of [...inRoom.sort((a, b) => b.end - a.end), { start: 0, end: 0 }]) {
    const start = Math.max(time - left, pause.end, room.start);
    if (start < time) {
      stretches.unshift({ start, end: time });
      left -= time - start;
    }
    time = Math.min(time, pause.start);
  }
  return stretches;
}
