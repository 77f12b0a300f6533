// The order that is followed: how it fares, and its way through the shop.

import { call, listAll } from "../api.js";
import { relativesOf } from "../chart/journey.js";
import { holds } from "../chart/scene.js";
import { button, h, link, list } from "../dom.js";
import { changeOrder } from "../orders/forms.js";
import { followed, may, orderNamed, readPastSince, state } from "../state.js";
import { amountOf, OUTLOOKS, outlookText, when } from "../words.js";
import { outlooks } from "./figures.js";
import { heading } from "./load.js";
import { followOrder, goToLoad } from "./selection.js";

/** @import { Bar, Scene } from "../chart/scene.js" */

/** The order, even if it is closed, and when its first load ran. */
const recordOf = followed(async (id) => {
  const parent = state.plant.name;
  const [{ order }, { loads }] = await Promise.all([
    call("GetOrder", { name: `${parent}/orders/${id}` }),
    listAll("ListLoads", { parent, order: id }, "loads"),
  ]);
  return { order, began: Date.parse(loads[0]?.endTime) };
});

/** @param {Scene} scene @param {string} id */
export function describeOrder(scene, id) {
  const record = recordOf(id);
  const order = orderNamed(id) ?? record?.order;
  const outlook = outlooks().find((each) => each.order === id) ?? order?.outlook;
  const steps = scene.bars
    .filter((bar) => holds(bar, id))
    .flatMap((bar) => bar.lots.filter((lot) => lot.order === id).map((lot) => ({ bar, ...lot })))
    .sort((a, b) => a.bar.start - b.bar.start);
  const line = (/** @type {{ bar: Bar, step: number, quantity: string }} */ { bar, step, quantity }) => [
    link(`Step ${step + 1}, ${bar.machine}`, () => goToLoad(bar.key)),
    bar.state !== "waiting" && ` ${bar.state}, ${bar.assumed ? "assumed" : "reported"}`,
    h("p.faint", `${quantity}, ${scene.clock.range(bar.start, bar.end)}`),
  ];
  const ends =
    outlook?.completionTime && ` ${outlook.finished ? "It ended" : "It ends"} ${when(outlook.completionTime)}.`;
  const due = order?.terms.dueTime ? `due ${when(order.terms.dueTime)}` : "with no due date of its own";
  const { inputs, feeds } = relativesOf(scene, id);
  const related = (/** @type {string} */ verb, /** @type {string[]} */ ids) =>
    ids.length > 0 &&
    h(
      "p",
      verb,
      ids.map((other) => [" ", link(other, () => followOrder(other))]),
    );
  return [
    heading(id),
    order && h("p", `${amountOf(order.terms)} × ${order.terms.item}, ${due}`),
    related("Needs", inputs),
    related("Feeds", feeds),
    Object.entries(order?.terms.customFields ?? {}).map(([name, value]) => h("p.faint", `${name}: ${value}`)),
    outlook &&
      h("p", h(`b.${OUTLOOKS[outlook.state].kind}`, `${outlookText(outlook)}.`), ends, ` ${outlook.reason ?? ""}`),
    order &&
      may("plan") &&
      h(
        "div.toolbar",
        button("Change…", () => changeOrder(order)),
      ),
    record &&
      record.began < state.since &&
      h(
        "p",
        link("Show its earlier loads", () => readPastSince(record.began)),
      ),
    list(steps.map(line), 12),
  ];
}
