// What a chart's marks mean.

import { html } from "../dom.js";

/** @param {{ style: string, meaning: string }[]} marks Repeats are listed once. */
export function legend(marks) {
  const meanings = new Map(marks.map(({ style, meaning }) => [style, meaning]));
  const entries = [...meanings].map(([style, meaning]) =>
    html("li", {}, html("span", { class: `mark ${style}` }), meaning),
  );
  return html("ul", { class: "legend", "aria-label": "Legend" }, ...entries);
}
