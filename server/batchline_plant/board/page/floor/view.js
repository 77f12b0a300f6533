// Draws one machine: what runs in it, what comes next, and what was reported from here.

import { Clock } from "../chart/clock.js";
import { withUnit } from "../chart/plant.js";
import { attempt, sentence } from "../dialogs.js";
import { button, counted, h } from "../dom.js";
import { entriesOf, isWaiting } from "./outbox.js";
import { askOperator, breakDown, finish, operator, reject, repair, start, takeBack } from "./reporting.js";
import { expected, machines, moveTo, now, station } from "./station.js";

/** @import { Data } from "../api.js" */
/** @import { Entry } from "./outbox.js" */

const EARLIER_IN_SIGHT = 2;
let isChoosing = false;
const clock = () => Clock.of(station.plant.model.clock);
const mayReport = () => station.plant.role !== "ROLE_VIEW";

/** @param {() => void} draw */
export function header(draw) {
  const { machine, plant } = station;
  const choose = () => {
    isChoosing = !isChoosing;
    draw();
  };
  return [
    h("div", h("h1", machine || "Batchline"), plant.name && h("p.faint", clock().text(now()))),
    machine && button("Machine", choose, { key: "machine", ariaExpanded: String(isChoosing) }),
    plant.name && mayReport() && button(operator() || "Your name", () => askOperator(), { key: "name" }),
  ];
}

export function body() {
  const entries = station.plant.name ? entriesOf(station.plant.name) : [];
  const banner = h("div", { role: "status" }, connection(entries.filter(isWaiting).length));
  if (!station.plant.name) return banner;
  if (isChoosing || !station.machine) return [banner, h("div", { key: "machines" }, machineChoice())];
  const { loads, breakdown } = expected();
  const inState = (/** @type {string[]} */ ...names) =>
    loads.filter(({ state }) => names.includes(state.slice("LOAD_STATE_".length)));
  const group = (/** @type {string} */ title, /** @type {Data[]} */ some, none = "") =>
    (some.length > 0 || none) &&
    h(
      "section",
      { key: title, ariaLabel: title },
      h("h2", title),
      some.length ? some.map((load) => card(load, title)) : h("p.faint", none),
    );
  const [next, ...later] = inState("WAITING");
  const earlier = inState("DONE", "STOPPED").reverse();
  return [
    banner,
    h("div", { key: "down" }, breakdown && downBanner(breakdown)),
    group("Running", inState("RUNNING")),
    group("Next", next ? [next] : [], "No load is planned for this machine."),
    mayReport() && !breakdown && h("div.taps", { key: "breakdown" }, button("Breakdown", breakDown)),
    entries.length > 0 &&
      h(
        "section",
        { key: "reports" },
        h("h2", "Reported from here"),
        h("div.card.reports", h("ul", entries.toReversed().map(entryLine))),
      ),
    group("Earlier", earlier.slice(0, EARLIER_IN_SIGHT)),
    earlier.length > EARLIER_IN_SIGHT &&
      h(
        "details",
        h("summary", "Earlier still"),
        earlier.slice(EARLIER_IN_SIGHT).map((load) => card(load, "Earlier")),
      ),
    group("Later", later),
  ];
}

/** @param {number} waiting */
function connection(waiting) {
  const { lost } = station;
  if (!lost) return false;
  const kept = waiting ? `${counted(waiting, "report")} ${waiting > 1 ? "are" : "is"} waiting on this device.` : "";
  const banner = (/** @type {string} */ kind, /** @type {string} */ title, /** @type {string} */ text) =>
    h(`div.banner.${kind}`, h("span", h("b", title), ` ${text}`));
  if (lost.isTemporary)
    return banner("warning", "No connection.", kept || "Reports are kept on this device until it is back.");
  const isLockedOut = lost.code === "unauthenticated" || lost.reason === "PLANT_NOT_FOUND";
  if (isLockedOut) return banner("bad", "This device is not signed in.", `Ask the planner for a new link. ${kept}`);
  return banner("bad", sentence(lost.message), kept);
}

function machineChoice() {
  const choose = (/** @type {string} */ machine) => () => {
    isChoosing = false;
    moveTo(machine);
  };
  return [
    h("h2", "Which machine?"),
    h(
      "div.taps.long",
      machines().map((id) => button(id, choose(id))),
    ),
  ];
}

/** @param {Data} breakdown */
function downBanner({ endTime }) {
  const until = endTime ? clock().text(Date.parse(endTime)) : "further notice";
  return h("div.banner.bad", h("span", h("b", `Down until ${until}`)), mayReport() && button("Running again", repair));
}

/** @param {Data} load @param {string} group */
function card(load, group) {
  const { loadId, state, assumed, startTime, endTime, message, lots = [] } = load;
  const items = new Map(station.plant.model.items?.map((/** @type {Data} */ item) => [item.id, item]));
  const itemOf = (/** @type {Data} */ { order }) =>
    /** @type {Data | undefined} */ (items.get(station.orders[order]?.item));
  const recipe = lots[0] && (itemOf(lots[0])?.route[lots[0].step ?? 0]?.recipe || itemOf(lots[0])?.id);
  const lotLine = (/** @type {Data} */ lot) =>
    h(
      "li",
      h("span", lot.order, h("span.faint", ` ${itemOf(lot)?.id ?? ""}, step ${(lot.step ?? 0) + 1}`)),
      h("b", withUnit(lot.quantity, itemOf(lot)?.quantityUnit)),
    );
  const hasBegun = state !== "LOAD_STATE_WAITING";
  const isRunning = state === "LOAD_STATE_RUNNING";
  const word = state.slice("LOAD_STATE_".length).toLowerCase();
  const mark = load.isWaiting ? "waiting to be sent" : assumed && "assumed";
  const tap = (/** @type {string} */ text, /** @type {() => unknown} */ action, isMain = false) =>
    button(text, action, { key: text, kind: isMain && "primary", ariaLabel: `${text} ${loadId}` });
  const taps = [
    (!hasBegun || assumed) && tap("Start", () => start(load), group === "Next"),
    (isRunning || assumed) && tap("Done", () => finish(load), isRunning),
    hasBegun &&
      lots.length > 0 && [tap("Scrap", () => reject("SCRAP", load)), tap("Rework", () => reject("REWORK", load))],
  ];
  return h(
    isRunning ? "article.card.running" : "article.card",
    { key: loadId },
    h(
      "div.top",
      h("h3", [loadId, recipe].filter(Boolean).join(" · ")),
      hasBegun && h(mark ? "span.badge.warning" : "span.badge.good", mark ? `${word}, ${mark}` : word),
    ),
    h("p", clock().range(Date.parse(startTime), Date.parse(endTime))),
    message && h("p.bad", message),
    h("ul", lots.map(lotLine)),
    mayReport() && h("div.taps", taps),
  );
}

/** @param {Entry} entry */
function entryLine(entry) {
  const { text, time, person, refusal, event, doubts = [] } = entry;
  const mark = refusal
    ? h("span.badge.bad", "refused")
    : event
      ? h("span.badge.good", "sent")
      : h("span.badge.warning", "waiting");
  const action = refusal ? "Dismiss" : "Take back";
  return h(
    "li",
    { key: entry.report.reportId },
    h(
      "div",
      text,
      " ",
      mark,
      h("p.faint", `${clock().text(time)} · ${person}`),
      refusal && h("p.bad", refusal),
      doubts.map((doubt) => h("p.warning", doubt)),
    ),
    button(action, () => attempt(() => takeBack(entry)), { ariaLabel: `${action}: ${text}` }),
  );
}
