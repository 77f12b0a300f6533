// The operator's reports. Each is stored on the device first, and then sent.

import { call, Refusal } from "../api.js";
import { HOUR } from "../chart/clock.js";
import { ask, field, mistake, row, tick } from "../dialogs.js";
import { button, h, select } from "../dom.js";
import { add, forget } from "./outbox.js";
import { now, refresh, station } from "./station.js";

/** @import { Data } from "../api.js" */
/** @import { Entry } from "./outbox.js" */

export const operator = () => localStorage.getItem("operator") ?? "";

/** Other tabs are told of a change to the storage, but not the one that made it. */
const redraw = () => dispatchEvent(new Event("storage"));

/** @param {() => unknown} then */
export function askOperator(then = () => {}) {
  const box = h("input", { name: "person", required: true, pattern: ".*\\S.*", maxLength: 128, value: operator() });
  ask("Who is at this machine?", field("Your name", box, "Your reports carry it."), {
    submit({ person }) {
      localStorage.setItem("operator", person.trim());
      redraw();
      then();
    },
  });
}

/** @param {string} kind @param {Data} fields @param {string} text */
function report(kind, fields, text, time = now()) {
  if (!operator()) return askOperator(() => report(kind, fields, text, time));
  add({
    plant: station.plant.name,
    person: operator(),
    text,
    time,
    report: { kind: `REPORT_KIND_${kind}`, ...fields },
  });
  redraw();
  refresh();
}

/** @param {Data} load */
export const start = ({ loadId }) => report("STARTED", { load: loadId }, `${loadId} started`);

/**
 * Asks a question that one tap answers.
 * @param {string} title @param {string} text @param {Record<string, () => unknown>} answers
 */
function choose(title, text, answers) {
  const choice = ([label, act]) =>
    button(label, () => {
      close();
      act();
    });
  const { close } = ask(title, [h("p", text), h("div.taps.long", Object.entries(answers).map(choice))]);
}

/** @param {Data} load */
export function finish({ loadId, state, endTime }) {
  const done = (/** @type {number} */ time) => report("DONE", { load: loadId }, `${loadId} done`, time);
  if (state !== "LOAD_STATE_DONE") return done(now());
  const answers = { "Just now": () => done(now()), "As planned": () => done(Date.parse(endTime)) };
  choose(`${loadId} is done`, "When did it end?", answers);
}

export const repair = () => report("MACHINE_UP", { machine: station.machine }, `${station.machine} runs again`);

export function breakDown() {
  const { machine } = station;
  const down = (/** @type {number} */ length) => () =>
    report("MACHINE_DOWN", { machine, endTime: length ? new Date(now() + length) : undefined }, `${machine} is down`);
  choose(`${machine} is down`, "For how long? A load that is in it counts as lost.", {
    "About 1 hour": down(HOUR),
    "About 4 hours": down(4 * HOUR),
    "About a day": down(24 * HOUR),
    "I cannot say": down(0),
  });
}

/** @param {"SCRAP" | "REWORK"} kind @param {Data} load */
export function reject(kind, { loadId, lots }) {
  const isScrap = kind === "SCRAP";
  const orders = lots.map(({ order, step = 0, quantity }, index) => [
    index,
    `${order}, step ${step + 1} (${quantity})`,
  ]);
  const quantity = h("input", {
    name: "quantity",
    value: "1",
    required: true,
    inputMode: "decimal",
    autofocus: true,
    onfocus: () => quantity.select(),
  });
  const body = [
    row(field("Order", select(orders, { name: "lot" })), field("How many", quantity)),
    isScrap
      ? tick("Ship short: do not make them again", { name: "shipShort" })
      : h("p.faint", "They get this step again."),
  ];
  ask(`${isScrap ? "Scrap" : "Rework"} in ${loadId}`, body, {
    confirm: "Report",
    submit(values) {
      const { order, step = 0, quantity: most } = lots[values.lot];
      const amount = values.quantity.trim().replace(",", ".");
      if (!(amount > 0 && amount <= Number(most))) throw mistake("quantity", `must be above 0, and at most ${most}`);
      const fields = { load: loadId, order, step, quantity: amount, shipShort: values.shipShort ? true : undefined };
      report(kind, fields, `${amount} of ${order} in ${loadId}: ${isScrap ? "scrap" : "rework"}`);
    },
  });
}

/** @param {Entry} entry */
export async function takeBack(entry) {
  if (entry.event) await call("RetractReport", { name: entry.event, person: operator() });
  else if (entry.wasTried && !entry.refusal) {
    throw new Refusal({ message: "This report may have arrived. Take it back once there is a connection." });
  }
  forget(entry);
  redraw();
  await refresh();
}
