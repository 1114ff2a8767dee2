// A service of a test's own: on a free loopback port, with an empty database.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const BINARY =
  process.env.TAKTD_BINARY ?? fileURLToPath(new URL("../../target/debug/taktd", import.meta.url));

/** @typedef {Awaited<ReturnType<typeof startService>>} Service */

/** @param {{ key?: string, flags?: string[] }} [settings] */
export async function startService({ key, flags = [] } = {}) {
  const folder = await mkdtemp(join(tmpdir(), "taktd-browser-"));
  const place = ["--listen", "127.0.0.1:0", "--database-url", `sqlite://${folder}/jobs.db`];
  const child = spawn(BINARY, ["serve", ...place, "--max-threads", "1", ...flags], {
    env: { PATH: process.env.PATH, TAKTD_API_KEYS: key },
  });
  /** @type {string} */
  const address = await new Promise((resolve, reject) => {
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
        const found = /http:\/\/127\.0\.0\.1:\d+\//.exec(output);
        if (found) resolve(found[0]);
      });
    }
    child.on("error", (cause) => reject(new Error("build taktd, or set TAKTD_BINARY", { cause })));
    child.on("exit", () => reject(new Error(`the service ended:\n${output}`)));
  });
  const exited = once(child, "exit");

  /**
   * @param {string} path
   * @param {object} [body]
   */
  async function call(path, body, wait = 60) {
    const response = await fetch(address + path, {
      method: body ? "POST" : "GET",
      body: JSON.stringify(body),
      headers: {
        "Content-Type": "application/json",
        Authorization: `Bearer ${key}`,
        Prefer: `wait=${wait}`,
      },
    });
    const answer = await response.json();
    assert.ok(response.ok, JSON.stringify(answer));
    return answer;
  }

  return {
    address,
    call,
    /**
     * Submits a job and waits for its first plan.
     * @param {string} family
     * @param {object} request
     */
    solve: (family, request) =>
      call(`v1/${family}/jobs`, { options: { time_limit_seconds: 0 }, ...request }),
    async stop() {
      child.kill();
      await exited;
      await rm(folder, { recursive: true, force: true });
    },
  };
}
