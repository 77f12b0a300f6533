// One machine as it was last read. That is kept on the device, so the page works with no connection.

import { call, listAll, Refusal, watch } from "../api.js";
import { DAY, MINUTE } from "../chart/clock.js";
import { entriesOf, isWaiting, send } from "./outbox.js";

/** @import { Data } from "../api.js" */

const MOST_LOADS = 200;
const MOST_AHEAD = 8;
const MOST_PAST = 12;
const RETRY_PAUSE = 5000;
/** What a report that is still on its way makes of its load. */
const STATES = { REPORT_KIND_STARTED: "LOAD_STATE_RUNNING", REPORT_KIND_DONE: "LOAD_STATE_DONE" };

export const station = {
  /** @type {Data} */
  plant: {},
  machine: "",
  /** @type {Data[]} */
  loads: [],
  /** @type {Data[]} */
  breakdowns: [],
  /** @type {Record<string, Data>} By id, the terms of the orders in those loads. */
  orders: {},
  readAt: 0,
  ...JSON.parse(localStorage.getItem("station") ?? "{}"),
  /** @type {Refusal | null} */
  lost: null,
};

let onChange = () => {};
let isWatching = false;
let reading = Promise.resolve();
let isReadDue = false;

/** The plant's time, counted on by the device since it was read. */
export const now = () => Date.parse(station.plant.nowTime) + (station.plant.heldTime ? 0 : Date.now() - station.readAt);

/** @returns {string[]} */
export const machines = () =>
  (station.plant.model?.stages ?? []).flatMap(({ machines: some = [] }) => some.map(({ id }) => id));

/** The loads and the breakdown, as they are once the reports that wait are in. */
export function expected() {
  const loads = new Map(station.loads.map((load) => [load.loadId, load]));
  let breakdown = station.breakdowns.find(({ endTime }) => !endTime || Date.parse(endTime) > now());
  const entries = entriesOf(station.plant.name);
  // The plant assumes that a load has ended after its usual time. Whoever started it has yet to say so.
  for (const { report } of entries.filter(({ event, report }) => event && report.kind === "REPORT_KIND_STARTED")) {
    const load = loads.get(report.load);
    if (load?.assumed && load.state === "LOAD_STATE_DONE") {
      loads.set(report.load, { ...load, state: "LOAD_STATE_RUNNING", assumed: false });
    }
  }
  for (const { report } of entries.filter(isWaiting)) {
    const [load, state] = [loads.get(report.load), STATES[report.kind]];
    if (load && state) loads.set(report.load, { ...load, state, assumed: false, message: "", isWaiting: true });
    if (report.machine !== station.machine) continue;
    if (report.kind === "REPORT_KIND_MACHINE_DOWN") breakdown = report;
    if (report.kind === "REPORT_KIND_MACHINE_UP") breakdown = undefined;
  }
  return { loads: [...loads.values()], breakdown };
}

async function plantName() {
  const asked = new URLSearchParams(location.search).get("plant");
  if (asked) return `plants/${asked}`;
  const names = (await listAll("ListPlants", {}, "plants")).plants.map(({ name }) => name);
  if (!names.length) throw new Refusal({ code: "not_found", message: "There is no plant to show." });
  return names.includes(station.plant.name) ? station.plant.name : names[0];
}

/** @param {Data} plant */
async function readMachine({ name: parent, nowTime }) {
  const { machine } = station;
  const startTime = new Date(Date.parse(nowTime) - DAY);
  const { loads = [], breakdowns = [] } = await call("ListLoads", { parent, machine, startTime, pageSize: MOST_LOADS });
  const inState = (/** @type {string[]} */ ...names) => loads.filter(({ state }) => names.includes(state));
  const shown = [
    ...inState("LOAD_STATE_DONE", "LOAD_STATE_STOPPED").slice(-MOST_PAST),
    ...inState("LOAD_STATE_RUNNING"),
    ...inState("LOAD_STATE_WAITING").slice(0, MOST_AHEAD),
  ];
  // An order's item hardly ever changes, so it is read again only with a new plan.
  const known = station.planOfOrders === station.plant.releasedPlan ? station.orders : {};
  const termsOf = async (/** @type {string} */ id) =>
    Object.hasOwn(known, id) ? known[id] : (await call("GetOrder", { name: `${parent}/orders/${id}` })).order.terms;
  const ids = new Set(shown.flatMap(({ lots = [] }) => lots.map(({ order }) => order)));
  const orders = Object.fromEntries(await Promise.all([...ids].map(async (id) => [id, await termsOf(id)])));
  if (machine === station.machine)
    Object.assign(station, { loads: shown, breakdowns, orders, planOfOrders: station.plant.releasedPlan });
}

async function sendAndRead() {
  isReadDue = false;
  try {
    const readAt = Date.now();
    const { plant } = await call("GetPlant", { name: isWatching ? station.plant.name : await plantName() });
    Object.assign(station, { plant, readAt });
    station.machine = [station.machine, plant.link?.machine].find((id) => machines().includes(id)) ?? "";
    await send(plant, readAt);
    if (station.machine) await readMachine(plant);
    station.lost = null;
    localStorage.setItem("station", JSON.stringify(station));
    if (!isWatching) watch(plant.name, refresh, lose);
    isWatching = true;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    station.lost = error;
  }
  onChange();
}

/** @param {Refusal} refusal */
function lose(refusal) {
  station.lost = refusal;
  onChange();
}

/** Sends the reports that wait, and reads the machine again. */
export function refresh() {
  if (!isReadDue) reading = reading.then(sendAndRead, sendAndRead);
  isReadDue = true;
  return reading;
}

/** @param {string} machine */
export function moveTo(machine) {
  Object.assign(station, { machine, loads: [], breakdowns: [] });
  onChange();
  return refresh();
}

/** @param {() => void} draw */
export function follow(draw) {
  onChange = draw;
  refresh();
  setInterval(refresh, MINUTE);
  setInterval(() => station.lost?.isTemporary && refresh(), RETRY_PAUSE);
  for (const event of ["online", "focus"]) addEventListener(event, refresh);
  addEventListener("storage", draw);
}
