// Runs every suite against one browser and one service, since both are slow to start.

import { after, describe } from "node:test";
import { launchBrowser } from "./browser.js";
import { startService } from "./service.js";
import { access } from "./suites/access.js";
import { charts } from "./suites/charts.js";
import { failures } from "./suites/failures.js";
import { jobs } from "./suites/jobs.js";
import { submitting } from "./suites/submitting.js";

const browser = await launchBrowser();
const service = await startService().catch(async (error) => {
  await browser.close();
  throw error;
});

describe("the web page", () => {
  after(() => Promise.all([browser.close(), service.stop()]));
  for (const suite of [submitting, jobs, charts, failures, access]) {
    describe(suite.name, () => suite(browser, service));
  }
});
