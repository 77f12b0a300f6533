// Beside the chart, while nothing is picked: what needs the planner's eye.

import { attempt } from "../dialogs.js";
import { button, counted, h, link, list } from "../dom.js";
import { groupedSentences } from "../grouping.js";
import { changeBreakdown, removeBreakdown, reportRepair } from "../reports/forms.js";
import { reportLine } from "../reports/lines.js";
import { may, now, state } from "../state.js";
import { lastPart, machines, when } from "../words.js";
import { setPins } from "./editing.js";
import { outlooks } from "./figures.js";
import { troubledOrders } from "./outlooks.js";
import { goToLoad } from "./selection.js";
import { replan } from "./solving.js";

/** @import { Data } from "../api.js" */

export const needsReplan = () => state.orders.some(({ outlook }) => outlook?.state === "OUTLOOK_NOT_PLANNED");

/** Nothing, if there are no lines. @param {string} title @param {any[]} entries @param {(entries: any[]) => any} draw */
export const part = (title, entries, draw = list) =>
  entries.length > 0 && h("div", { key: title }, h("h2", title), draw(entries));

/** @param {Data[]} notices */
export const noticeList = (notices) =>
  groupedSentences(notices, ({ message, load }) => [message, " ", load && link("Show", () => goToLoad(load))]);

export function overview() {
  const down = state.breakdowns.filter(({ endTime }) => !endTime || Date.parse(endTime) > now());
  const pinned = state.loads.filter((load) => "pin" in load);
  const unpin = may("plan") && link("Unpin all", () => attempt(() => setPins(pinned, false)));
  return [
    state.plant.releasedPlan ? standing() : firstStep(),
    part("Down", down.map(breakdownLine)),
    part("To check", state.notices, noticeList),
    state.plant.releasedPlan && troubledOrders(outlooks(), "Not planned"),
    part("Latest reports", state.reports.map(reportLine)),
    part("Pinned", pinned, () => h("p", `${counted(pinned.length, "load")}. `, unpin)),
    state.inForce && part("Cheaper hours", state.inForce.cheaperHours),
    state.inForce && part("About this plan", [state.inForce], aboutPlan),
    state.plant.releasedPlan && h("p.hint", "Click a load to see what is in it, or to say what happened to it."),
  ];
}

function firstStep() {
  const has = `${counted(machines().length, "machine")} and ${counted(state.orders.length, "order")}`;
  return h(
    "div",
    h("h2", "No plan is in force yet"),
    h("p", `The plant has ${has}. Plan these, or first drop today's ERP export on this page.`),
    may("plan") && h("div.toolbar", button("Make a plan", replan, { kind: "primary" })),
  );
}

function standing() {
  const text = needsReplan() ? "The plan does not finish every order" : "The plan finishes every open order";
  return h("div", h(needsReplan() ? "p.badge.bad" : "p.badge.good", { role: "status" }, text));
}

/** @param {Data[]} views */
function aboutPlan([{ plan, made, concessions }]) {
  const waived = concessions.filter((/** @type {Data} */ { kind }) => kind === "CONCESSION_KIND_WAIT_WAIVED");
  const text = `Plan ${lastPart(plan.name)}, released ${when(plan.releaseTime)}. ${made}`;
  return [h("p.faint", text), h("div.warning", groupedSentences(waived))];
}

/** @param {Data} breakdown */
function breakdownLine(breakdown) {
  const { machine, startTime, endTime } = breakdown;
  const actions = [
    link("Running again", () => attempt(() => reportRepair(machine))),
    link("Change…", () => attempt(() => changeBreakdown(breakdown))),
    link("Remove…", () => removeBreakdown(breakdown)),
  ];
  return [
    h("b", machine),
    ` from ${when(startTime)} until ${when(endTime) || "further notice"}`,
    may("report") && h("p.choices", actions),
  ];
}
