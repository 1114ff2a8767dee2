// Modal questions.

import { button, field, freshId, html } from "./dom.js";

/**
 * Whether the user agreed.
 * @param {string} question
 * @param {HTMLButtonElement} agree
 * @param {...Node} content
 * @returns {Promise<boolean>}
 */
function ask(question, agree, ...content) {
  const heading = html("h2", { id: freshId() }, question);
  const back = button("Back", () => dialog.close());
  const form = html(
    "form",
    {},
    heading,
    ...content,
    html("div", { class: "actions" }, back, agree),
  );
  const dialog = html("dialog", { "aria-labelledby": heading.id }, form);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    dialog.close("agreed");
  });
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "agreed");
    });
  });
}

/** @param {string} name */
export function confirmDeletion(name) {
  const warning = html("p", {}, `“${name}” and all its revisions will be removed for good.`);
  return ask("Delete this job?", html("button", { class: "danger" }, "Delete"), warning);
}

/**
 * Null if the user declines.
 * @param {boolean} wasRefused
 */
export async function askForKey(wasRefused) {
  const input = html("input", {
    type: "password",
    required: true,
    autocomplete: "off",
    // A header can carry nothing else.
    pattern: "[ -~]+",
    title: "ASCII letters, digits and punctuation",
  });
  const reason = wasRefused
    ? html("p", { class: "notice", role: "alert" }, "The service does not know that key.")
    : html("p", {}, "It is kept in this tab until you close it.");
  const agree = html("button", { class: "primary" }, "Continue");
  const agreed = await ask("This service needs a key", agree, reason, field("API key", input));
  return agreed ? input.value.trim() : null;
}
