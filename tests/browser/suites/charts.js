// What the charts draw, and how they answer the pointer.

import assert from "node:assert/strict";
import { it } from "node:test";
import { chart, eventually, painted, press, shows, visit } from "../browser.js";
import { FIRST, flowShop, MERGED, SECOND, WORKSHOP } from "../instances.js";

/**
 * @param {import("playwright-core").Browser} browser
 * @param {import("../service.js").Service} service
 */
export function charts(browser, service) {
  /**
   * @param {string} family
   * @param {object} request
   */
  const pageOf = async (family, request) =>
    `${service.address}#/jobs/${(await service.solve(family, request)).id}`;

  it("draws to scale, with tooltips, zoom and pan", async () =>
    visit(browser, await pageOf("parallel-machines", { instance: WORKSHOP }), async (page) => {
      const board = chart(page);
      const [shaft, flange] = [await painted(board, FIRST), await painted(board, SECOND)];
      /** @param {number} share */
      const flangeEndsAt = (share) =>
        eventually(async () => {
          const end = (await painted(board, SECOND)).right - shaft.left;
          assert.ok(Math.abs(end / (shaft.right - shaft.left) - share) < 0.02, `it ends at ${end}`);
        });
      await flangeEndsAt(0.4);
      await board.hover({ position: { x: flange.left + 20, y: flange.y } });
      await shows(page.getByRole("tooltip"), /flange\s+on mill, 0 – 40/);
      await shows(page.getByRole("region", { name: "Utilisation" }), /lathe\s+100%\s+mill\s+40%/);

      await press(page, "Zoom in");
      await flangeEndsAt(0.3);
      await board.dragTo(board, {
        sourcePosition: { x: 200, y: flange.y },
        targetPosition: { x: 900, y: flange.y },
      });
      await flangeEndsAt(0.8);
      await press(page, "Fit");
      await flangeEndsAt(0.4);
      await board.hover({ position: { x: shaft.left + 1, y: shaft.y } });
      await page.keyboard.down("Control");
      await page.mouse.wheel(0, -40);
      await flangeEndsAt(0.6);
    }));

  it("draws breaks, and names pins and deadlines", async () => {
    const instance = {
      machines: [{ unavailable: [{ start: 4, end: 8, every: 8 }] }],
      tasks: [{ duration: 3, deadline: 20 }],
      pins: [{ task: "T1", start: 8 }],
    };
    await visit(browser, await pageOf("parallel-machines", { instance }), async (page) => {
      const work = await painted(chart(page), FIRST);
      await chart(page).hover({ position: { x: work.left - 40, y: work.y } });
      await shows(page.getByRole("tooltip"), /M1 is unavailable\s+4 – 8/);
      await chart(page).hover({ position: { x: work.left + 40, y: work.y } });
      await shows(page.getByRole("tooltip"), /pinned\s+deadline 20/);
    });
  });

  it("draws the setups of batches", async () => {
    const instance = { tasks: [{ count: 2, durations: [5] }], initial_setup_times: [[10]] };
    const address = await pageOf("batch-flow-shop", { instance });
    await visit(browser, address, async (page) => {
      const [setup, work] = [
        await painted(chart(page), "#888888"),
        await painted(chart(page), FIRST),
      ];
      await chart(page).hover({ position: { x: setup.left + 20, y: setup.y } });
      await shows(page.getByRole("tooltip"), /Setup on M1\s+0 – 10/);
      await chart(page).hover({ position: { x: work.left + 20, y: work.y } });
      await shows(page.getByRole("tooltip"), "item 0 in batch 0");
    });
  });

  it("draws a file layout as a grid", async () => {
    const instance = {
      fields: [{ id: "time" }, { id: "place" }],
      modules: [
        { id: "clock", fields: ["time"] },
        { id: "diary", fields: ["time", "place"] },
      ],
      max_files: 1,
    };
    await visit(browser, await pageOf("file-layout", { instance }), async (page) => {
      const cells = await painted(chart(page), FIRST);
      await chart(page).hover({ position: { x: cells.right - 20, y: cells.y - 16 } });
      await shows(page.getByRole("tooltip"), /clock\s+reads place in vain/);
      await chart(page).hover({ position: { x: cells.right - 20, y: cells.y + 8 } });
      await shows(page.getByRole("tooltip"), /diary\s+uses place/);
    });
  });

  it("draws 50,000 operations, and reaches the last of them", async () => {
    const job = await service.solve("flow-shop", { instance: flowShop(1000, 50) });
    await visit(browser, `${service.address}#/jobs/${job.id}`, async (page) => {
      const board = page.getByRole("application", { name: "50,000 operations on 50 machines" });
      await painted(board, MERGED);
      for (const key of "++++++") await board.press(key);
      await eventually(async () => assert.ok((await painted(board, FIRST)).share > 0.02));
      for (const key of ["End", ...Array(5).fill("PageDown"), "End"]) await board.press(key);
      const makespan = job.objective.value.toLocaleString("en");
      await shows(page.getByRole("tooltip"), new RegExp(`on M50, [\\d,]+ – ${makespan} `));
      assert.ok((await board.evaluate((element) => element.scrollTop)) > 0);
    });
  });

  it("shows ids and names that look like markup as text", async () => {
    const [name, machine, task] = ["<h1>name</h1>\u2028&amp;", "<img src=x>", "</div><b>task</b>"];
    const instance = { machines: [{ id: machine }], tasks: [{ id: task, duration: 10 }] };
    const job = await service.solve("parallel-machines", { name, instance });
    await service.call(`v1/jobs/${job.id}/failures`, { machine, at: 2, duration: 1 });
    await visit(browser, service.address, async (page) => {
      await page.getByRole("link", { name: "<h1>name</h1>" }).click();
      await chart(page, "After").press("Home");
      await shows(page.getByRole("tooltip"), `${task}\non ${machine}`);
      assert.equal(await page.getByRole("heading", { level: 1 }).textContent(), name);
      await shows(page.getByRole("region", { name: "Utilisation" }), machine);
      await shows(page.getByRole("group", { name: "Revisions" }), `${machine} down 2 – 3`);
      assert.equal(await page.locator("main :is(img, b)").count(), 0);
    });
    const policy = (await fetch(service.address)).headers.get("content-security-policy") ?? "";
    assert.match(policy, /default-src 'none'.*frame-ancestors 'none'/);
    assert.doesNotMatch(policy, /unsafe/);
  });
}
