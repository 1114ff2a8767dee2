// What a file cannot say for itself. Each option's choices and help come from the API's spec.

import { get } from "../api.js";
import { field, fill, html, options, withCode } from "../dom.js";
import { phrase } from "../words.js";

/** @import { QueryParameter } from "../types.js" */
/** @typedef {{ paths: Record<string, { post: { parameters: QueryParameter[] } }> }} Spec */

const NAMES = [
  ...["format", "instance", "sheet", "rows", "header", "decimal", "delimiter", "encoding"],
  ...["columns", "sheets", "time_unit", "starts_at", "date_order", "bandwidth"],
  ...["ignore_columns", "machines", "permutation", "speeds", "preemptive_only", "horizon"],
  ...["transfer", "min_batch_size", "max_batch_size", "record", "max_files", "max_total_size"],
];

/**
 * Nothing if the option belongs to another family, whose name then opens its description.
 * @param {QueryParameter} parameter
 * @param {string} family
 */
function optionField({ name, description = "", schema }, family) {
  const [, owner = family, help = ""] = /^(?:`([\w-]+)`: )?(.*)$/s.exec(description) ?? [];
  if (owner !== family) return [];
  const choices = schema.type === "boolean" ? ["true", "false"] : schema.enum;
  const type = schema.type === "string" ? "text" : "number";
  const control = choices
    ? html("select", {}, ...options(choices, ""))
    : html("input", { type, step: schema.type === "number" && "any" });
  const hint = html("small", { class: "sentence" }, ...withCode(help));
  return [{ name, control, element: field(phrase(name), control, hint) }];
}

export class FileOptions {
  #family = "";
  #signal;
  /** @type {Promise<Spec> | undefined} */
  #spec;
  /** @type {ReturnType<typeof optionField>} */
  #fields = [];
  #ready = Promise.resolve();
  #list = html("div", { class: "fields" });
  element = html("details", { hidden: true }, html("summary", {}, "File options"), this.#list);
  /** The options that the service has asked for, which stand beside its message. */
  asked = html("div", { class: "fields" });

  /** @param {AbortSignal} signal */
  constructor(signal) {
    this.#signal = signal;
  }

  /** @param {string} family */
  offer(family) {
    this.#family = family;
    this.reset(!this.element.hidden);
  }

  /** @param {boolean} hasFile */
  reset(hasFile) {
    this.element.hidden = !hasFile;
    this.#fields = [];
    fill(this.asked);
    if (hasFile) this.#ready = this.#build();
  }

  async #build() {
    try {
      this.#spec ??= get("openapi.json", this.#signal);
      const route = (await this.#spec).paths[`/v1/${this.#family}/jobs`];
      if (this.element.hidden) return;
      this.#fields = (route?.post.parameters ?? [])
        .filter((parameter) => parameter.in === "query" && NAMES.includes(parameter.name))
        .flatMap((parameter) => optionField(parameter, this.#family));
      fill(this.#list, ...this.#fields.map(({ element }) => element));
    } catch {
      this.#spec = undefined;
      fill(this.#list, "The options could not be loaded. Choose the file again to retry.");
    }
  }

  /**
   * Brings forward the options that `messages` name, as `?rows` or as `?rows=tasks`.
   * @param {string[]} messages
   */
  async askFor(messages) {
    await this.#ready;
    const mentions = messages.join(" ").matchAll(/`\?([a-z_]+)/g);
    const names = [...mentions].map(([, name]) => name);
    const wanted = this.#fields.filter(({ name }) => names.includes(name));
    this.asked.append(...wanted.map(({ element }) => element));
    wanted[0]?.control.focus();
  }

  values() {
    return this.#fields.map(({ name, control }) => [name, control.value]);
  }
}
