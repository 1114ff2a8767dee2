// A job's state in a sentence, and its main figures.

import { fill, html, withCode } from "../dom.js";
import { count, gap, isFinished, number, phrase, seconds } from "../words.js";

/** @import { JobFeed } from "./feed.js" */

/**
 * The tone, the news, and what follows from it.
 * @param {JobFeed} feed
 * @returns {["good" | "bad" | "plain", string, string]}
 */
function verdict({ job, plans: { report }, showsNewest }) {
  const status = showsNewest ? job.status : "succeeded";
  const isRepair = job.revision > 1;
  if (status === "failed") {
    const kept = report?.solution ? " The last valid plan is shown." : "";
    return ["bad", "The job failed.", `The cause: ${job.error ?? "not recorded"}.${kept}`];
  }
  if (status === "queued" || status === "running") {
    const doing = status === "queued" ? "Waiting for a worker." : "Searching.";
    if (isRepair) return ["plain", doing, "The plan shown works around the failure already."];
    return ["plain", doing, status === "running" ? "Cancelling keeps the best plan so far." : ""];
  }
  if (status === "cancelled") {
    const kept = report?.solution ? "The best plan found until then is kept." : "It has no plan.";
    return ["plain", "Cancelled.", kept];
  }
  switch (report?.outcome) {
    case "optimal":
      return ["good", "Optimal.", "It is proved that no better plan exists."];
    case "feasible":
      return [
        "good",
        "A valid plan.",
        `The best possible is within ${gap(report.objective)} of it.`,
      ];
    case "infeasible":
      return [
        "bad",
        "No plan exists.",
        `This is proved: ${report.reason ?? "the rules conflict"}.`,
      ];
    case "unknown":
      return [
        "bad",
        "No plan was found before the search stopped.",
        `One may still exist: try a longer time limit, or the algorithm \`auto\`.${report.reason ? ` So far, ${report.reason}.` : ""}`,
      ];
    default:
      return ["plain", "Loading the result…", ""];
  }
}

/**
 * @param {string} name
 * @param {string} value
 * @param {string} [remark]
 */
function tile(name, value, remark) {
  const note = remark && html("small", {}, remark);
  return html("div", {}, html("dt", {}, name), html("dd", {}, value, note));
}

/** @param {JobFeed} feed */
function tiles({ job, plans: { report, previous }, showsNewest }) {
  const live = showsNewest && !isFinished(job) ? job.progress : undefined;
  const figures = live ?? report?.objective;
  if (!figures || figures.lower_bound === null) return [];
  const repair = report?.rescheduling;
  const before = previous ? `was ${number(previous.objective.value)}` : undefined;
  return [
    tile(phrase(report?.objective.name ?? "objective"), number(figures.value), before),
    tile("Lower bound", number(figures.lower_bound)),
    tile("Gap", gap(figures)),
    tile("Search time", seconds(live?.seconds ?? report?.stats.seconds ?? 0)),
    repair &&
      tile(
        "Gain over waiting",
        number(repair.improvement),
        `${count(repair.moved_operations, "operation")} replanned`,
      ),
    repair?.broken?.[0] &&
      tile("Deadlines and pins missed", number(repair.broken.length), repair.broken[0].detail),
  ];
}

export class Summary {
  #said = "";
  #verdict = html("p", { role: "status" });
  #tiles = html("dl", { class: "tiles" });
  element = html("section", { class: "card", "aria-label": "Summary" }, this.#verdict, this.#tiles);

  /** @param {JobFeed} feed */
  update(feed) {
    const [tone, news, detail] = verdict(feed);
    // A screen reader reads the sentence out whenever it is written.
    if (this.#said !== news + detail) {
      this.#said = news + detail;
      this.#verdict.className = `verdict ${tone}`;
      fill(this.#verdict, html("strong", {}, news), " ", ...withCode(detail));
    }
    fill(this.#tiles, ...tiles(feed));
  }
}
