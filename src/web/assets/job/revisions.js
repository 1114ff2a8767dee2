// The strip of a job's revisions, from which one is chosen.

import { button, fill, html } from "../dom.js";
import { interval, number } from "../words.js";

/** @import { Revision } from "../types.js" */

/** @param {Revision} revision */
function causeOf({ cause: { kind, failures } }) {
  const [first, ...others] = failures;
  if (!first) return "first plan";
  const outage = `${first.machine} down ${interval(first.at, first.at + first.duration)}`;
  const more = others.length ? ` and ${others.length} more` : "";
  return `${kind === "correction" ? "corrected: " : ""}${outage}${more}`;
}

export class RevisionStrip {
  /** @type {HTMLButtonElement[]} They outlive the updates, so that they keep the focus. */
  #buttons = [];
  #choose;
  element = html("div", { class: "revisions", role: "group", "aria-label": "Revisions" });

  /** @param {(revision: number) => void} choose */
  constructor(choose) {
    this.#choose = choose;
  }

  /**
   * @param {Revision[]} revisions
   * @param {number} shown
   */
  update(revisions, shown) {
    this.element.hidden = revisions.length < 2;
    for (const [position, entry] of revisions.entries()) {
      const { revision, objective } = entry;
      const isNew = position >= this.#buttons.length;
      const element = this.#buttons[position] ?? button("", () => this.#choose(revision));
      if (isNew) this.#buttons.push(this.element.appendChild(element));
      element.ariaPressed = String(revision === shown);
      const name = html("strong", {}, `Revision ${revision}`);
      fill(element, name, ` · ${number(objective?.value)}`, html("small", {}, causeOf(entry)));
      if (isNew && revision === shown) this.element.scrollLeft = this.element.scrollWidth;
    }
  }
}
