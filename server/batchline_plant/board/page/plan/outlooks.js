// The orders that are left out, late, short or at risk: by how much, and why.

import { lengthOf } from "../chart/clock.js";
import { counted, h, link } from "../dom.js";
import { grouped } from "../grouping.js";
import { state } from "../state.js";
import { OUTLOOKS, outlookText } from "../words.js";
import { followOrder } from "./selection.js";

/** @import { Data } from "../api.js" */

const RANKS = Object.keys(OUTLOOKS);

/** @param {Data} outlook */
const missed = ({ lateness, shortfall }) => lengthOf(lateness ?? shortfall);

/** Whether a proposal makes it worse than it was, where it was planned before. @param {Data} outlook */
const isWorse = ({ state: kind, previousState }) =>
  Boolean(state.plant.releasedPlan) && RANKS.indexOf(kind) < RANKS.indexOf(previousState);

/** @param {Data[]} outlooks @param {string} unplanned What to call the orders that have no plan. */
export function troubledOrders(outlooks, unplanned) {
  const byState = Map.groupBy(outlooks, (outlook) => outlook.state);
  return RANKS.slice(0, -1).map((name) => {
    const some = byState.get(name)?.sort((a, b) => missed(b) - missed(a));
    if (!some) return false;
    const { word, kind } = OUTLOOKS[name];
    const [worse, rest] = [some.filter(isWorse), some.filter((outlook) => !isWorse(outlook))];
    const heading = `${name === RANKS[0] ? unplanned : word}: ${counted(some.length, "order")}`;
    const lines = (/** @type {Data[]} */ entries) =>
      h("div", grouped(entries, { text: ({ reason = "" }) => reason, ids: ({ order }) => [order], line, title }));
    const parts = worse.length
      ? [h("h3", "Worse than before"), lines(worse), rest.length > 0 && [h("h3", "The others"), lines(rest)]]
      : lines(rest);
    return h("div", { key: name }, h(`h2.${kind}`, heading), parts);
  });
}

/** @param {Data} outlook */
function line(outlook) {
  const { order, reason, previousState } = outlook;
  const before = isWorse(outlook) && ` (was ${OUTLOOKS[previousState].word.toLowerCase()})`;
  const amount = missed(outlook) > 0 && h(`span.${OUTLOOKS[outlook.state].kind}`, ` ${outlookText(outlook)}`);
  return [link(order, () => followOrder(order)), amount, before, h("p.faint", reason)];
}

/** @param {Data[]} group */
function title(group) {
  const lengths = group.map(missed);
  const [least, most] = [Math.min(...lengths), Math.max(...lengths)].map((length) => state.clock.duration(length));
  const by = lengths[0] > 0 ? `, by ${least === most ? least : `${least} to ${most}`}` : "";
  return `${counted(group.length, "order")}${by}`;
}
