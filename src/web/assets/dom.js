// Builds elements. Strings always become text nodes, so that no id or name is read as markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined>} Attributes */

/**
 * @template {Element} Target
 * @param {Target} target
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function build(target, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) {
      target.setAttribute(name, value === true ? "" : String(value));
    }
  }
  fill(target, ...children);
  return target;
}

/**
 * Replaces the children of `target`, and leaves out those that are absent.
 * @param {Element} target
 * @param {...Child} children
 */
export function fill(target, ...children) {
  target.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 */
export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

let idsGiven = 0;

export function freshId() {
  idsGiven += 1;
  return `element-${idsGiven}`;
}

/**
 * @param {string} text
 * @param {() => unknown} action
 * @param {Attributes} [attributes]
 */
export function button(text, action, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", action);
  return element;
}

/**
 * A control under its label.
 * @param {string} label
 * @param {HTMLElement} control
 * @param {HTMLElement} [hint]
 */
export function field(label, control, hint) {
  control.id = freshId();
  if (hint) {
    hint.id = freshId();
    control.setAttribute("aria-describedby", hint.id);
  }
  return html("div", { class: "field" }, html("label", { for: control.id }, label), control, hint);
}

/**
 * @param {string[]} values
 * @param {string} [blank] What an empty choice, listed first, stands for.
 */
export function options(values, blank) {
  const listed = values.map((value) => new Option(value, value));
  return blank === undefined ? listed : [new Option(blank, ""), ...listed];
}

/**
 * @param {string} title
 * @param {...Child} children
 */
export function card(title, ...children) {
  const heading = html("h2", { id: freshId() }, title);
  return html("section", { class: "card", "aria-labelledby": heading.id }, heading, ...children);
}

/**
 * The page's heading, which takes the focus so that a screen reader announces the new view.
 * @param {string} text
 */
export function title(text) {
  document.title = `${text} · taktd`;
  return html("h1", { tabindex: -1 }, text);
}

/**
 * A message of the service, with the parts in backticks set as code.
 * @param {string} message
 */
export function withCode(message) {
  return message.split(/`([^`]+)`/).map((part, at) => (at % 2 ? html("code", {}, part) : part));
}
