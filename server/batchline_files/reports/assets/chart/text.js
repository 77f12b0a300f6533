// Builds elements from text. No id is ever read as markup.

/** @param {number} value */
export const number = (value) => value.toLocaleString("en", { useGrouping: "min2" });

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Node | (string | Node)[]} children Strings become text nodes.
 */
export function element(tag, children = [], className = "") {
  const node = document.createElement(tag);
  node.className = className;
  for (const child of [children].flat()) node.append(child);
  return node;
}

export function table(headings, rows) {
  const row = (tag, cells) =>
    element(
      "tr",
      cells.map((cell) => element(tag, cell)),
    );
  return element("table", [row("th", headings), ...rows.map((cells) => row("td", cells))]);
}

/** Whether an order is on time. `late` is null if the plan does not finish it. */
export function punctuality({ late }, clock) {
  if (late === 0) return "on time";
  return element("span", late === null ? "not finished by the plan" : `late by ${clock.duration(late)}`, "bad");
}
