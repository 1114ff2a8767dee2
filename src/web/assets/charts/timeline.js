// What a Gantt chart shows on each machine, in the plan's own time.

/** @import { Failure, Id, Instance, Operation, Report } from "../types.js" */
/** @import { Item } from "./types.js" */

/**
 * `task` is a position in the instance. `was` is the operation in the plan before, if it moved.
 * @typedef {Item & { operation: Operation, task: number, opensBatch: boolean, was?: Operation }} Bar
 * @typedef {{ start: number, end: number }} Stretch
 * @typedef {{ label: string, items: Bar[], setups: Stretch[], outages: Stretch[] }} Lane
 */

/**
 * The ids of one of the instance's lists, where those left out are numbered.
 * @param {{ id?: Id }[] | undefined} list
 * @param {string} prefix
 */
export function idsOf(list, prefix) {
  return (list ?? []).map(({ id }, position) => String(id ?? `${prefix}${position + 1}`));
}

/** @param {string[]} ids */
export function positionsOf(ids) {
  return new Map(ids.map((id, position) => [id, position]));
}

/**
 * @param {Instance} instance
 * @param {Report} report
 */
export function machinesOf(instance, report) {
  if (instance.machines) return idsOf(instance.machines, "M");
  // The instance gives no names, so they are M1, M2, …, which no object reorders.
  return Object.keys(report.metrics.utilisation ?? {});
}

/** @param {Failure} failure */
export function outageOf({ at, duration }) {
  return { start: at, end: at + duration };
}

/** @type {(first: Stretch, second: Stretch) => number} */
const byTime = (first, second) => first.start - second.start || first.end - second.end;

/**
 * Finds where an operation stood in `previous`, if that was elsewhere.
 * @param {Operation[]} previous
 * @returns {(operation: Operation) => Operation | undefined}
 */
function placesBefore(previous) {
  /** @type {(operation: Operation) => string} */
  const work = ({ task, item }) => `:${item}:${task.length}:${task}`;
  /** @type {(operation: Operation) => string} */
  const placed = (operation) => work(operation) + operation.machine;
  /** @type {(operation: Operation) => string} */
  const timed = (operation) => operation.start + placed(operation);
  const starts = new Set(previous.map(timed));
  const [onMachine, anywhere] = [placed, work].map(
    (key) => new Map(previous.map((operation) => [key(operation), operation])),
  );
  return (operation) =>
    starts.has(timed(operation))
      ? undefined
      : (onMachine?.get(placed(operation)) ?? anywhere?.get(work(operation)));
}

/**
 * A plan does not list its setups. Each is drawn to end as its batch starts, which is where a
 * repair takes it to be, and pauses for outages.
 * @param {Lane} lane
 * @param {number[][] | undefined} between
 * @param {number[] | undefined} initial
 */
function markBatches({ items, setups, outages }, between, initial) {
  const pauses = [...outages, { start: 0, end: 0 }].sort((a, b) => b.end - a.end);
  for (const [position, bar] of items.entries()) {
    const last = items[position - 1];
    bar.opensBatch = bar.operation.batch !== last?.operation.batch;
    if (!bar.opensBatch) continue;
    const first = setups.length;
    let time = bar.start;
    let left = (last ? between?.[last.task] : initial)?.[bar.task] ?? 0;
    for (const pause of pauses) {
      const start = Math.max(time - left, pause.end, last?.end ?? 0);
      if (start < time) {
        setups.splice(first, 0, { start, end: time });
        left -= time - start;
      }
      time = Math.min(time, pause.start);
    }
  }
}

/**
 * A lane per machine, in the instance's order.
 * @param {Instance} instance
 * @param {Report} report
 * @param {Report | null} previous The plan against which work counts as moved.
 */
export function lanesOf(instance, report, previous) {
  /** @type {Map<string, Lane>} */
  const lanes = new Map();
  /** @param {string} label */
  const laneOf = (label) => {
    const lane = lanes.get(label) ?? { label, items: [], setups: [], outages: [] };
    lanes.set(label, lane);
    return lane;
  };
  for (const machine of machinesOf(instance, report)) laneOf(machine);
  const tasks = positionsOf(idsOf(instance.tasks, "T"));
  const before = previous && placesBefore(previous.solution?.operations ?? []);
  for (const operation of report.solution?.operations ?? []) {
    const { start, end, task: group, machine } = operation;
    const [task, was] = [tasks.get(group) ?? 0, before?.(operation)];
    laneOf(machine).items.push({ start, end, group, operation, task, opensBatch: false, was });
  }
  for (const failure of report.rescheduling?.failures ?? []) {
    if (failure.duration > 0) laneOf(failure.machine).outages.push(outageOf(failure));
  }
  return [...lanes.values()].map((lane, machine) => {
    lane.items.sort(byTime);
    lane.outages.sort(byTime);
    markBatches(lane, instance.setup_times?.[machine], instance.initial_setup_times?.[machine]);
    return lane;
  });
}
