// What a proposal would do, with its effect on the orders first.

import { counted, h, link, list } from "../dom.js";
import { grouped, groupedSentences } from "../grouping.js";
import { state } from "../state.js";
import { amountOf, when } from "../words.js";
import { troubledOrders } from "./outlooks.js";
import { noticeList, part } from "./overview.js";
import { followOrder, goToLoad } from "./selection.js";

/** @import { Data } from "../api.js" */
/** @import { Scene } from "../chart/scene.js" */

const SAID_BY_OUTLOOKS = ["CONCESSION_KIND_ORDER_LEFT_OUT", "CONCESSION_KIND_ORDER_LATE"];
const IN_TROUBLE = ["OUTLOOK_LATE", "OUTLOOK_NOT_PLANNED"];

const waitingLoads = () => state.loads.filter((load) => load.state === "LOAD_STATE_WAITING");

/** Where the plan in force has the loads that a proposal moves or drops. @param {Data} proposal @param {Scene} scene */
export function formerPlaces({ batches }, scene) {
  const bars = new Map(batches.map(({ load }, index) => [load, scene.barOf.get(`#${index}`)]));
  return waitingLoads()
    .map(({ loadId, machine, startTime, endTime }) => ({
      machine,
      start: Date.parse(startTime),
      end: Date.parse(endTime),
      bar: bars.get(loadId),
    }))
    .filter(({ machine, start, bar }) => bar?.machine !== machine || bar?.start !== start);
}

/** By how much a proposal delays an order's end. @param {Data} outlook */
const delayOf = ({ completionTime, previousCompletionTime }) =>
  Date.parse(completionTime) - Date.parse(previousCompletionTime) || 0;

/** @param {Data} proposal @param {Scene} scene */
export function describeProposal(proposal, scene) {
  const { plan, concessions, notices, findings, delays, made } = proposal;
  const { outlooks = [], violations = [], failure, promisedOrder } = plan;
  const why = [failure, ...findings].filter(Boolean);
  const shifted = outlooks.filter(delayOf).sort((a, b) => delayOf(b) - delayOf(a));
  const given = concessions.filter((/** @type {Data} */ { kind }) => !SAID_BY_OUTLOOKS.includes(kind));
  const isCalm = outlooks.length > 0 && outlooks.every((/** @type {Data} */ o) => o.state === "OUTLOOK_ON_TIME");
  const dates = delays.map((/** @type {Data} */ { order, dueTime }) => `${order}: ${when(dueTime)}`);
  return [
    part("Why there is no plan", why),
    part("Due dates that would work", dates),
    promisedOrder?.dueTime && part("The promise", promiseLines(proposal)),
    part(`It breaks ${counted(violations.length, "rule")}`, violations, violationList),
    isCalm && !violations.length && h("p.badge.good", "No order is late, short, at risk or left out"),
    troubledOrders(outlooks, "Left out"),
    part("Also given up", given, groupedSentences),
    part("Assumed or noticed", notices, noticeList),
    part("Orders that end at another time", shifted.map(shiftLine)),
    state.plant.releasedPlan && proposal.chart && moveParts(proposal, scene),
    part("Cheaper hours", proposal.cheaperHours ?? []),
    made && part("How it was made", [made], () => h("p.faint", made)),
  ];
}

/** @param {Data} proposal */
function promiseLines({ plan: { promisedOrder: terms, provenEarliest, outlooks = [] } }) {
  const others = /** @type {Data[]} */ (outlooks).filter(({ order }) => order !== terms.orderId);
  const later = others.filter((outlook) => delayOf(outlook) > 0);
  const harmed = others.filter((o) => IN_TROUBLE.includes(o.state) && (delayOf(o) > 0 || o.state !== o.previousState));
  const effect = later.length ? `${counted(later.length, "other order")} would end later` : "No other order ends later";
  const harm = harmed.length ? `, and ${harmed.length} would be late, later still or left out.` : ".";
  return [
    h("b", `${terms.orderId}, ${amountOf(terms)} × ${terms.item}, can ship by ${when(terms.dueTime)}.`),
    provenEarliest ? "No earlier date is possible, with pinned and frozen loads kept." : "An earlier date may exist.",
    later.length && !harmed.length ? `${effect}, but none after its due date.` : effect + harm,
    "Releasing this plan adds the order.",
  ];
}

/** @param {Data[]} violations */
const violationList = (violations) =>
  h(
    "div.bad",
    groupedSentences(violations, ({ message, batch, order }) => [
      `${message} `,
      batch === undefined ? order && link("Show", () => followOrder(order)) : link("Show", () => goToLoad(`#${batch}`)),
    ]),
  );

/** @param {Data} outlook */
function shiftLine(outlook) {
  const delay = delayOf(outlook);
  const by = ` ${state.clock.duration(Math.abs(delay))} ${delay > 0 ? "later" : "earlier"}`;
  return [link(outlook.order, () => followOrder(outlook.order)), by];
}

/** @param {Data} proposal @param {Scene} scene */
function moveParts({ moves, batches }, scene) {
  const before = new Map(waitingLoads().map((load) => [load.loadId, load]));
  const kept = new Set(batches.map((/** @type {Data} */ { load }) => load));
  const placeOf = (/** @type {Data} */ { machine, startTime }) => `${machine}, ${when(startTime)}`;
  const barOf = (/** @type {Data} */ { batch }) => /** @type {any} */ (scene.barOf.get(`#${batch}`));
  const line = (/** @type {Data} */ move) => {
    const [bar, old] = [barOf(move), before.get(batches[move.batch].load)];
    const place = `${bar.machine}, ${scene.clock.text(bar.start)}`;
    return [
      link(bar.labels[0] || bar.recipe, () => goToLoad(bar.key)),
      h("p", old ? `${placeOf(old)} → ${place}` : `New: ${place}`),
      h("p.faint", move.why),
    ];
  };
  const how = {
    text: (/** @type {Data} */ { why }) => why,
    ids: (/** @type {Data} */ move) => barOf(move).lots.map((/** @type {Data} */ { order }) => order),
    line,
    title: (/** @type {Data[]} */ group) => counted(group.length, "load"),
  };
  const dropped = [...before.values()].filter(({ loadId }) => !kept.has(loadId));
  const droppedLine = (/** @type {Data} */ load) => `${load.loadId}: ${placeOf(load)}`;
  return [
    part(`Moved or new: ${counted(moves.length, "load")}`, moves, () => grouped(moves, how)),
    part(`Dropped: ${counted(dropped.length, "load")}`, dropped, () => list(dropped.map(droppedLine))),
    !moves.length && !dropped.length && h("h2", "No load moves"),
  ];
}
