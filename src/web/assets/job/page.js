// A job's page: puts its parts together, and tells them what has changed.

import { download, get, request } from "../api.js";
import { ProgressChart } from "../charts/progress.js";
import { confirmDeletion } from "../dialogs.js";
import { button, fill, html, title } from "../dom.js";
import { Notice } from "../notice.js";
import { badge, isFinished, jobName, moment } from "../words.js";
import { detailCards } from "./details.js";
import { JobFeed } from "./feed.js";
import { PlanCard } from "./plan.js";
import { Summary } from "./summary.js";

/** @import { Catalogue, Instance, Job } from "../types.js" */

/**
 * @param {JobFeed} feed
 * @param {Notice} notice
 */
function jobActions(feed, notice) {
  /** @type {(text: string, action: () => Promise<unknown>, style?: string) => HTMLButtonElement} */
  const act = (text, action, style) => {
    const element = button(text, () => notice.attempt(element, action), { class: style });
    return element;
  };
  const stem = `${feed.job.family}-${feed.job.id.slice(-8)}`;
  const results = ["json", "csv", "svg"].map((format) =>
    act(format.toUpperCase(), () => {
      const { revision } = feed.plans;
      const path = `${feed.path}/result?revision=${revision}&format=${format}`;
      return download(path, `${stem}-${revision}.${format}`);
    }),
  );
  const instance = act("Instance", () =>
    download(`${feed.path}/instance`, `${stem}-instance.json`),
  );
  const cancel = act("Cancel", () => request(`${feed.path}/cancel`, { method: "POST" }));
  const remove = async () => {
    if (!(await confirmDeletion(jobName(feed.job)))) return;
    await request(feed.path, { method: "DELETE" });
    location.hash = "#/";
  };
  const downloads = html(
    "div",
    { class: "joined", role: "group", "aria-label": "Download" },
    html("span", { "aria-hidden": "true" }, "Download"),
    ...results,
    instance,
  );
  return {
    element: html("div", { class: "actions" }, downloads, cancel, act("Delete", remove, "danger")),
    update() {
      cancel.hidden = isFinished(feed.job);
      for (const result of results) result.disabled = feed.plans.report === null;
    },
  };
}

/**
 * @param {string} id
 * @param {Catalogue} catalogue
 * @param {AbortSignal} signal
 */
export async function jobPage(id, catalogue, signal) {
  /** @type {[Job, Instance]} */
  const [job, instance] = await Promise.all([
    get(`v1/jobs/${id}`, signal),
    get(`v1/jobs/${id}/instance`, signal),
  ]);
  const takesFailures = catalogue.families.some(
    ({ name, takes_failures }) => name === job.family && takes_failures,
  );
  const [connection, refusal] = [new Notice(), new Notice()];
  const listener = {
    figures: showFigures,
    plans: showPlans,
    trouble: (/** @type {unknown} */ error) => connection.show(error),
    recovered: () => connection.clear(),
  };
  const feed = new JobFeed(job, instance, listener, signal);
  const [actions, summary] = [jobActions(feed, refusal), new Summary()];
  const [plan, progress] = [new PlanCard(feed, takesFailures, signal), new ProgressChart(signal)];
  const facts = html("p", { class: "facts" });
  const details = html("div", { class: "contents" });

  function showFigures() {
    const { status, family, created_at, execution, live } = feed.job;
    const cluster = execution && html("span", {}, `${live ? "live " : ""}on ${execution.cluster}`);
    fill(facts, badge(status), html("span", {}, family), cluster, moment(created_at));
    actions.update();
    summary.update(feed);
    progress.show(feed.history);
  }

  function showPlans() {
    plan.update();
    const { report } = feed.plans;
    fill(details, ...(report ? detailCards(instance, report) : []));
  }

  showFigures();
  feed.follow(takesFailures);
  return [
    html("div", { class: "heading" }, html("div", {}, title(jobName(job)), facts), actions.element),
    connection.element,
    refusal.element,
    summary.element,
    plan.element,
    html("div", { class: "columns" }, progress.element, details),
  ];
}
