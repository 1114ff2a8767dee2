// The API key, which lasts as long as the tab.

import { askForKey } from "./dialogs.js";
import { button } from "./dom.js";

const STORED_AS = "taktd-key";

/** A browser that blocks site data throws here; the key then lasts until the next reload. */
function storage() {
  try {
    return window.sessionStorage;
  } catch {
    return null;
  }
}

let key = storage()?.getItem(STORED_AS) ?? null;
/** @type {Promise<boolean> | null} */
let question = null;

export const forgetButton = button(
  "Forget key",
  () => {
    storage()?.removeItem(STORED_AS);
    location.reload();
  },
  { class: "small", hidden: key === null },
);

export function currentKey() {
  return key;
}

/**
 * Whether there is another key to try. Requests that are refused together share one question.
 * @param {string | null} refused
 */
export async function replaceKey(refused) {
  if (key !== refused) return true;
  question ??= askForKey(refused !== null).then((answer) => {
    question = null;
    if (answer === null) return false;
    key = answer;
    storage()?.setItem(STORED_AS, key);
    forgetButton.hidden = false;
    return true;
  });
  return question;
}
