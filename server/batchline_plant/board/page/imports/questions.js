// Asks what an export's unknown items and statuses mean, and shows what has been answered.

import { counted, h, select, table } from "../dom.js";
import { state } from "../state.js";

/** @import { Data } from "../api.js" */
/** @import { Answer } from "./memory.js" */

const MEANINGS = [
  ["OPEN", "Open: plan it"],
  ["ON_HOLD", "On hold"],
  ["SKIPPED", "Done or cancelled"],
];
const ORDERS_NAMED = 4;

/**
 * @param {Data[]} questions Each has a kind, a word, and the orders that wait for it.
 * @param {(answer: Answer) => unknown} onAnswer
 * @param {Answer[]} given Answers that are not remembered yet.
 */
export function questionTable(questions, onAnswer, given = []) {
  const items = (state.plant.model.items ?? []).map((/** @type {Data} */ { id }) => [id, id]);
  const rows = questions.map(({ kind, word, orders = [], meaning = null }) => {
    const choices = kind === "item" ? [["", "Not made here: leave it out"], ...items] : MEANINGS;
    const chosen = given.findLast((answer) => answer.kind === kind && answer.word === word) ?? { meaning };
    const label = `${kind === "item" ? "Item" : "Status"} “${word}”`;
    const box = select(
      [[null, "Not settled"], ...choices].map(([value, text]) => [JSON.stringify(value), text]),
      {
        ariaLabel: label,
        value: JSON.stringify(chosen.meaning),
        onchange: (/** @type {any} */ event) =>
          onAnswer({ kind, word, meaning: JSON.parse(event.currentTarget.value) }),
      },
    );
    const more = orders.length > ORDERS_NAMED ? ` and ${counted(orders.length - ORDERS_NAMED, "other")}` : "";
    const named = orders.slice(0, ORDERS_NAMED).join(", ") + more;
    return h("tr", { key: label }, h("td.prose", label), h("td", box), h("td.prose", named));
  });
  return h("div.questions", table(["The export says", "It means", "Orders that wait"], rows));
}

/** The remembered answers, as questions. @param {Data} memory @returns {Data[]} */
export const answered = ({ items, statuses }) =>
  Object.entries({ status: statuses, item: items }).flatMap(([kind, answers]) =>
    answers.map((/** @type {string[]} */ [word, meaning]) => ({ kind, word, meaning })),
  );
