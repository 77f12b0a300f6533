// Builds elements. Strings become text nodes, so no id is ever read as markup.

import { number } from "/chart/text.js";

export const byId = (id) => document.getElementById(id);
const present = (children) => children.flat(Infinity).filter(Boolean);
export const fill = (node, ...children) => node.replaceChildren(...present(children));

// `tag` may carry classes, as in "p.faint". An object after it holds the element's properties.
export function h(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  fill(node, children);
  return Object.assign(node, properties);
}

export const button = (text, onclick, { kind, ...properties } = {}) =>
  h(kind ? `button.${kind}` : "button", { type: "button", onclick, ...properties }, text);
export const link = (text, onclick) => button(text, onclick, { kind: "link" });

// Each option is a text, or a pair of value and text.
export function select(options, properties = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const known = pairs.some(([value]) => String(value) === String(properties.value));
  return h(
    "select",
    known ? properties : { ...properties, value: pairs[0]?.[0] },
    pairs.map(([value, text]) => h("option", { value }, text)),
  );
}

export const table = (headings, rows) =>
  h(
    "table",
    h(
      "thead",
      h(
        "tr",
        headings.map((text) => h("th", text)),
      ),
    ),
    h(
      "tbody",
      rows.map((cells) =>
        h(
          "tr",
          cells.map((cell) => h("td", cell)),
        ),
      ),
    ),
  );

export const list = (items, total = items.length) =>
  h(
    "ul",
    items.map((item) => h("li", item)),
    total > items.length && h("li.faint", `and ${number(total - items.length)} more`),
  );

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

const shownFacts = new WeakMap();

// Rebuilds a node only when its facts have changed, and gives the keyboard's focus back.
export function region(node, facts, build) {
  const text = JSON.stringify(facts);
  if (shownFacts.get(node) === text) return;
  shownFacts.set(node, text);
  const controls = () => [...node.querySelectorAll("button, select, input")];
  const place = controls().indexOf(document.activeElement);
  fill(node, build());
  controls()[place]?.focus();
}

// For screen readers.
export const speak = (text) => fill(byId("spoken"), text);

let toastTimer;
export function toast(lines, kind = "bad") {
  fill(
    byId("toast"),
    h(
      `div.${kind}`,
      lines.map((line) => h("p", line)),
    ),
  );
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(byId("toast")), kind === "bad" ? 10_000 : 5000);
}

export function chooseFile(onChosen) {
  const input = h("input", { type: "file", onchange: () => input.files[0] && onChosen(input.files[0]) });
  input.click();
}
