// Builds and updates elements. Strings become text nodes, so nobody's text is ever read as markup.

/** @typedef {Record<string, any>} Properties */

/** @type {WeakMap<Node, Properties>} The properties that each element was last given. */
const given = new WeakMap();
const TYPED = ["value", "checked", "open"];

/** @param {any[]} children */
const present = (children) =>
  children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));

/**
 * @param {any} node
 * @param {string} name
 * @param {any} value
 */
function set(node, name, value) {
  if (name === "key") return;
  if (!name.includes("-") && name !== "list") node[name] = value ?? (name.startsWith("on") ? null : "");
  else if (value === undefined || value === null) node.removeAttribute(name);
  else node.setAttribute(name, value);
}

/**
 * Makes an element. An object after the tag holds its properties, and names with a hyphen are
 * attributes. The other arguments are its children: nodes, texts, lists of them, or false for none.
 * @param {string} tag It may carry classes, as in "p.faint".
 * @param {...any} children
 * @returns {any}
 */
export function h(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  if (classes.length) node.className = classes.join(" ").trim();
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  node.append(...present(children));
  for (const [property, value] of Object.entries(properties)) {
    if (value !== undefined) set(node, property, value);
  }
  given.set(node, properties);
  return node;
}

/**
 * Replaces an element's children.
 * @param {Element} node
 * @param {...any} children
 */
export const fill = (node, ...children) => node.replaceChildren(...present(children));

/**
 * Makes an element's children look like new ones, but keeps the elements that are there. So the
 * focus, the scrolling, an open `details` and what is half typed all stay. Children are matched by
 * their tag and their `key` property, in order. A handler must not use the element that it was made
 * with, which may never reach the page: it has `event.currentTarget`.
 * @param {Element} node
 * @param {...any} children
 */
export function patch(node, ...children) {
  /** @param {Node} child */
  const kindOf = (child) => `${child.nodeName} ${given.get(child)?.key ?? ""}`;
  const old = Map.groupBy([...node.childNodes].reverse(), kindOf);
  const kept = present(children).map((child) => {
    const match = old.get(kindOf(child))?.pop();
    return match ? update(match, child) : child;
  });
  for (const child of [...old.values()].flat()) child.remove();
  /** @type {Node | null} */
  let place = node.firstChild;
  for (const child of kept) {
    if (child === place) place = child.nextSibling;
    else node.insertBefore(child, place);
  }
}

/**
 * @param {any} node
 * @param {any} wanted
 */
function update(node, wanted) {
  if (node === wanted) return node;
  if (node instanceof Text) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return node;
  }
  const [before, after] = [given.get(node), given.get(wanted)];
  if (!before || !after) {
    node.replaceWith(wanted);
    return wanted;
  }
  const isTyping =
    node === document.activeElement && node.matches("textarea, input:not([type=checkbox], [type=radio])");
  if (node.className !== wanted.className) node.className = wanted.className;
  patch(node, [...wanted.childNodes]);
  for (const name of Object.keys({ ...before, ...after })) {
    if (before[name] !== after[name] && !(isTyping && TYPED.includes(name))) set(node, name, after[name]);
  }
  given.set(node, after);
  return node;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @param {any} text
 * @param {(event: any) => unknown} onclick
 * @param {Properties} properties With `kind`, its class.
 */
export const button = (text, onclick, { kind, ...properties } = {}) =>
  h(kind ? `button.${kind}` : "button", { type: "button", onclick, ...properties }, text);

/**
 * A button that looks like a link.
 * @param {any} text
 * @param {(event: any) => unknown} onclick
 */
export const link = (text, onclick) => button(text, onclick, { kind: "link" });

/**
 * @param {any[]} options Each is a text, or a pair of value and text.
 * @param {Properties} properties
 */
export function select(options, properties = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const known = pairs.some(([value]) => String(value) === String(properties.value));
  return h(
    "select",
    known ? properties : { ...properties, value: pairs[0]?.[0] },
    pairs.map(([value, text]) => h("option", { value }, text)),
  );
}

/**
 * @param {string[]} headings An empty one is for a column of buttons.
 * @param {any[]} rows Each is a list of cells, or a `tr`.
 */
export function table(headings, rows) {
  /** @param {any[]} cells */
  const row = (cells) =>
    h(
      "tr",
      cells.map((cell) => h("td", cell)),
    );
  const heading = (/** @type {string} */ text) => h("th", { scope: "col" }, text || h("span.unseen", "Actions"));
  const head = h("tr", headings.map(heading));
  return h(
    "table",
    h("thead", head),
    h(
      "tbody",
      rows.map((each) => (Array.isArray(each) ? row(each) : each)),
    ),
  );
}

/**
 * A list that shows its first few items, and opens in full.
 * @param {any[]} items
 */
export function list(items, shown = 5) {
  /** @param {any[]} some */
  const bullets = (some) =>
    h(
      "ul",
      some.map((item) => h("li", item)),
    );
  if (items.length <= shown + 1) return bullets(items);
  const more = h("summary", `${number(items.length - shown)} more`);
  return [bullets(items.slice(0, shown)), h("details", more, bullets(items.slice(shown)))];
}

/** @param {number | string} value */
export const number = (value) => Number(value).toLocaleString("en", { maximumFractionDigits: 6 });

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
