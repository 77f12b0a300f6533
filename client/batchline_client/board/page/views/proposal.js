// What the solver has come back with, before it is accepted.

import { h, link, list } from "../dom.js";
import { store } from "../store.js";
import { followOrder, goToLoad } from "./plan.js";

const MOST_LINES = 60;

export function describeProposal({ sections, made, moves, orders, unchanged }) {
  const { clock } = store;
  const place = ({ machine, start }) => `${machine}, ${clock.text(start)}`;
  const move = ({ load, contents, from, to, why }) => [
    load === null ? contents : link(contents, () => goToLoad(load)),
    h(
      "p",
      from && to
        ? [h("s.faint", place(from)), h("br"), place(to)]
        : to
          ? `New: ${place(to)}`
          : `Dropped: ${place(from)}`,
    ),
    why && h("p.faint", why),
  ];
  const order = ({ id, change }) => [link(id, () => followOrder(id)), ` ${change}`];
  return [
    sections.map(([title, lines]) => [h("h2", title), list(lines.slice(0, MOST_LINES), lines.length)]),
    unchanged !== null && [
      h("h2", moves.length ? "What moved" : "Nothing moved"),
      moves.length > 0 && h("p.faint", "Dashed boxes show the old places."),
      list(moves.slice(0, MOST_LINES).map(move), moves.length),
    ],
    orders.length > 0 && [
      h("h2", "Orders that end at another time"),
      list(orders.slice(0, MOST_LINES).map(order), orders.length),
    ],
    made && [h("h2", "How it was made"), h("p.faint", made)],
  ];
}
