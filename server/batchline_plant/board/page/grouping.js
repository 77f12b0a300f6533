// Lists in which lines that differ only in their ids and figures stand together.

import { h, list } from "./dom.js";

const LEAST_GROUP = 3;
const FIGURES = /(?:\d[\d:,./-]*(?: (?:d|h|min|s)\b)?[ ,]*)+/g;
const DAYS = /\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b/g;

/**
 * @template Entry
 * @param {Entry[]} entries
 * @param {object} how
 * @param {(entry: Entry) => string} how.text What is compared.
 * @param {(entry: Entry) => string[]} [how.ids] Those in its text that do not count.
 * @param {(entry: Entry) => any} how.line
 * @param {(group: Entry[]) => any} how.title Stands for a group until that is opened.
 */
export function grouped(entries, { text, ids = () => [], line, title }) {
  const shapeOf = (/** @type {Entry} */ entry) =>
    ids(entry)
      .reduce((rest, id) => rest.replaceAll(id, ""), text(entry))
      .replace(FIGURES, "#")
      .replace(DAYS, "");
  const lines = [...Map.groupBy(entries, shapeOf)].flatMap(([key, group]) => {
    if (group.length < LEAST_GROUP) return group.map(line);
    const each = group.map((entry) => h("li", line(entry)));
    const summary = h("summary", title(group), h("p.faint", `Such as: ${text(group[0])}`));
    return h("details", { key }, summary, h("ul", each));
  });
  return list(lines);
}

/** Sentences with an optional `orders` or `order`, such as notices. @param {any[]} entries */
export const groupedSentences = (entries, line = (/** @type {any} */ { message }) => message) =>
  grouped(entries, {
    text: ({ message }) => message,
    ids: ({ order, orders = [order ?? ""] }) => orders,
    line,
    title: (group) => `${group.length} alike`,
  });
