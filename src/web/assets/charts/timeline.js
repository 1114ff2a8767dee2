// What a Gantt chart shows on each machine, in the plan's own time.

import { breaksOf, setupRule, stretchesOfSetup } from "./conditions.js";

/** @import { Failure, Id, Instance, Operation, Report } from "../types.js" */
/** @import { Item } from "./types.js" */

/**
 * `task` is a position in the instance. `was` is the operation in the plan before, if it moved.
 * @typedef {{ opensBatch: boolean, isPinned: boolean, deadline?: number, was?: Operation }} Marks
 * @typedef {Item & Marks & { operation: Operation, task: number }} Bar
 * @typedef {{ start: number, end: number }} Stretch
 * @typedef {{ label: string, items: Bar[], setups: Stretch[], breaks: Stretch[], outages: Stretch[] }} Lane
 */

/** A chart reaches at most this many times as far as its work. */
export const FURTHEST_VIEW = 1.25;

/**
 * The ids of one of the instance's lists, where those left out are numbered.
 * @param {({ id?: Id } | string)[] | number | undefined} list Machines may be names, or a number.
 * @param {string} prefix
 */
export function idsOf(list, prefix) {
  /** @type {({ id?: Id } | string)[]} */
  const entries = typeof list === "number" ? Array(list).fill({}) : (list ?? []);
  return entries.map((entry, position) =>
    typeof entry === "string" ? entry : String(entry.id ?? `${prefix}${position + 1}`),
  );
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
  const work = ({ task, item, step }) => `:${item}:${step}:${task.length}:${task}`;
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
 * A plan does not list its setups. Each is drawn to end as its work starts, which is where a repair
 * takes it to be, and pauses while the machine is down.
 * @param {Lane} lane
 * @param {(last: Bar | undefined, bar: Bar) => number} setupBetween
 */
function markSetups({ items, setups, breaks, outages }, setupBetween) {
  const pauses = [...breaks, ...outages].sort(byTime);
  for (const [position, bar] of items.entries()) {
    const last = items[position - 1];
    bar.opensBatch = bar.operation.batch !== last?.operation.batch;
    const room = { start: last?.end ?? 0, end: bar.start };
    setups.push(...stretchesOfSetup(setupBetween(last, bar), room, pauses));
  }
}

/**
 * @param {Instance} instance
 * @returns {(operation: Operation) => boolean}
 */
function pinsOf({ pins = [], tasks = [] }) {
  /** @type {Map<string, typeof pins>} */
  const byTask = new Map();
  for (const pin of pins)
    byTask.set(String(pin.task), [...(byTask.get(String(pin.task)) ?? []), pin]);
  const hasSteps = tasks.some(({ steps }) => steps);
  return ({ task, machine, step, item, lost }) =>
    !lost &&
    (byTask.get(task) ?? []).some(
      (pin) =>
        (pin.item ?? 0) === (item ?? 0) &&
        (hasSteps ? (pin.step ?? 0) === step : String(pin.machine ?? machine) === machine),
    );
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
    const lane = lanes.get(label) ?? { label, items: [], setups: [], breaks: [], outages: [] };
    lanes.set(label, lane);
    return lane;
  };
  for (const machine of machinesOf(instance, report)) laneOf(machine);
  const tasks = positionsOf(idsOf(instance.tasks, "T"));
  const before = previous && placesBefore(previous.solution?.operations ?? []);
  const isPinned = pinsOf(instance);
  let lastEnd = report.rescheduling?.now ?? 0;
  for (const operation of report.solution?.operations ?? []) {
    const { start, end, task: group, machine } = operation;
    const task = tasks.get(group);
    const deadline = task === undefined ? undefined : instance.tasks?.[task]?.deadline;
    const marks = {
      opensBatch: false,
      isPinned: isPinned(operation),
      deadline,
      was: before?.(operation),
    };
    laneOf(machine).items.push({ start, end, group, operation, task: task ?? 0, ...marks });
    lastEnd = Math.max(lastEnd, end);
  }
  const failures = (report.rescheduling?.failures ?? []).filter(({ duration }) => duration > 0);
  const setupBetween = setupRule(instance);
  return [...lanes.values()].map((lane, position) => {
    const entry = Array.isArray(instance.machines) ? instance.machines[position] : undefined;
    const machine = typeof entry === "object" ? entry : {};
    const names = [lane.label, String(machine.node ?? lane.label)];
    lane.items.sort(byTime);
    lane.outages = failures.filter((failure) => names.includes(failure.machine)).map(outageOf);
    lane.outages.sort(byTime);
    lane.breaks = breaksOf(machine, lastEnd * FURTHEST_VIEW);
    markSetups(lane, (last, bar) => setupBetween(position, last, bar));
    return lane;
  });
}
