// The plan's card: its chart, under that of the revision before, and the form for a failure.

import { Board } from "../charts/board.js";
import { Gantt } from "../charts/gantt.js";
import { followKeyboard, followPointer, ZOOM_STEP } from "../charts/gestures.js";
import { Grid } from "../charts/grid.js";
import { legend } from "../charts/legend.js";
import { Viewport } from "../charts/viewport.js";
import { button, card, fill, freshId, html } from "../dom.js";
import { FailureForm } from "./failure-form.js";
import { RevisionStrip } from "./revisions.js";

/** @import { Spot } from "../charts/types.js" */
/** @import { JobFeed } from "./feed.js" */

const HELP = "Drag to pan, Ctrl + wheel to zoom. Keys: arrows to move, + − 0 to zoom";

/** @param {Viewport} viewport */
function zoomButtons(viewport) {
  const closer = button("+", () => viewport.zoom(ZOOM_STEP), { "aria-label": "Zoom in" });
  const further = button("−", () => viewport.zoom(1 / ZOOM_STEP), { "aria-label": "Zoom out" });
  const fit = button("Fit", () => viewport.fit());
  return html("div", { class: "joined zoom" }, further, closer, fit);
}

export class PlanCard {
  #viewport = new Viewport();
  #captions = { before: html("h3"), after: html("h3") };
  #legend = html("div");
  #feed;
  #takesFailures;
  #strip;
  #form;
  #before;
  #after;

  /**
   * @param {JobFeed} feed
   * @param {boolean} takesFailures
   * @param {AbortSignal} signal
   */
  constructor(feed, takesFailures, signal) {
    this.#feed = feed;
    this.#takesFailures = takesFailures;
    this.#strip = new RevisionStrip((revision) => feed.choose(revision));
    this.#form = new FailureForm(
      feed.path,
      () => this.#showDraft(),
      () => {
        for (const board of [this.#before, this.#after]) board.choose(null);
        feed.choose(null);
      },
    );
    this.#before = new Board(this.#viewport, signal);
    this.#after = new Board(this.#viewport, signal);
    const help = html("small", { id: freshId() }, HELP, takesFailures && ", Enter for a failure");
    for (const board of [this.#before, this.#after]) {
      followPointer(board, (spot) => this.#propose(spot, false));
      followKeyboard(board, (spot) => this.#propose(spot, true));
      board.scroller.setAttribute("aria-describedby", help.id);
    }
    this.element = card(
      "Plan",
      zoomButtons(this.#viewport),
      this.#strip.element,
      this.#captions.before,
      this.#before.element,
      this.#captions.after,
      this.#after.element,
      html("div", { class: "under-chart" }, this.#legend, help),
      this.#form.element,
    );
    this.element.classList.add("plan");
    this.element.hidden = true;
  }

  update() {
    const { instance, plans, revisions, showsNewest } = this.#feed;
    const { revision, report, previous } = plans;
    this.element.hidden = !report?.solution;
    if (!report?.solution) return;
    const { files } = report.solution;
    const after = files ? new Grid(instance, files) : new Gantt(instance, report, previous);
    const before = previous?.solution ? new Gantt(instance, previous, null) : null;
    for (const part of [this.#before.element, this.#captions.before, this.#captions.after]) {
      part.hidden = before === null;
    }
    if (before) {
      before.coming = revisions[revision - 1]?.cause.failures ?? [];
      this.#before.show(before, "Before");
      fill(this.#captions.before, "Before ", html("small", {}, `revision ${revision - 1}`));
      fill(this.#captions.after, "After ", html("small", {}, `revision ${revision}`));
    }
    this.#after.show(after, before ? "After" : "Plan");
    const drawings = before ? [after, before] : [after];
    this.#viewport.cover(drawings);
    fill(this.#legend, legend(drawings.flatMap((drawing) => drawing.legend)));
    this.#strip.update(revisions, revision);
    this.#form.element.hidden = !(this.#takesFailures && showsNewest);
    if (this.#takesFailures) this.#form.offer(after.rows.map(({ label }) => label));
    this.#showDraft();
  }

  /**
   * @param {Spot} spot
   * @param {boolean} isByKeyboard
   */
  #propose({ row, at }, isByKeyboard) {
    const { drawing } = this.#after;
    if (this.#form.element.hidden || !(drawing instanceof Gantt)) return;
    // A click is no more precise than a pixel, so its time is rounded to about that.
    const digits = Math.floor(3 - Math.log10(this.#viewport.span));
    const decimals = drawing.hasWholeTimes ? 0 : Math.max(0, Math.min(digits, 6));
    /** @param {number} time */
    const rounded = (time) => Number(time.toFixed(decimals));
    const duration = rounded(Number((drawing.extent / 10).toPrecision(1))) || 1;
    const machine = drawing.rows[row]?.label ?? "";
    this.#form.propose({ machine, at: isByKeyboard ? at : rounded(at), duration }, isByKeyboard);
  }

  #showDraft() {
    const { drawing } = this.#after;
    const draft = this.#form.element.hidden ? null : this.#form.draft();
    if (drawing instanceof Gantt) drawing.coming = draft ? [draft] : [];
    this.#after.repaint();
  }
}
