// The main view: the chart, its tools, and the panel beside it.

import { extent, holds } from "/chart/rows.js";
import { solve } from "../dialogs/solve.js";
import { button, byId, counted, h, region, select, table } from "../dom.js";
import { isEditable, isTight, loads, selectedLoad, store, update } from "../store.js";
import { enableDragging } from "../timeline/dragging.js";
import { enableKeys, KEYS } from "../timeline/keys.js";
import { Timeline } from "../timeline/timeline.js";
import { showPanel } from "./panel.js";

const TIGHT = [
  [0, "not marked"],
  [1, "none at all"],
  [30, "under 30 min"],
  [60, "under 1 h"],
  [240, "under 4 h"],
  [1440, "under 1 day"],
];
const SIGNS = {
  setup: "Setup",
  closed: "Closed",
  down: "Down",
  frozen: "Frozen",
  fixed: "Done or fixed",
  pin: "Pinned",
  tight: "Little slack",
  trouble: "Late or breaks a rule",
  due: "Due",
};

export const timeline = new Timeline(
  byId("timeline"),
  "The plan. Arrow keys select a load, Shift and arrow keys move it, Enter drops it.",
);
enableDragging(timeline);
enableKeys(timeline);

export function showPlan() {
  const { state, scene, picture } = store;
  const laneOf = (machine) => scene.lanes.findIndex((lane) => lane.machine === machine);
  const moves = (scene && state.proposal?.moves) || [];
  byId("timeline").hidden = byId("tools").hidden = byId("legend").hidden = !scene;
  byId("no-plan").hidden = Boolean(scene);
  // Indexes in the state hold only for the picture of the same revision.
  const fresh = scene?.indexed.revision === state.revision;
  const indexes = (name, now) => (fresh ? new Set(now) : timeline.marks[name]);
  timeline.show(scene, {
    selected: selectedLoad(),
    order: store.order,
    pins: indexes("pins", state.pins),
    broken: indexes("broken", state.broken),
    moved: indexes(
      "moved",
      moves.map(({ load }) => load),
    ),
    left: moves.flatMap(({ from }) => (from ? [{ ...from, row: laneOf(from.machine) }] : [])),
    frozenUntil: state.frozenUntil,
    isTight,
  });
  region(byId("no-plan"), [store.pictures, state.task?.name, state.problems, isEditable()], emptyPlan);
  if (scene) {
    region(byId("tools"), [store.clock, picture.orders.map(({ id }) => id)], tools);
    if (document.activeElement !== byId("find")) byId("find").value = store.order ?? "";
    region(byId("legend"), scene.colours, legend);
  }
  showPanel();
}

export function goToLoad(index) {
  update({ tab: "plan", selected: index });
  if (selectedLoad()) timeline.reveal(selectedLoad());
}

export function followOrder(order) {
  update({ tab: "plan", order, selected: null });
  const own = loads().filter((load) => holds(load, order));
  if (!own.length) return;
  const [first, last] = extent(own);
  if (first < timeline.view[0] || last > timeline.view[1])
    timeline.setView(first - (last - first) / 4, last + (last - first) / 4);
}

function emptyPlan() {
  const { machines, orders } = store.picture;
  if (store.state.task) return h("h2", "Looking for a first plan…");
  if (store.state.problems.length)
    return [h("h2", "The plan cannot be drawn"), h("p", "The panel says why. Undo, replan or solve to go on.")];
  return [
    h("h2", "No plan yet"),
    h(
      "p",
      `The plant has ${counted(machines.length, "machine")} and ${counted(orders.length, "order")}. Plan these, or first drop today's ERP export on this page.`,
    ),
    button("Make a plan", solve, { kind: "primary", disabled: !isEditable() }),
  ];
}

function tools() {
  const { clock } = store;
  const width = () => timeline.view[1] - timeline.view[0];
  const days = (count) => () => {
    const first = timeline.view[0];
    timeline.setView(first, first + clock.ticks(count * 1440));
  };
  const oninput = ({ target: { value } }) => (store.scene.orders.has(value) || !value) && followOrder(value || null);
  const tight = clock.dated ? TIGHT : TIGHT.slice(0, 2);
  return [
    h("input", {
      id: "find",
      type: "search",
      placeholder: "Follow an order",
      ariaLabel: "Follow an order",
      oninput,
      onfocus: suggestOrders,
    }),
    h("datalist", { id: "order-ids" }),
    h(
      "label",
      "Little slack: ",
      select(tight, {
        value: clock.dated ? store.tight : 1,
        onchange: ({ target }) => update({ tight: Number(target.value) }),
      }),
    ),
    h("span.gap"),
    store.scene.now !== null && button("Now", () => timeline.pan(store.scene.now - width() / 20 - timeline.view[0])),
    clock.dated && [button("Day", days(1)), button("Week", days(7))],
    button("All", () => timeline.setView(...store.scene.span)),
    button("←", () => timeline.pan(-width() / 2), { ariaLabel: "Earlier", kind: "apart" }),
    button("→", () => timeline.pan(width() / 2), { ariaLabel: "Later" }),
    button("−", () => timeline.zoom(2), { ariaLabel: "Zoom out" }),
    button("+", () => timeline.zoom(0.5), { ariaLabel: "Zoom in" }),
  ];
}

function suggestOrders({ target }) {
  byId("order-ids").replaceChildren(...store.picture.orders.map(({ id }) => h("option", { value: id })));
  target.setAttribute("list", "order-ids");
}

function legend() {
  const swatch = ([recipe, colour]) => {
    const sign = h("i");
    sign.style.background = colour;
    return h("li", sign, recipe);
  };
  return [
    h(
      "ul.legend",
      Object.entries(SIGNS).map(([kind, text]) => h("li", h(`i.${kind}`), text)),
    ),
    h("details", h("summary", "Recipes"), h("ul.legend.card", store.scene.colours.map(swatch))),
    h("details", h("summary", "Keys"), h("div.card", table(["Key", "Does"], KEYS))),
  ];
}
