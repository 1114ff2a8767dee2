// How numbers, times and states are written.

import { html } from "./dom.js";

/** @import { Job, Objective, Status } from "./types.js" */

const DECIMAL = new Intl.NumberFormat("en", { maximumFractionDigits: 6 });
const ROUGH = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** @type {Status[]} */
export const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

/** @param {number | null | undefined} value */
export function number(value) {
  return typeof value === "number" ? DECIMAL.format(value) : "–";
}

/** @param {number} share */
export function percent(share) {
  return `${ROUGH.format(share * 100)}%`;
}

/** @param {number} value */
export function seconds(value) {
  return value < 1 ? `${ROUGH.format(value * 1000)} ms` : `${ROUGH.format(value)} s`;
}

/** @param {string} timestamp */
export function moment(timestamp) {
  return html("time", { datetime: timestamp }, MOMENT.format(new Date(timestamp)));
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export function count(amount, noun) {
  return `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

/**
 * @param {number} start
 * @param {number} end
 */
export function interval(start, end) {
  return `${number(start)} – ${number(end)}`;
}

/**
 * `Idle time` for `idle_time`.
 * @param {string} name
 */
export function phrase(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** @param {Job} job */
export function jobName(job) {
  return job.name?.trim() || `${job.family} ${job.id.slice(-8)}`;
}

/** @param {Job} job */
export function isFinished(job) {
  return job.status !== "queued" && job.status !== "running";
}

/** @param {Status} status */
export function badge(status) {
  return html("span", { class: `badge ${status}` }, status);
}

/** @param {Pick<Objective, "value" | "lower_bound"> | undefined} figures */
export function gap(figures) {
  if (!figures || figures.value === null || figures.lower_bound === null) return "–";
  return percent(figures.value > 0 ? (figures.value - figures.lower_bound) / figures.value : 0);
}
