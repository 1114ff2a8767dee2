// Requests to the service. Paths are relative, so that the page works under a proxy's prefix.

import { currentKey, replaceKey } from "./key.js";

/** @import { Fault } from "./types.js" */

/** A request that was refused or, with the status 0, not answered. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   * @param {Fault[]} [faults]
   */
  constructor(status, detail, faults = []) {
    super(detail);
    this.status = status;
    this.faults = faults;
  }
}

/**
 * Whether the same request may succeed later.
 * @param {unknown} error
 */
export function isPassing(error) {
  return !(error instanceof Problem) || error.status === 0 || error.status >= 500;
}

/**
 * Asks for a key for as long as the service wants one and the user gives one.
 * @param {string} path
 * @param {RequestInit} [settings]
 * @returns {Promise<Response>}
 */
export async function request(path, settings = {}) {
  const key = currentKey();
  const headers = new Headers(settings.headers);
  if (key !== null) headers.set("Authorization", `Bearer ${key}`);
  const response = await fetch(path, { ...settings, headers, cache: "no-store" }).catch(() => {
    settings.signal?.throwIfAborted();
    throw new Problem(0, "The service cannot be reached.");
  });
  if (response.ok) return response;
  if (response.status === 401) {
    if (await replaceKey(key)) return request(path, settings);
    throw new Problem(401, "This service needs a key.");
  }
  // A proxy's errors need not be JSON.
  const problem = await response.json().catch(() => null);
  const detail = problem?.detail ?? `The service answered with status ${response.status}.`;
  throw new Problem(response.status, detail, problem?.errors);
}

/**
 * @template Answer
 * @param {string} path
 * @param {AbortSignal} signal
 * @returns {Promise<Answer>}
 */
export async function get(path, signal) {
  return (await request(path, { signal })).json();
}

/**
 * @param {string} path
 * @param {string | Blob} body JSON, or a file.
 */
export function post(path, body) {
  const type = typeof body === "string" ? "application/json" : "application/octet-stream";
  return request(path, { method: "POST", body, headers: { "Content-Type": type } });
}

/**
 * Saves an answer as a file. A plain link could not send the key.
 * @param {string} path
 * @param {string} name
 */
export async function download(path, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request(path)).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
