// What a save is about to change, and what others have changed meanwhile.

import { h, list } from "../dom.js";

/** @import { Change } from "./rows.js" */

const SHOWN = 8;

/** @param {Change[]} changes */
export const changeList = (changes) =>
  [...Map.groupBy(changes, ({ table }) => table)].map(([table, some]) => [
    h("h3", table),
    list(
      some.map(({ kind, subject, detail }) => [`${kind} `, h("b", subject), detail && `: ${detail}`]),
      SHOWN,
    ),
  ]);

/** Nothing, if there are no lines. @param {string} title @param {string[]} lines */
export const section = (title, lines) => lines.length > 0 && [h("h3", title), list(lines, SHOWN)];
