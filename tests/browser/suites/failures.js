// Reporting failures, and comparing the revisions.

import assert from "node:assert/strict";
import { it } from "node:test";
import { chart, painted, press, shows, summary, visit } from "../browser.js";
import { FIRST, WORKSHOP } from "../instances.js";

/**
 * @param {import("playwright-core").Browser} browser
 * @param {import("../service.js").Service} service
 */
export function failures(browser, service) {
  it("fails a machine from the chart, and compares revision by revision", async () => {
    const job = await service.solve("parallel-machines", { instance: WORKSHOP });
    await visit(browser, `${service.address}#/jobs/${job.id}`, async (page) => {
      const { left, right, y } = await painted(chart(page), FIRST);
      await chart(page).click({ position: { x: left + (right - left) / 2, y } });
      assert.equal(await page.getByLabel("Machine", { exact: true }).inputValue(), "lathe");
      assert.equal(await page.getByLabel("Down at").inputValue(), "50");
      await page.getByLabel("Down for").fill("300");
      await page.getByLabel("Interrupted work").selectOption("restart");
      await press(page, "Report and replan");

      // Waiting for the lathe would end at 450; the mill can start at 50.
      await shows(summary(page), /Makespan\s+200\s+was 100.*Gain over waiting\s+250/s);
      const [before, after] = [chart(page, "Before"), chart(page, "After")];
      const tooltip = page.getByRole("tooltip");
      const legend = page.getByRole("region", { name: "Plan" }).getByRole("list");
      await shows(legend, /fixed past.*machine down.*lost work.*moved/s);
      await before.press("Home");
      await shows(tooltip, /shaft\s+on lathe, 0 – 100/);
      await after.press("Home");
      await shows(tooltip, /shaft\s+on lathe, 0 – 50.*lost.*fixed/s);
      await after.press("ArrowDown");
      await after.press("End");
      await shows(tooltip, /shaft\s+on mill, 50 – 200.*was on lathe, 0 – 100/s);
      await after.blur();
      await after.hover({ position: { x: right - 50, y } });
      await shows(tooltip, /lathe is down\s+50 – 350/);

      // A failure from elsewhere arrives as an event.
      await service.call(`v1/jobs/${job.id}/failures`, { machine: "mill", at: 60, duration: 7 });
      await shows(summary(page), /Makespan\s+207\s+was 200/);
      await page.getByRole("button", { name: /^Revision 2.*lathe down 50 – 350/ }).click();
      await shows(summary(page), /Makespan\s+200\s+was 100/);
      await page.getByRole("button", { name: /^Revision 1/ }).click();
      await shows(summary(page), /Makespan\s+100\s+Lower bound/);
      assert.equal(await before.count(), 0);
      assert.equal(await page.getByRole("form", { name: "Report a failure" }).count(), 0);
    });
  });
}
