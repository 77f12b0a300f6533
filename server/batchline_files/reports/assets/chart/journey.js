// One order's way through its route.

import { dueOf } from "./rows.js";
import { inView } from "./shapes.js";
import { element, punctuality, table } from "./text.js";

const MOST_LINKS = 300;

// The order's lots in one plan, each with its batch, by step and start.
function lotsOf(panel, id) {
  return panel.bars
    .flatMap((bar) => bar.lots.filter(({ order }) => order === id).map((lot) => ({ ...lot, bar })))
    .sort((a, b) => a.step - b.step || a.bar.start - b.bar.start);
}

// Lines between the batches that hand the followed order's parts on.
export function linkTrace(scene, view) {
  const pairs = scene.panels
    .flatMap((panel) =>
      lotsOf(panel, view.order).flatMap(({ bar, next }) => next.map((index) => [bar, panel.bars[index]])),
    )
    .filter(([from, to]) => inView(view, Math.min(from.end, to.start), Math.max(from.end, to.start)));
  const links = pairs.length > MOST_LINKS ? [] : pairs;
  return {
    type: "scatter",
    mode: "lines",
    name: "links",
    x: links.flatMap(([from, to]) => [from.end, to.start, null]),
    y: links.flatMap(([from, to]) => [from.row, to.row, null]),
    line: { color: scene.ink.picked, width: 1.5 },
    hoverinfo: "skip",
  };
}

// Returns an element that lists the order's lots.
export function describeJourney(scene, panel, id) {
  const { item, quantity, fields } = scene.orders.get(id);
  const title = element("h3", `${panel.name && `${panel.name}: `}${id}`);
  const due = dueOf(panel, id);
  if (!due) return element("div", [title, element("p", "No batch holds this order.", "bad")]);
  const outcome = due.orders.find((order) => order.id === id);
  const lines = lotsOf(panel, id).map(({ bar, step, quantity }) => {
    const { stage, machine } = scene.lanes[bar.lane];
    const others = [...new Set(bar.lots.map(({ order }) => order))].filter((order) => order !== id);
    const shared = element("div", others.join(", "), "wrapped");
    const slack = bar.slack === null ? "" : bar.text.slack;
    return [String(step), stage, machine, bar.text.start, bar.text.end, quantity, slack, shared];
  });
  const headings = ["Step", "Stage", "Machine", "Start", "End", "Quantity", "Slack", "Shares with"];
  const own = fields.map(([name, value]) => `${name}: ${value}. `).join("");
  const facts = `${own}${quantity} × ${item}, due at ${due.when}, `;
  return element("div", [
    title,
    element("p", [facts, punctuality(outcome), `. ${outcome.reason}`]),
    element("div", table(headings, lines), "scroll"),
  ]);
}
