// The picked load: as it is planned or as it ran, what was reported on it, and what can be done with it.

import { listAll } from "../api.js";
import { factsOf, titleOf } from "../chart/describe.js";
import { LOT_TYPE } from "../chart/dragging.js";
import { attempt } from "../dialogs.js";
import { button, h, link, list } from "../dom.js";
import { reportOnLoad } from "../reports/forms.js";
import { reportLine } from "../reports/lines.js";
import { followed, may, state } from "../state.js";
import { moveLoad, moveLot, togglePin } from "./editing.js";
import { followOrder, pick } from "./selection.js";

/** @import { Bar, Scene } from "../chart/scene.js" */

const reportsOn = followed((load) =>
  listAll("ListEvents", { parent: state.plant.name, kind: "EVENT_KIND_REPORT", load }, "events"),
);

/** @param {string} text */
export const heading = (text) =>
  h(
    "div.heading",
    h("h2", text),
    button("×", () => pick(), { ariaLabel: "Close details", kind: "quiet" }),
  );

/** @param {Scene} scene @param {Bar} bar */
export function describeLoad(scene, bar) {
  const { load } = bar;
  const canMove = may("plan") && !bar.fixed;
  const reports = (load && reportsOn(load.loadId)?.events) ?? [];
  return [
    heading(titleOf(bar)),
    factsOf(scene, bar).map((fact, index) => h("p", index ? fact : h("b", fact))),
    bar.troubles.map((trouble) => h("p.bad", trouble)),
    h(
      "div.toolbar",
      load && may("report") && button("What happened…", () => reportOnLoad(load)),
      canMove && load && button(bar.pinned ? "Unpin" : "Pin", () => attempt(() => togglePin(bar))),
      canMove && button("Move…", () => moveLoad(bar)),
    ),
    h("h3", "In this load"),
    h(
      "ul.lots",
      bar.lots.map((_, index) => describeLot(scene, bar, index, canMove)),
    ),
    reports.length > 0 && [h("h3", "Reports"), list(reports.map(reportLine))],
    canMove && h("p.hint", "Drag the load to move it, or an order from this list onto another load."),
  ];
}

/** @param {Scene} scene @param {Bar} bar @param {number} lot @param {boolean} canMove */
function describeLot(scene, bar, lot, canMove) {
  const { order, quantity, step } = bar.lots[lot];
  const item = scene.orders.get(order)?.item;
  const ondragstart = (/** @type {DragEvent} */ { dataTransfer }) =>
    dataTransfer?.setData(LOT_TYPE, JSON.stringify({ key: bar.key, lot }));
  return h(
    "li",
    { draggable: canMove, ondragstart },
    h(
      "div",
      link(order, () => followOrder(order)),
      h("p.faint", `${quantity}${item ? ` × ${item}` : ""}, step ${step + 1}`),
    ),
    canMove && button("Move…", () => moveLot(scene, bar, lot), { ariaLabel: `Move ${order} to another load` }),
  );
}
