// Reports a machine's failure. The chart fills in the machine and the time.

import { post } from "../api.js";
import { field, fill, freshId, html, options } from "../dom.js";
import { Notice } from "../notice.js";

/** @import { Failure } from "../types.js" */

function timeInput() {
  return html("input", { type: "number", min: 0, step: "any", required: true });
}

export class FailureForm {
  #machine = html("select");
  #at = timeInput();
  #duration = timeInput();
  #interrupted = html(
    "select",
    {},
    new Option("resumes", "resume"),
    new Option("restarts", "restart"),
    new Option("does what is best", "best"),
  );
  #onDraft;

  /**
   * @param {string} path The job's.
   * @param {() => void} onDraft
   * @param {() => void} onReported
   */
  constructor(path, onDraft, onReported) {
    this.#onDraft = onDraft;
    const notice = new Notice();
    const heading = html("h3", { id: freshId() }, "Report a failure");
    const report = html("button", { class: "primary" }, "Report and replan");
    this.element = html(
      "form",
      { class: "failure", "aria-labelledby": heading.id },
      html("div", {}, heading, html("small", {}, "Click the chart where a machine goes down.")),
      html(
        "div",
        { class: "fields" },
        field("Machine", this.#machine),
        field("Down at", this.#at),
        field("Down for", this.#duration),
        field("Interrupted work", this.#interrupted),
        report,
      ),
      notice.element,
    );
    this.element.addEventListener("input", onDraft);
    this.element.addEventListener("submit", (event) => {
      event.preventDefault();
      const failure = { ...this.draft(), interrupted: this.#interrupted.value };
      notice.attempt(report, async () => {
        await post(`${path}/failures`, JSON.stringify(failure));
        this.#at.value = "";
        onDraft();
        onReported();
      });
    });
  }

  /** @param {string[]} machines They are the same in every revision. */
  offer(machines) {
    if (this.#machine.length === 0) fill(this.#machine, ...options(machines));
  }

  /**
   * @param {Failure} failure Its duration is only taken where the user has given none.
   * @param {boolean} takesFocus
   */
  propose({ machine, at, duration }, takesFocus) {
    this.#machine.value = machine;
    this.#at.value = String(at);
    this.#duration.value ||= String(duration);
    this.#onDraft();
    if (!takesFocus) return;
    this.#duration.focus();
    this.#duration.select();
  }

  /** @returns {Failure | null} */
  draft() {
    const [at, duration] = [this.#at.valueAsNumber, this.#duration.valueAsNumber];
    return at >= 0 && duration >= 0 ? { machine: this.#machine.value, at, duration } : null;
  }
}
