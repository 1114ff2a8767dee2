// The form for a new job.

import { Problem, post } from "../api.js";
import { card, field, fill, html, options, title } from "../dom.js";
import { Notice } from "../notice.js";
import { FileOptions } from "./file-options.js";
import { Source } from "./source.js";

/** @import { Catalogue, Family, Job } from "../types.js" */

/**
 * @param {Family[]} families
 * @param {(family: Family) => void} choose
 */
function familyChoices(families, choose) {
  const choices = families.map((family, position) => {
    const radio = html("input", { type: "radio", name: "family", checked: position === 0 });
    radio.addEventListener("change", () => choose(family));
    const summary = html("small", {}, family.summary.replace(/\.$/, ""));
    return html("label", { class: "choice" }, radio, html("strong", {}, family.name), summary);
  });
  return html("div", { class: "choices", role: "radiogroup", "aria-label": "Family" }, ...choices);
}

/** What is left empty here stays as the request has it. */
class Settings {
  name = html("input", { placeholder: "optional" });
  #algorithm = html("select");
  #objective = html("select");
  #timeLimit = html("input", { type: "number", min: 0, step: "any", placeholder: "default" });
  #summary = html("small");

  /** @param {Catalogue["limits"]} limits */
  constructor(limits) {
    this.#timeLimit.max = String(limits.max_time_limit_seconds);
    this.element = html(
      "div",
      { class: "fields" },
      field("Name", this.name),
      field("Algorithm", this.#algorithm, this.#summary),
      field("Objective", this.#objective),
      field("Time limit in seconds", this.#timeLimit),
    );
  }

  /** @param {Family} family */
  offer({ algorithms, objectives }) {
    const names = algorithms.map(({ name }) => name);
    fill(this.#algorithm, ...options(names, "default"));
    fill(this.#objective, ...options(objectives, "default"));
    fill(this.#summary);
    this.#algorithm.onchange = () =>
      fill(this.#summary, algorithms[names.indexOf(this.#algorithm.value)]?.summary);
  }

  values() {
    return Object.entries({
      name: this.name.value,
      algorithm: this.#algorithm.value,
      objective: this.#objective.value,
      time_limit_seconds: this.#timeLimit.value,
    });
  }
}

/**
 * @param {Catalogue} catalogue
 * @param {AbortSignal} signal
 */
export function submitPage({ families, limits }, signal) {
  const [notice, settings] = [new Notice(), new Settings(limits)];
  const fileOptions = new FileOptions(signal);
  const source = new Source(signal, (file, before) => {
    if (["", before?.name].includes(settings.name.value)) settings.name.value = file?.name ?? "";
    fileOptions.reset(file !== null);
    notice.clear();
  });
  let familyName = "";

  /** @param {Family} family */
  function choose(family) {
    familyName = family.name;
    source.offerExample(family.example);
    settings.offer(family);
    fileOptions.offer(family.name);
    notice.clear();
  }

  async function submit() {
    const body = await source.body(limits.max_body_bytes);
    const given = [...settings.values(), ...fileOptions.values()].filter(([, value]) => value);
    try {
      const response = await post(`v1/${familyName}/jobs?${new URLSearchParams(given)}`, body);
      /** @type {Job} */
      const job = await response.json();
      if (!signal.aborted) location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      if (error instanceof Problem) {
        await fileOptions.askFor([error.message, ...error.faults.map(({ detail }) => detail)]);
      }
      throw error;
    }
  }

  const solve = html("button", { class: "primary" }, "Solve");
  const form = html(
    "form",
    { class: "stack" },
    card("Kind of problem", familyChoices(families, choose)),
    card("Instance", source.element, fileOptions.element),
    card(
      "Search",
      settings.element,
      notice.element,
      fileOptions.asked,
      html("div", { class: "actions" }, solve),
    ),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    notice.attempt(solve, submit);
  });
  if (families[0]) choose(families[0]);
  return [title("New job"), form];
}
