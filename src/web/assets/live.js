// Keeps a view up to date: server-sent events, and loops that rest while the tab is hidden.

import { isPassing, request } from "./api.js";

/** @param {number} milliseconds */
export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/**
 * Reads a stream of events to its end. `EventSource` could not send the key.
 * @param {string} path
 * @param {AbortSignal} signal
 * @param {(name: string, data: unknown) => void} receive
 */
export async function readEvents(path, signal, receive) {
  const { body } = await request(path, { signal });
  if (!body) return;
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const events = (rest + chunk.value).split("\n\n");
    rest = events.pop() ?? "";
    for (const event of events) {
      // Not by a pattern: its `.` and `$` would end a line at a U+2028 in a name.
      const lines = event.split("\n");
      const [name, data] = ["event:", "data:"].map((start) =>
        lines.find((line) => line.startsWith(start))?.slice(start.length),
      );
      if (name && data) receive(name.trim(), JSON.parse(data));
    }
  }
}

/**
 * Runs `round` every second until it returns true, fails for good, or `signal` ends the view.
 * A hidden tab ends its round and waits, since a browser has only six connections to a host.
 * @param {(signal: AbortSignal) => Promise<boolean>} round
 * @param {(error: unknown) => void} complain
 * @param {AbortSignal} signal
 */
export async function repeat(round, complain, signal) {
  while (!signal.aborted) {
    const visible = new AbortController();
    const scope = AbortSignal.any([signal, visible.signal]);
    document.addEventListener("visibilitychange", () => visible.abort(), { signal: scope });
    try {
      if (!document.hidden && (await round(scope))) return;
    } catch (error) {
      if (!scope.aborted) {
        complain(error);
        if (!isPassing(error)) return;
      }
    } finally {
      visible.abort();
    }
    await pause(1000);
  }
}

/**
 * Makes `work` run one at a time. Calls that come meanwhile cause one more run.
 * @param {() => Promise<void>} work
 */
export function oneAtATime(work) {
  let [isRunning, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      isRunning = false;
    }
  };
}
