// The main view: the figures, the chart with its tools, and the panel beside it.

import { DAY, MINUTE } from "../chart/clock.js";
import { LOT_TYPE } from "../chart/dragging.js";
import { legend } from "../chart/legend.js";
import { isBar } from "../chart/scene.js";
import { KEYS, Timeline } from "../chart/timeline.js";
import { attempt, toast } from "../dialogs.js";
import { button, fill, h, patch, table } from "../dom.js";
import { may, now, readPastSince, state } from "../state.js";
import { editPlan, togglePin } from "./editing.js";
import { figures } from "./figures.js";
import { describeLoad } from "./load.js";
import { describeOrder } from "./order.js";
import { overview } from "./overview.js";
import { describeProposal, formerPlaces } from "./proposal.js";
import { drawnProposal, followOrder, pick, picked, pickedBar, sceneWith } from "./selection.js";

/** @import { Scene } from "../chart/scene.js" */

const LITTLE_SLACK = 30 * MINUTE; // the chart marks a load with less
const panel = h("aside.card", { ariaLabel: "Details", tabIndex: 0 });

export const timeline = new Timeline(h("div"), {
  label: "The plan. Arrow keys select a load, Enter opens it, Shift and arrow keys move it.",
  onSelect(subject) {
    if (isBar(subject)) pick(subject.key);
    else if (subject) followOrder(subject.orders[0].id);
    else pick();
  },
  onOpen: () => panel.querySelector(".toolbar button")?.focus(),
  canMove: (bar) => may("plan") && !bar.fixed,
  onStuck: (bar) => may("plan") && toast([`That load ${bar.load ? "has begun: report what happened" : "is fixed"}.`]),
  onMove: (bar, { machine, start }) =>
    attempt(() => editPlan(drawnProposal(), bar, { machine, startTime: new Date(start) })),
  onPin: (bar) => may("plan") && attempt(() => togglePin(bar)),
  onDrop(into, dropped) {
    const { key, lot } = JSON.parse(dropped.getData(LOT_TYPE));
    const bar = timeline.scene.barOf.get(key);
    if (bar && bar !== into) attempt(() => editPlan(drawnProposal(), bar, { lot, into }));
  },
  onEarlier: readPastSince,
});

/** @type {import("../tabs.js").Tab} */
export const planTab = {
  id: "plan",
  label: "Plan",
  mount(section) {
    const [top, tools, key, recipes] = [h("div.figures"), h("div.toolbar"), h("div.key"), h("ul.legend.card")];
    const showRecipes = () => fill(recipes, [...timeline.scene.colours].map(swatch));
    const signs = h("div");
    fill(
      key,
      signs,
      h("details", { ontoggle: showRecipes }, h("summary", "Recipes"), recipes),
      h("details", h("summary", "Keys"), h("div.card", table(["Key", "Does"], KEYS))),
    );
    fill(tools, toolbar());
    fill(section, top, h("div.split", h("div.card.chart", tools, timeline.element, key), panel));
    return () => {
      const scene = sceneWith(drawnProposal());
      patch(top, figures());
      patch(signs, signsOf(scene));
      drawChart(scene);
      patch(panel, details(scene));
    };
  },
};

/** @param {Scene} scene */
function signsOf({ blocked, levels }) {
  /** @type {Parameters<typeof legend>[0]} */
  const kinds = ["setup", "down", "reported", "assumed", "planned", "pin", "tight", "trouble", "due"];
  if (blocked.length) kinds.push("blocked");
  if (levels.some(({ kind }) => kind === "price")) kinds.push("price");
  return legend(kinds);
}

/** @param {Scene} scene */
function drawChart(scene) {
  const [proposal, bar] = [drawnProposal(), pickedBar(scene)];
  const keysOf = (entries = /** @type {any[]} */ ([])) => new Set(entries.map(({ batch }) => `#${batch}`));
  timeline.show(scene, {
    selected: bar?.key,
    order: picked.order,
    moved: keysOf(state.plant.releasedPlan && proposal?.moves),
    broken: keysOf(proposal?.plan.violations),
    left: proposal ? formerPlaces(proposal, scene) : [],
    isTight: ({ slack, fixed }) => !fixed && slack !== null && slack < LITTLE_SLACK,
  });
  if (!picked.isNew) return;
  picked.isNew = false;
  if (bar) timeline.reveal(bar);
  else timeline.revealOrder(picked.order);
}

/** @param {Scene} scene */
function details(scene) {
  const bar = pickedBar(scene);
  if (bar) return h("div", { key: bar.key }, describeLoad(scene, bar));
  if (picked.order !== null) return h("div", { key: picked.order }, describeOrder(scene, picked.order));
  const { proposal } = state;
  const isAnswered = proposal && proposal.plan.state !== "PLAN_STATE_SOLVING";
  return isAnswered ? h("div", { key: proposal.plan.name }, describeProposal(proposal, scene)) : h("div", overview());
}

function toolbar() {
  const width = () => timeline.view[1] - timeline.view[0];
  const days = (/** @type {number} */ count) => () =>
    timeline.setView(timeline.view[0], timeline.view[0] + count * DAY);
  const ids = h("datalist", { id: "order-ids" });
  const find = {
    type: "search",
    placeholder: "Follow an order",
    ariaLabel: "Follow an order",
    list: ids.id,
    onfocus: () =>
      fill(
        ids,
        [...timeline.scene.orders.keys()].map((value) => h("option", { value })),
      ),
    oninput({ target: { value } }) {
      if (timeline.scene.orders.has(value)) followOrder(value);
      else if (!value) pick();
    },
  };
  return [
    h("input", find),
    ids,
    h("span.gap"),
    button("Now", () => timeline.pan(now() - width() / 8 - timeline.view[0])),
    state.clock.dated && [button("Day", days(1)), button("Week", days(7))],
    button("Ahead", () => timeline.setView(now() - (timeline.scene.span[1] - now()) / 20, timeline.scene.span[1])),
    button("←", () => timeline.pan(-width() / 2), { ariaLabel: "Earlier" }),
    button("→", () => timeline.pan(width() / 2), { ariaLabel: "Later" }),
    button("−", () => timeline.zoom(2), { ariaLabel: "Zoom out" }),
    button("+", () => timeline.zoom(0.5), { ariaLabel: "Zoom in" }),
  ];
}

/** @param {string[]} entry */
function swatch([recipe, colour]) {
  const sign = h("i");
  sign.style.background = colour;
  return h("li", sign, recipe);
}
