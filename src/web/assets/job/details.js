// The cards under the plan: utilisation, the other figures, and warnings.

import { machinesOf } from "../charts/timeline.js";
import { card, html, withCode } from "../dom.js";
import { number, percent, phrase } from "../words.js";

/** @import { Instance, Report } from "../types.js" */

/**
 * @param {Instance} instance
 * @param {Report} report
 */
function utilisation(instance, report) {
  const shares = new Map(Object.entries(report.metrics.utilisation ?? {}));
  if (shares.size === 0) return null;
  const rows = machinesOf(instance, report).map((machine) => {
    const share = shares.get(machine) ?? 0;
    const bar = html("span");
    bar.style.width = `${share * 100}%`;
    const name = html("span", { title: machine }, machine);
    return html("li", {}, name, html("span", { class: "meter" }, bar), percent(share));
  });
  return card("Utilisation", html("ul", { class: "utilisation" }, ...rows));
}

/** @param {Report} report */
function figures({ metrics, objective, rescheduling, algorithm, stats }) {
  const own = Object.entries(metrics).flatMap(([name, value]) => {
    if (typeof value === "object" || name === objective.name) return [];
    return [[phrase(name), typeof value === "number" ? number(value) : String(value)]];
  });
  const rows = [
    ...own,
    ...(rescheduling
      ? [["If work were only pushed back", number(rescheduling.shifted_value)]]
      : []),
    ["Algorithm", algorithm],
    ["Stopped by", stats.stopped_by.replaceAll("_", " ")],
    ["Iterations", number(stats.iterations)],
    ["Threads, seed", `${stats.threads}, ${stats.seed}`],
  ].map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value)));
  return card("Figures", html("dl", { class: "figures" }, ...rows));
}

/**
 * @param {Instance} instance
 * @param {Report} report
 */
export function detailCards(instance, report) {
  const warnings = report.warnings.map((text) => html("li", {}, ...withCode(text)));
  return [
    utilisation(instance, report),
    figures(report),
    warnings.length > 0 && card("Warnings", html("ul", { class: "warnings" }, ...warnings)),
  ];
}
