// Submitting examples and files.

import assert from "node:assert/strict";
import { it } from "node:test";
import { chart, press, shows, summary, visit } from "../browser.js";

/**
 * @param {import("playwright-core").Browser} browser
 * @param {import("../service.js").Service} service
 */
export function submitting(browser, service) {
  const form = `${service.address}#/new`;

  it("solves and draws each family's example", () =>
    visit(browser, form, async (page) => {
      const { families } = await service.call("v1/families");
      for (const { name, example } of families) {
        await page.getByRole("navigation").getByRole("link", { name: "New job" }).click();
        await page.getByRole("radio", { name: new RegExp(`^${name}`) }).check();
        await page.getByLabel("Time limit").fill("0.05");
        await press(page, "Solve");
        await shows(summary(page), /^(Optimal|A valid plan)\./);
        assert.equal(await page.getByRole("heading", { level: 1 }).innerText(), example.name);
        await chart(page).waitFor();
      }
    }));

  it("lists an edited example's faults, and sends the chosen algorithm", () =>
    visit(browser, form, async (page) => {
      const editor = page.getByLabel("edit this example");
      await editor.fill('{"instance": {"tasks": [{"durations": [1, "x"], "weigth": 2}]}}');
      await press(page, "Solve");
      await shows(page.getByRole("alert"), "/instance/tasks/0/durations/1");
      await shows(page.getByRole("alert"), "weigth");

      await editor.fill('{"instance": {"tasks": [{"durations": [5, 2]}, {"durations": [1, 6]}]}}');
      await page.getByLabel("Algorithm").selectOption("johnson");
      await press(page, "Solve");
      await shows(summary(page), /Makespan\s+9\b/);
      await shows(page.getByRole("region", { name: "Figures" }), /Algorithm\s+johnson/);
    }));

  it("asks for the option that an ambiguous file needs", () =>
    visit(browser, form, async (page) => {
      const chosen = page.waitForEvent("filechooser");
      await press(page, "Choose a file");
      const buffer = Buffer.from("10,20,30\n15,25,35\n70,80,90\n");
      await (await chosen).setFiles({ name: "square.csv", mimeType: "text/csv", buffer });
      await press(page, "Solve");
      await shows(page.getByRole("alert"), "tasks or machines");
      await page.getByRole("combobox", { name: "Rows" }).selectOption("machines");
      await press(page, "Solve");
      await shows(page.getByRole("heading", { level: 1 }), "square.csv");
      const instance = await service.call(`v1${new URL(page.url()).hash.slice(1)}/instance`);
      assert.deepEqual(instance.tasks[0].durations, [10, 15, 70]);
    }));

  it("takes a dropped file with options, and says why no plan exists", () =>
    visit(browser, form, async (page) => {
      await page.getByRole("radio", { name: /^mixed-preemption/ }).check();
      const dataTransfer = await page.evaluateHandle(() => {
        const transfer = new DataTransfer();
        transfer.items.add(new File(["id,work\nbackup,9\n"], "night.csv"));
        return transfer;
      });
      await page.getByText("Drop a file here").dispatchEvent("drop", { dataTransfer });
      await page.getByText("File options").click();
      await page.getByRole("spinbutton", { name: "Machines" }).fill("1");
      await page.getByRole("spinbutton", { name: "Horizon" }).fill("5");
      await press(page, "Solve");
      await shows(summary(page), /^No plan exists\..*backup/);
      assert.equal(await chart(page).count(), 0);
    }));
}
