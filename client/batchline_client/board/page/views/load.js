// The selected load, and what can be done with it.

import { moveLot, moveTo } from "../dialogs/move.js";
import { recordLoad } from "../dialogs/record.js";
import { button, h, link } from "../dom.js";
import { isEditable, isTight, machineOf, named, store, tryTo } from "../store.js";
import { LOT_TYPE } from "../timeline/dragging.js";
import { canMove } from "../timeline/ghost.js";
import { heading } from "./panel.js";
import { followOrder } from "./plan.js";

export function describeLoad(load) {
  const { length, setup, slack, load: contents, needs } = load.text;
  const pinned = store.state.pins.includes(load.index);
  const pin = () => tryTo("pin", named(load));
  const ahead = load.start >= (store.scene.now ?? 0);
  return [
    heading(`${machineOf(load)} · ${load.recipe}`),
    h("p", h("b", store.clock.range(load.start, load.end))),
    h("p", `Runs for ${length}${load.setup ? `, after a setup of ${setup}` : ""}`),
    h("p", `${Math.round(100 * load.fill)}% full: ${contents}`),
    needs && h("p", `Takes ${needs}`),
    load.slack !== null &&
      h(isTight(load) ? "p.tight" : "p", load.slack ? `May overrun by ${slack}` : "Must not overrun"),
    load.fixed && h("p.faint", ahead ? "Fixed in the plant's file" : "Done or running"),
    load.troubles
      .filter((trouble) => !store.state.violations.some(({ message }) => message === trouble))
      .map((trouble) => h("p.bad", trouble)),
    isEditable() &&
      h(
        "div.toolbar",
        !load.fixed && [button(pinned ? "Unpin" : "Pin", pin), button("Move…", () => moveTo(load))],
        load.fixed && ahead && button("Unpin", pin),
        button("What happened…", () => recordLoad(load)),
      ),
    h("h3", "In this load"),
    h(
      "ul.lots",
      load.lots.map((lot, index) => describeLot(load, lot, index)),
    ),
    canMove(load) && h("p.hint", "Drag an order from this list onto another load."),
  ];
}

function describeLot(load, { order, quantity, step }, index) {
  const ondragstart = ({ dataTransfer }) =>
    dataTransfer.setData(LOT_TYPE, JSON.stringify({ ...named(load), lot: index }));
  return h(
    "li",
    { draggable: canMove(load), ondragstart },
    h(
      "div",
      link(order, () => followOrder(order)),
      h("p.faint", `${quantity} × ${store.scene.orders.get(order).item}, step ${step}`),
    ),
    canMove(load) && button("Move…", () => moveLot(load, index), { ariaLabel: `Move ${order} to another load` }),
  );
}
