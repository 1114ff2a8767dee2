// Where a new job's instance comes from: an example in an editor, or a file.

import { button, field, fill, html } from "../dom.js";
import { count } from "../words.js";

const LINE_LETTERS = 110;

/**
 * JSON with each short list or object on one line, as people write it.
 * @param {unknown} value
 * @returns {string}
 */
function layOut(value, indent = "") {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const isList = Array.isArray(value);
  const parts = Object.entries(value).map(
    ([key, part]) => (isList ? "" : `${JSON.stringify(key)}: `) + layOut(part, `${indent}  `),
  );
  const [open, close] = isList ? "[]" : "{}";
  const line = `${open}${parts.join(", ")}${close}`;
  if (indent.length + line.length <= LINE_LETTERS && !line.includes("\n")) return line;
  return `${open}\n${parts.map((part) => `${indent}  ${part}`).join(",\n")}\n${indent}${close}`;
}

export class Source {
  /** @type {File | null} */
  #file = null;
  #example = "";
  /** Edited examples, which are kept while the user looks at another family's. */
  #drafts = new Map([["", ""]]);
  #editor = html("textarea", { rows: 14, spellcheck: "false", wrap: "off", autocapitalize: "off" });
  #editorField = field("Or edit this example", this.#editor);
  #picker = html("input", { type: "file", hidden: true });
  #caption = html("span", { role: "status" });
  #browse = button("Choose a file", () => this.#picker.click());
  #remove = button("Remove the file", () => this.#take(null));
  #zone = html("div", { class: "drop-zone" }, this.#caption, this.#browse, this.#remove);
  #onFile;
  element = html("div", { class: "stack" }, this.#zone, this.#picker, this.#editorField);

  /**
   * @param {AbortSignal} signal
   * @param {(file: File | null, before: File | null) => void} onFile
   */
  constructor(signal, onFile) {
    this.#onFile = onFile;
    this.#picker.addEventListener("change", () => {
      this.#take(this.#picker.files?.[0] ?? this.#file);
      // Otherwise the same file, corrected, could not be chosen again.
      this.#picker.value = "";
    });
    /** @param {DragEvent} event */
    const drag = (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      this.#zone.classList.toggle("active", event.type === "dragover");
      if (event.type === "drop") this.#take(event.dataTransfer.files[0] ?? this.#file);
    };
    for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
      window.addEventListener(type, drag, { signal });
    }
    this.#show();
  }

  /** @param {File | null} file */
  #take(file) {
    this.#onFile(file, this.#file);
    this.#file = file;
    this.#show();
    this.#browse.focus();
  }

  #show() {
    const file = this.#file;
    const [text, detail] = file
      ? [file.name, count(file.size, "byte")]
      : ["Drop a file here", "JSON, CSV, TSV, xlsx or a benchmark format"];
    fill(this.#caption, html("strong", {}, text), html("small", {}, detail));
    this.#remove.hidden = file === null;
    this.#editorField.hidden = file !== null;
  }

  /** @param {object} example */
  offerExample(example) {
    this.#drafts.set(this.#example, this.#editor.value);
    this.#example = layOut(example);
    this.#editor.value = this.#drafts.get(this.#example) ?? this.#example;
  }

  /** @param {number} mostBytes */
  async body(mostBytes) {
    if (!this.#file) return this.#editor.value;
    // A browser reports a refusal in the middle of an upload as a broken connection.
    if (this.#file.size > mostBytes) {
      throw new Error(`The file is larger than the limit of ${count(mostBytes, "byte")}.`);
    }
    const bytes = await this.#file.arrayBuffer().catch(() => {
      throw new Error("The file cannot be read. If it has changed, choose it again.");
    });
    return new Blob([bytes]);
  }
}
