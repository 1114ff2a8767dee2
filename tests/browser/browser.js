// Headless Chromium, and what the tests do with a page.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

/** @import { Browser, BrowserContextOptions, Locator, Page } from "playwright-core" */

/** Only a failing test waits this long. */
const PATIENCE = 60_000;

export function launchBrowser() {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const executablePath =
    process.env.CHROMIUM ?? folders.map((folder) => join(folder, "chromium")).find(existsSync);
  assert.ok(executablePath, "put chromium on PATH, or name it in CHROMIUM");
  const offline = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  const args = ["--disable-gpu", "--disable-quic", "--no-first-run", ...offline];
  return chromium.launch({ executablePath, args });
}

/**
 * Runs `steps` on a fresh page. An uncaught error, a breach of the content security policy, a
 * missing asset or a request to another host fails the test.
 * @param {Browser} browser
 * @param {string} address
 * @param {(page: Page) => Promise<void>} steps
 * @param {BrowserContextOptions} [settings]
 */
export async function visit(browser, address, steps, settings) {
  const context = await browser.newContext({
    viewport: { width: 1200, height: 1000 },
    ...settings,
  });
  context.setDefaultTimeout(PATIENCE);
  const page = await context.newPage();
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(String(error.stack)));
  page.on("console", (message) => {
    const isRefusal = message.text().startsWith("Failed to load resource");
    const isOfTheApi = isRefusal && message.location().url.includes("/v1/");
    if (message.type() === "error" && !isOfTheApi) faults.push(message.text());
  });
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== new URL(address).origin) faults.push(request.url());
  });
  try {
    await page.goto(address);
    await steps(page);
  } finally {
    await context.close();
    assert.deepEqual(faults, []);
  }
}

/**
 * Repeats `check` until it passes.
 * @param {() => Promise<void>} check
 */
export async function eventually(check) {
  const deadline = Date.now() + PATIENCE;
  while (Date.now() < deadline) {
    try {
      return await check();
    } catch {
      await sleep(100);
    }
  }
  await check();
}

/**
 * @param {Locator} locator
 * @param {RegExp | string} expected A string must be part of the text.
 */
export function shows(locator, expected) {
  return eventually(async () => {
    const text = await locator.innerText();
    if (typeof expected === "string") assert.ok(text.includes(expected), `${expected} in: ${text}`);
    else assert.match(text, expected);
  });
}

/**
 * @param {Page} page
 * @param {string} name
 */
export function press(page, name) {
  return page.getByRole("button", { name, exact: true }).click();
}

/**
 * @param {Page} page
 * @param {"Plan" | "Before" | "After"} [name]
 */
export function chart(page, name = "Plan") {
  return page.getByRole("application", { name: new RegExp(`^${name}:`) });
}

/** @param {Page} page */
export function summary(page) {
  return page.getByRole("region", { name: "Summary" });
}

/**
 * The first and last pixel column of a chart that has `colour`, the middle row, and their share of
 * the canvas. It waits until there are any.
 * @param {Locator} board
 * @param {string} colour As `#rrggbb`.
 */
export async function painted(board, colour) {
  let found = { left: 0, right: 0, y: 0, share: 0 };
  await eventually(async () => {
    found = await board.locator("canvas").evaluate(
      (element, wanted) => {
        const canvas = /** @type {HTMLCanvasElement} */ (element);
        const { width, height } = canvas;
        const data = canvas.getContext("2d")?.getImageData(0, 0, width, height).data;
        const pixels = new DataView(data?.buffer ?? new ArrayBuffer(0));
        let [left, right, rows, hits] = [width, 0, 0, 0];
        for (let pixel = 0; pixel < width * height; pixel += 1) {
          if (pixels.getUint32(4 * pixel) >>> 8 !== wanted) continue;
          left = Math.min(left, pixel % width);
          right = Math.max(right, pixel % width);
          rows += Math.floor(pixel / width);
          hits += 1;
        }
        return { left, right, y: rows / hits, share: hits / (width * height) };
      },
      Number.parseInt(colour.slice(1), 16),
    );
    assert.ok(found.share > 0, `nothing is painted in ${colour}`);
  });
  return found;
}

/**
 * Presses Tab until `target` has the focus.
 * @param {Page} page
 * @param {Locator} target
 */
export async function tabTo(page, target) {
  await target.waitFor();
  for (let presses = 0; presses < 40; presses += 1) {
    if (await target.evaluate((element) => element === document.activeElement)) return;
    await page.keyboard.press("Tab");
  }
  assert.fail("Tab does not reach it");
}
