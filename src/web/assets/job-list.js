// The list of jobs, with its filters and pages.

import { get } from "./api.js";
import { button, field, fill, html, options, title } from "./dom.js";
import { repeat } from "./live.js";
import { Notice } from "./notice.js";
import { badge, gap, isFinished, jobName, moment, number, phrase, STATUSES } from "./words.js";

/** @import { Catalogue, Job } from "./types.js" */

const PAGE_SIZE = 25;
const COLUMNS = ["Job", "Status", "Outcome", "Objective", "Gap", "Submitted"];

/** A row outlives the refreshes, so that its link keeps the focus. */
class JobRow {
  #shown = "";
  #cells = COLUMNS.slice(1).map(() => html("td"));

  /** @param {Job} job */
  constructor(job) {
    const link = html("a", { href: `#/jobs/${job.id}` }, jobName(job));
    const family = html("small", {}, job.family, job.execution && ` on ${job.execution.cluster}`);
    this.element = html("tr", {}, html("th", { scope: "row" }, link, family), ...this.#cells);
  }

  /** @param {Job} job */
  update(job) {
    const text = JSON.stringify(job);
    if (text === this.#shown) return;
    this.#shown = text;
    const figures = (isFinished(job) ? undefined : job.progress) ?? job.objective;
    const contents = [
      [badge(job.status)],
      [job.outcome ?? "–", job.revision > 1 && html("small", {}, `revision ${job.revision}`)],
      [number(figures?.value), job.objective && html("small", {}, phrase(job.objective.name))],
      [gap(figures)],
      [moment(job.created_at)],
    ];
    for (const [column, cell] of this.#cells.entries()) fill(cell, ...(contents[column] ?? []));
  }
}

class JobTable {
  #body = html("tbody");
  /** @type {Map<string, JobRow>} */
  #rows = new Map();
  element = html(
    "table",
    { class: "jobs", "aria-label": "Jobs", hidden: true },
    html("thead", {}, html("tr", {}, ...COLUMNS.map((name) => html("th", { scope: "col" }, name)))),
    this.#body,
  );

  /** @param {Job[]} jobs */
  update(jobs) {
    const rows = new Map(jobs.map((job) => [job.id, this.#rows.get(job.id) ?? new JobRow(job)]));
    for (const [id, row] of this.#rows) if (!rows.has(id)) row.element.remove();
    for (const [position, job] of jobs.entries()) {
      const [row, present] = [rows.get(job.id), this.#body.rows.item(position)];
      row?.update(job);
      if (row && row.element !== present) this.#body.insertBefore(row.element, present);
    }
    this.#rows = rows;
    this.element.hidden = jobs.length === 0;
  }
}

/**
 * @param {URLSearchParams} address The filters, and the cursor of each page up to this one.
 * @param {Catalogue} catalogue
 * @param {AbortSignal} signal
 */
export function jobList(address, catalogue, signal) {
  const families = catalogue.families.map((family) => family.name);
  const filters = Object.entries({
    status: html("select", {}, ...options(STATUSES, "any")),
    family: html("select", {}, ...options(families, "any")),
    cluster: html("input", { type: "search", placeholder: "any" }),
  });
  let cursors = address.getAll("cursor");
  /** @type {string | null} */
  let nextCursor = null;
  let polling = new AbortController();

  const [notice, table] = [new Notice(), new JobTable()];
  const empty = html("p", { class: "empty" }, "Loading…");
  const newer = button("Newer", () => turnTo(cursors.slice(0, -1)));
  const older = button("Older", () => nextCursor && turnTo([...cursors, nextCursor]));
  const pageNumber = html("span", { role: "status" });
  const pager = html("div", { class: "actions pager", hidden: true }, pageNumber, newer, older);

  /**
   * @param {URLSearchParams} query
   * @param {AbortSignal} signal
   */
  async function load(query, signal) {
    /** @type {{ jobs: Job[], next_cursor: string | null }} */
    const page = await get(`v1/jobs?${query}`, signal);
    nextCursor = page.next_cursor;
    notice.clear();
    table.update(page.jobs);
    const isNarrowed = query.size > 1;
    empty.textContent = isNarrowed
      ? "No job matches."
      : "There are no jobs yet. Start with an example, or with a file of your own.";
    empty.hidden = page.jobs.length > 0;
    newer.disabled = cursors.length === 0;
    older.disabled = nextCursor === null;
    pager.hidden = newer.disabled && older.disabled;
    const text = `Page ${cursors.length + 1}`;
    if (pageNumber.textContent !== text) pageNumber.textContent = text;
    return false;
  }

  /** @param {string[]} path */
  function turnTo(path) {
    [cursors, nextCursor] = [path, null];
    const chosen = filters.flatMap(([name, { value }]) => (value ? [[name, value]] : []));
    const pages = cursors.map((cursor) => ["cursor", cursor]);
    const kept = new URLSearchParams([...chosen, ...pages]);
    history.replaceState(null, "", kept.size ? `#/?${kept}` : "#/");
    const query = new URLSearchParams([...chosen, ...pages.slice(-1), ["limit", `${PAGE_SIZE}`]]);
    polling.abort();
    polling = new AbortController();
    repeat(
      (signal) => load(query, signal),
      (error) => notice.show(error),
      AbortSignal.any([signal, polling.signal]),
    );
  }

  for (const [name, control] of filters) {
    control.value = address.get(name) ?? "";
    control.addEventListener("input", () => turnTo([]));
  }
  turnTo(cursors);
  const create = html("a", { class: "button primary", href: "#/new" }, "New job");
  const fields = filters.map(([name, control]) => field(phrase(name), control));
  return [
    html("div", { class: "heading" }, title("Jobs"), create),
    notice.element,
    html(
      "div",
      { class: "card" },
      html("div", { class: "fields filters", role: "search" }, ...fields),
      table.element,
      empty,
      pager,
    ),
  ];
}
