// The list of jobs, and watching, cancelling and deleting one.

import assert from "node:assert/strict";
import { it } from "node:test";
import { chart, eventually, press, shows, summary, visit } from "../browser.js";
import { flowShop, WORKSHOP } from "../instances.js";
import { startService } from "../service.js";

/**
 * @param {import("playwright-core").Browser} browser
 * @param {import("../service.js").Service} service
 */
export function jobs(browser, service) {
  it("watches a search, keeps its best plan on cancelling, and deletes it", () =>
    visit(browser, service.address, async (page) => {
      await page.getByRole("heading", { name: "Jobs" }).waitFor();
      const options = { time_limit_seconds: 600 };
      const request = { name: "long search", instance: flowShop(40, 20), options };
      await service.call("v1/flow-shop/jobs", request, 0);
      const row = page.getByRole("row", { name: "long search" });
      await shows(row, "running");

      await row.getByRole("link").click();
      await shows(summary(page), /^Searching\./);
      await page.getByRole("img", { name: /^Best plan from [\d,]+ to [\d,]+/ }).waitFor();
      await chart(page).waitFor();
      await press(page, "Cancel");
      await shows(summary(page), "Cancelled. The best plan found until then is kept.");
      const job = await service.call(`v1${new URL(page.url()).hash.slice(1)}`);
      assert.equal(job.status, "cancelled");
      await shows(summary(page), job.objective.value.toLocaleString("en"));

      await press(page, "Delete");
      await page.getByRole("dialog").getByRole("button", { name: "Delete" }).click();
      await page.getByRole("heading", { name: "Jobs" }).waitFor();
      await page.goBack();
      await shows(page.getByRole("alert"), /no (such )?job/);
    }));

  it("filters and pages the list, and says when the service is gone", async (test) => {
    const idle = await startService({ flags: ["--workers", "0"] });
    test.after(idle.stop);
    for (let number = 1; number <= 27; number += 1) {
      const family = number === 1 ? "task-graph" : "parallel-machines";
      await idle.call(`v1/${family}/jobs`, { name: `job ${number}`, instance: WORKSHOP }, 0);
    }
    await visit(browser, idle.address, async (page) => {
      const names = page.getByRole("table").getByRole("link");
      /** @param {string[]} expected */
      const lists = (expected) =>
        eventually(async () => assert.deepEqual(await names.allInnerTexts(), expected));
      await lists(Array.from({ length: 25 }, (_, row) => `job ${27 - row}`));
      await press(page, "Older");
      await lists(["job 2", "job 1"]);
      await page.getByLabel("Family").selectOption("task-graph");
      await lists(["job 1"]);
      await page.reload();
      await lists(["job 1"]);
      await page.getByLabel("Status").selectOption("failed");
      await page.getByText("No job matches.").waitFor();
      await idle.stop();
      await shows(page.getByRole("alert"), "cannot be reached");
    });
  });

  it("explains a job that failed, and one that found no plan", async () => {
    const { result, ...job } = await service.solve("parallel-machines", { instance: WORKSHOP });
    const objective = { ...job.objective, value: null };
    const endings = [
      {
        job: { ...job, status: "failed", objective: undefined, error: "its worker was lost" },
        answer: { status: 409, json: {} },
        words: "The job failed. The cause: its worker was lost",
      },
      {
        job: { ...job, objective },
        answer: { json: { ...result, outcome: "unknown", objective, solution: undefined } },
        words: "No plan was found before the search stopped. One may still exist",
      },
    ];
    // The service cannot be made to end so at will, so these two answers are the test's own.
    await visit(browser, service.address, async (page) => {
      for (const ending of endings) {
        const body = `event: status\ndata: ${JSON.stringify(ending.job)}\n\n`;
        await page.route(`**/v1/jobs/${job.id}`, (route) => route.fulfill({ json: ending.job }));
        await page.route("**/events", (route) => route.fulfill({ body }));
        await page.route("**/result?*", (route) => route.fulfill(ending.answer));
        await page.goto(`${service.address}#/jobs/${job.id}`);
        await shows(summary(page), ending.words);
        await page.getByRole("link", { name: "Jobs", exact: true }).click();
        await page.getByRole("heading", { name: "Jobs" }).waitFor();
      }
    });
  });
}
