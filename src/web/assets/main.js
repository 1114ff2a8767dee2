// Shows the view that the address's fragment names.

import { get } from "./api.js";
import { fill, html, title } from "./dom.js";
import { jobPage } from "./job/page.js";
import { jobList } from "./job-list.js";
import { forgetButton } from "./key.js";
import { repeat } from "./live.js";
import { Notice } from "./notice.js";
import { submitPage } from "./submit/page.js";

/** @import { Catalogue } from "./types.js" */

const main = document.querySelector("main") ?? document.body;
/** @type {Catalogue | undefined} */
let catalogue;
let view = new AbortController();

/**
 * @param {Catalogue} catalogue
 * @param {AbortSignal} signal
 */
async function render(catalogue, signal) {
  const [path = "", query] = location.hash.slice(1).split("?");
  const section = `#${path || "/"}`;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === section ? "page" : null;
  }
  const id = /^\/jobs\/([\w-]+)$/.exec(path)?.[1];
  if (id) return jobPage(id, catalogue, signal);
  if (section === "#/new") return submitPage(catalogue, signal);
  if (section === "#/") return jobList(new URLSearchParams(query), catalogue, signal);
  return [title("There is no such page"), html("a", { href: "#/" }, "See the jobs")];
}

function navigate() {
  view.abort();
  view = new AbortController();
  const { signal } = view;
  const notice = new Notice();
  fill(main, notice.element);
  const open = async () => {
    catalogue ??= /** @type {Catalogue} */ (await get("v1/families", signal));
    const content = await render(catalogue, signal);
    signal.throwIfAborted();
    fill(main, ...content);
    main.querySelector("h1")?.focus({ preventScroll: true });
    return true;
  };
  repeat(open, (error) => notice.show(error), signal);
}

document.querySelector("header")?.append(forgetButton);
window.addEventListener("hashchange", navigate);
navigate();
