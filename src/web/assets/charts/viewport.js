// The part of a picture that is on show. Two boards that share one move together.

export class Viewport extends EventTarget {
  start = 0;
  end = 1;
  /** How far the rows are scrolled, in pixels. */
  scroll = 0;
  /** @type {string | null} The group of items that is lit up. */
  group = null;
  #extent = 1;
  #finest = 1;

  get span() {
    return this.end - this.start;
  }

  get isWhole() {
    return this.start === 0 && this.end === this.#extent;
  }

  /**
   * Keeps a zoom that the user has chosen.
   * @param {{ extent: number, finest: number }[]} drawings
   */
  cover(drawings) {
    const wasWhole = this.isWhole;
    this.#extent = Math.max(...drawings.map(({ extent }) => extent));
    this.#finest = Math.min(...drawings.map(({ finest }) => finest));
    this.#show(this.start, wasWhole ? this.#extent : this.span);
  }

  fit() {
    this.#show(0, this.#extent);
  }

  /**
   * @param {number} factor Above 1 to come closer.
   * @param {number} [about] The point that stays where it is.
   */
  zoom(factor, about = this.start + this.span / 2) {
    const span = Math.max(this.span / factor, this.#finest);
    this.#show(about - ((about - this.start) * span) / this.span, span);
  }

  /** @param {number} share Of what is on show. */
  pan(share) {
    this.#show(this.start + share * this.span, this.span);
  }

  /** @param {number} at */
  reveal(at) {
    if (at < this.start || at >= this.end) this.#show(at - this.span / 2, this.span);
  }

  /** @param {Partial<Pick<Viewport, "start" | "end" | "scroll" | "group">>} change */
  set(change) {
    Object.assign(this, change);
    this.dispatchEvent(new Event("change"));
  }

  /**
   * @param {number} wanted
   * @param {number} span
   */
  #show(wanted, span) {
    const start = Math.max(0, Math.min(wanted, this.#extent - span));
    this.set({ start, end: Math.min(start + span, this.#extent) });
  }
}
