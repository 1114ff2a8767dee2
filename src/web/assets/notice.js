// A place for what went wrong.

import { Problem } from "./api.js";
import { button, fill, html, withCode } from "./dom.js";
import { count } from "./words.js";

/** @import { Fault } from "./types.js" */

/** @param {Fault} fault */
function faultItem({ pointer, detail }) {
  const place = pointer && html("code", { class: "pointer" }, pointer);
  return html("li", {}, place, pointer && " ", ...withCode(detail));
}

export class Notice {
  element = html("div", { role: "alert" });
  #shown = "";

  /** @param {unknown} error */
  show(error) {
    const message = error instanceof Error ? error.message : String(error);
    // A retry that fails in the same way is not announced again.
    if (message === this.#shown) return;
    this.#shown = message;
    const { faults = [], status = 0 } = error instanceof Problem ? error : {};
    const content = faults.length
      ? [
          html("strong", {}, `The request has ${count(faults.length, "fault")}.`),
          html("ul", {}, ...faults.map(faultItem)),
        ]
      : [html("p", { class: "sentence" }, ...withCode(message))];
    const retry = status === 401 && button("Enter a key", () => location.reload());
    fill(this.element, html("div", { class: "notice" }, ...content, retry));
  }

  clear() {
    this.#shown = "";
    fill(this.element);
  }

  /**
   * Runs `action` and shows its error. A second click meanwhile does nothing; the button is not
   * disabled for that, since it would lose the focus.
   * @param {Element} trigger
   * @param {() => Promise<unknown>} action
   */
  async attempt(trigger, action) {
    if (trigger.ariaBusy) return;
    trigger.ariaBusy = "true";
    this.clear();
    try {
      await action();
    } catch (error) {
      this.show(error);
    } finally {
      trigger.ariaBusy = null;
    }
  }
}
