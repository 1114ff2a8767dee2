// What the page knows of one job, kept up to date from its events.

import { get, isPassing, Problem } from "../api.js";
import { oneAtATime, pause, readEvents, repeat } from "../live.js";
import { isFinished } from "../words.js";

/** @import { Instance, Job, Report, Revision, Sample } from "../types.js" */

/**
 * One revision's plan, with the plan before it.
 * @typedef {{ revision: number, report: Report | null, previous: Report | null }} Plans
 * @typedef {object} Listener
 * @property {() => void} figures The job's status or progress has changed.
 * @property {() => void} plans The revisions or the plans on show have changed.
 * @property {(error: unknown) => void} trouble
 * @property {() => void} recovered
 */

/** How often the best plan of a running search is fetched, at most. */
const PLAN_PAUSE = 2000;
const MOST_SAMPLES = 1000;

export class JobFeed {
  /** @type {Revision[]} */
  revisions = [];
  /** @type {Plans} */
  plans;
  /** @type {Sample[]} What the events have told of the newest revision's search. */
  #samples = [];
  /** @type {number | null} Null follows the newest. */
  #chosen = null;
  /** @type {Map<number, Report>} Plans on show that will not change any more. */
  #settled = new Map();
  #isRefreshDue = false;
  #listener;
  #signal;

  /**
   * @param {Job} job
   * @param {Instance} instance
   * @param {Listener} listener
   * @param {AbortSignal} signal
   */
  constructor(job, instance, listener, signal) {
    this.job = job;
    this.instance = instance;
    this.path = `v1/jobs/${job.id}`;
    this.plans = { revision: job.revision, report: null, previous: null };
    this.#listener = listener;
    this.#signal = signal;
    if (job.result && isFinished(job)) this.#settled.set(job.revision, job.result);
  }

  get showsNewest() {
    return this.plans.revision === this.job.revision;
  }

  /** The course of the search on show, up to the latest event or to its end. */
  get history() {
    const stats = this.plans.report?.stats;
    const stored = stats?.history ?? [];
    const last = stored.at(-1);
    if (this.showsNewest && !isFinished(this.job)) {
      return [...stored, ...this.#samples.filter(({ seconds }) => seconds > (last?.seconds ?? -1))];
    }
    return last && stats
      ? [...stored, { ...last, seconds: Math.max(last.seconds, stats.seconds) }]
      : [];
  }

  /** @param {boolean} takesFailures */
  follow(takesFailures) {
    const listen = async (/** @type {AbortSignal} */ signal) => {
      await readEvents(`${this.path}/events`, signal, (name, data) => this.#receive(name, data));
      const hasPlan = typeof this.job.objective?.value === "number";
      return isFinished(this.job) && !(takesFailures && hasPlan);
    };
    repeat(listen, this.#listener.trouble, this.#signal);
  }

  /** @param {number | null} revision */
  choose(revision) {
    this.#chosen = revision === this.job.revision ? null : revision;
    this.#refresh();
  }

  /**
   * A new revision always comes with a status, so its own event is not needed.
   * @param {string} name
   * @param {unknown} data
   */
  #receive(name, data) {
    if (name === "status") {
      const job = /** @type {Job} */ (data);
      if (job.revision !== this.job.revision || job.status !== this.job.status) this.#samples = [];
      this.job = job;
      this.#listener.recovered();
      this.#refresh();
    } else if (name === "improvement") {
      const sample = /** @type {Sample} */ (data);
      this.job = { ...this.job, progress: sample };
      if (this.#samples.push(sample) > MOST_SAMPLES) {
        this.#samples = this.#samples.filter((_, position) => position % 2 === 0);
      }
      this.#catchUp();
    }
    this.#listener.figures();
  }

  /** Fetches the plan again while it is behind the search: now and then, or at once if there is none. */
  #catchUp() {
    const [best, shown] = [this.job.progress?.value ?? null, this.plans.report?.objective.value];
    if (isFinished(this.job) || !this.showsNewest || best === null || best === shown) return;
    this.#refreshAfter(shown === undefined ? PLAN_PAUSE / 4 : PLAN_PAUSE);
  }

  /** @param {number} milliseconds */
  async #refreshAfter(milliseconds) {
    if (this.#isRefreshDue) return;
    this.#isRefreshDue = true;
    await pause(milliseconds);
    this.#isRefreshDue = false;
    if (!this.#signal.aborted) this.#refresh();
  }

  #refresh = oneAtATime(async () => {
    try {
      await this.#load();
      this.#catchUp();
    } catch (error) {
      if (this.#signal.aborted) return;
      this.#listener.trouble(error);
      if (isPassing(error)) this.#refreshAfter(PLAN_PAUSE);
    }
  });

  async #load() {
    const revision = this.#chosen ?? this.job.revision;
    /** @type {Promise<{ revisions: Revision[] }>} */
    const listing = get(`${this.path}/revisions`, this.#signal);
    const [{ revisions }, report, previous] = await Promise.all([
      listing,
      this.#report(revision),
      revision > 1 ? this.#report(revision - 1) : null,
    ]);
    for (const kept of this.#settled.keys()) {
      if (Math.abs(kept - revision) > 2) this.#settled.delete(kept);
    }
    this.revisions = revisions;
    this.plans = { revision, report, previous };
    this.#listener.recovered();
    this.#listener.plans();
    this.#listener.figures();
  }

  /** @param {number} revision */
  async #report(revision) {
    const isSettled = revision < this.job.revision || isFinished(this.job);
    try {
      const report =
        this.#settled.get(revision) ??
        /** @type {Report} */ (await get(`${this.path}/result?revision=${revision}`, this.#signal));
      if (isSettled) this.#settled.set(revision, report);
      return report;
    } catch (error) {
      if (error instanceof Problem && error.status === 409) return null;
      throw error;
    }
  }
}
