// Keys, the keyboard, and small screens.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { it } from "node:test";
import { chart, eventually, painted, press, shows, summary, tabTo, visit } from "../browser.js";
import { FIRST, WORKSHOP } from "../instances.js";
import { startService } from "../service.js";

/**
 * @param {import("playwright-core").Browser} browser
 * @param {import("../service.js").Service} service
 */
export function access(browser, service) {
  it("asks for a key, and sends it for events and downloads", async (test) => {
    const guarded = await startService({ key: "the-right-key" });
    test.after(guarded.stop);
    const job = await guarded.solve("parallel-machines", { instance: WORKSHOP });
    await visit(browser, `${guarded.address}#/jobs/${job.id}`, async (page) => {
      await page.getByLabel("API key").fill("a-wrong-key");
      await press(page, "Continue");
      await shows(page.getByRole("dialog"), "does not know that key");
      await page.getByLabel("API key").fill("the-right-key");
      await press(page, "Continue");
      await chart(page).waitFor();
      const contents = { JSON: /"outcome"/, CSV: /shaft,lathe/, SVG: /^<svg/, Instance: /"tasks"/ };
      for (const [name, content] of Object.entries(contents)) {
        const [download] = await Promise.all([page.waitForEvent("download"), press(page, name)]);
        assert.match(await readFile(await download.path(), "utf8"), content);
      }

      await page.reload();
      await chart(page).waitFor();
      await press(page, "Forget key");
      await press(page, "Back");
      await shows(page.getByRole("alert"), "needs a key");
    });
  });

  it("submits a job and reports a failure by keyboard alone", () =>
    visit(browser, `${service.address}#/new`, async (page) => {
      const { keyboard } = page;
      await tabTo(page, page.getByLabel("edit this example"));
      await keyboard.press("ControlOrMeta+a");
      await keyboard.insertText('{"tasks": [{"durations": [5, 2]}, {"durations": [1, 6]}]}');
      await tabTo(page, page.getByRole("button", { name: "Solve" }));
      await keyboard.press("Enter");
      await shows(summary(page), /^Optimal/);

      await tabTo(page, chart(page));
      for (const key of ["ArrowRight", "ArrowDown", "ArrowRight"]) await keyboard.press(key);
      await shows(page.getByRole("tooltip"), /T1\s+on M2, 7 – 9/);
      await keyboard.press("Enter");
      await keyboard.type("4\n");
      await shows(page.getByRole("group", { name: "Revisions" }), "M2 down 7 – 11");
      await shows(summary(page), /Makespan\s+13\s+was 9/);
    }));

  it("fits a dark screen of 360 pixels, and answers a finger", async () => {
    const name = "a-long-name-".repeat(12);
    const job = await service.solve("parallel-machines", { name, instance: WORKSHOP });
    await service.call(`v1/jobs/${job.id}/failures`, { machine: "mill", at: 10, duration: 5 });
    /** @type {import("playwright-core").BrowserContextOptions} */
    const phone = { viewport: { width: 360, height: 740 }, hasTouch: true, colorScheme: "dark" };
    /** @param {import("playwright-core").Page} page */
    const steps = async (page) => {
      const fits = () =>
        eventually(async () =>
          assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360),
        );
      await page.getByRole("button", { name: "Solve" }).waitFor();
      await fits();
      await page.getByRole("link", { name: "Jobs" }).tap();
      await page.getByRole("link", { name }).waitFor();
      await fits();
      await page.getByRole("link", { name }).tap();
      const { right, y } = await painted(chart(page, "After"), FIRST);
      await chart(page, "After").tap({ position: { x: right - 5, y } });
      await shows(page.getByRole("tooltip"), "shaft");
      await fits();
      await painted(chart(page, "After"), "#21262e");
    };
    await visit(browser, `${service.address}#/new`, steps, phone);
  });
}
