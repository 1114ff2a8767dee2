// The instances that the tests submit.

/** The colours of the first two tasks, and of work too thin to tell apart. */
export const [FIRST, SECOND, MERGED] = ["#56b4e9", "#e69f00", "#5b7c99"];

/**
 * Each task has one good machine, so the plan is known: both run from 0, for 100 and for 40. If the
 * lathe is down for long, the shaft does better to restart on the mill.
 */
export const WORKSHOP = {
  machines: [{ id: "lathe" }, { id: "mill" }],
  tasks: [
    { id: "shaft", durations: [100, 150] },
    { id: "flange", durations: [null, 40] },
  ],
};

/**
 * A flow shop with durations from 1 to 99 that follow no pattern.
 * @param {number} tasks
 * @param {number} machines
 */
export function flowShop(tasks, machines) {
  let state = 1;
  const duration = () => {
    state = (state * 48_271) % 2_147_483_647;
    return 1 + (state % 99);
  };
  const task = () => ({ durations: Array.from({ length: machines }, duration) });
  return { permutation: true, tasks: Array.from({ length: tasks }, task) };
}
