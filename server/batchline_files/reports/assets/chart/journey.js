// One order's way through its route.

import { dueOf, holds } from "./scene.js";
import { element, punctuality, table } from "./text.js";

/** @import { Bar, Panel, Scene } from "./scene.js" */

/**
 * The order's lots, each with its bar, by step and start.
 * @param {Panel} panel
 */
function lotsOf(panel, id) {
  return panel.bars
    .filter((bar) => holds(bar, id))
    .flatMap((bar) => bar.lots.filter(({ order }) => order === id).map((lot) => ({ ...lot, bar })))
    .sort((a, b) => a.step - b.step || a.bar.start - b.bar.start);
}

/**
 * The pairs of bars that hand the order's parts on. A record does not say which parts went where,
 * so a load is joined to the first later one of the next step.
 * @type {(panel: Panel, order: string) => Bar[][]}
 */
export function linksOf(panel, order) {
  const lots = lotsOf(panel, order);
  return lots.flatMap(({ bar, step, next }) => {
    if (next) return next.map((index) => [bar, panel.bars[index]]);
    const onward = bar.state !== "stopped" && lots.find((lot) => lot.step === step + 1 && lot.bar.start >= bar.end);
    return onward ? [[bar, onward.bar]] : [];
  });
}

/**
 * An element that lists the order's lots.
 * @type {(scene: Scene, panel: Panel, id: string) => HTMLElement}
 */
export function describeJourney({ clock, lanes, orders }, panel, id) {
  const title = element("h3", `${panel.name && `${panel.name}: `}${id}`);
  const [lots, order, due] = [lotsOf(panel, id), orders.get(id), dueOf(panel, id)];
  if (!lots.length) return element("div", [title, element("p", "No batch holds this order.", "bad")]);
  const lines = lots.map(({ bar, step, quantity }) => {
    const stage = lanes.find(({ machine }) => machine === bar.machine)?.stage ?? "";
    const others = [...new Set(bar.lots.map((lot) => lot.order))].filter((other) => other !== id);
    const shared = element("div", others.join(", "), "wrapped");
    const slack = bar.slack === null ? "" : clock.duration(bar.slack);
    return [
      String(step + 1),
      stage,
      bar.machine,
      clock.stamp(bar.start),
      clock.stamp(bar.end),
      quantity,
      slack,
      shared,
    ];
  });
  const headings = ["Step", "Stage", "Machine", "Start", "End", "Quantity", "Slack", "Shares with"];
  const outcome = due?.orders.find((each) => each.id === id);
  const facts = element(
    "p",
    order?.fields.map(([name, value]) => `${name}: ${value}. `),
  );
  if (order) facts.append(`${order.quantity} × ${order.item}`);
  if (due && outcome) {
    facts.append(`, due at ${clock.stamp(due.time)}, `, punctuality(outcome, clock), `. ${outcome.reason}`);
  }
  const list = Object.assign(element("div", table(headings, lines), "scroll"), { tabIndex: 0 });
  return element("div", [title, facts, list]);
}
