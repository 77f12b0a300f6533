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
 * The ids of the orders that this one needs, and of those that need it.
 * @type {(scene: Pick<Scene, "orders">, id: string) => {inputs: string[], feeds: string[]}}
 */
export const relativesOf = ({ orders }, id) => ({
  inputs: [...new Set(orders.get(id)?.inputs.map(({ order }) => order))],
  feeds: [...orders.values()].filter(({ inputs }) => inputs.some(({ order }) => order === id)).map((each) => each.id),
});

/**
 * For each input of the order, and each order that it feeds: the bar that ends the one, and the first that needs it.
 * @type {(scene: Scene, panel: Panel, order: string) => Bar[][]}
 */
export function inputLinksOf(scene, panel, id) {
  const barsOf = (order) => lotsOf(panel, order).filter(({ bar }) => bar.state !== "stopped");
  return [id, ...relativesOf(scene, id).feeds].flatMap((consumer) =>
    (scene.orders.get(consumer)?.inputs ?? [])
      .filter(({ order }) => consumer === id || order === id)
      .flatMap(({ order, step }) => {
        const made = barsOf(order).sort((a, b) => b.bar.end - a.bar.end)[0];
        const fed = barsOf(consumer).find((lot) => lot.step === step);
        return made && fed ? [[made.bar, fed.bar]] : [];
      }),
  );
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
  } else facts.append(". ");
  const { inputs, feeds } = relativesOf({ orders }, id);
  if (inputs.length) facts.append(` It needs ${inputs.join(", ")}.`);
  if (feeds.length) facts.append(` It feeds ${feeds.join(", ")}.`);
  const list = Object.assign(element("div", table(headings, lines), "scroll"), { tabIndex: 0 });
  return element("div", [title, facts, list]);
}
