// The open plant as it was last read. Views draw from this, and change it only by calls.

import { call, listAll, Refusal, route, watch } from "./api.js";
import { Clock, DAY, MINUTE } from "./chart/clock.js";

/** @import { Data } from "./api.js" */

const ROLES = ["ROLE_VIEW", "ROLE_REPORT", "ROLE_PLAN"];
const UNRELEASED = ["PLAN_STATE_SOLVING", "PLAN_STATE_PROPOSED", "PLAN_STATE_FAILED"];
const LATEST_REPORTS = 4;
const PAST_AT_FIRST = 2 * DAY;

export const state = {
  /** @type {Data} As GetPlant gives it. It has no `name` while no plant is open. */
  plant: {},
  /** @type {Data[]} All that this key can see. */
  plants: [],
  clock: new Clock(null),
  /** @type {Data[]} All orders that are not closed. */
  orders: [],
  /** @type {Data[]} The loads from `since` on. */
  loads: [],
  /** @type {Data[]} */
  breakdowns: [],
  since: 0,
  /** @type {Data[]} The newest plans and all proposals, without their schedules. */
  plans: [],
  /** @type {Data[]} What does not add up since the last release. */
  notices: [],
  /** @type {Data[]} The latest reports. */
  reports: [],
  /** @type {Data | null} What the route `plan` gives for the plan in force. */
  inForce: null,
  /** @type {Data | null} The same for the proposal that this tab shows in its place. */
  proposal: null,
  /** @type {Data} What the route `host` gives. */
  host: {},
  /** @type {Refusal | null} Why the plant is not being followed. */
  lost: null,
  /** Who is at this browser, for the journal. */
  person: localStorage.getItem("person") ?? "",
};

/** @type {Set<() => void>} */
const listeners = new Set();
let plantName = "";
let shownName = "";

/** @param {() => void} listener Called after every change to `state`. */
export const subscribe = (listener) => listeners.add(listener);

export function redraw() {
  for (const listener of listeners) listener();
}

/** @param {"report" | "plan"} action */
export const may = (action) => ROLES.indexOf(state.plant.role) >= ROLES.indexOf(`ROLE_${action.toUpperCase()}`);

export const now = () => Date.parse(state.plant.nowTime);

/** @param {Data} plan */
export const isProposal = (plan) => UNRELEASED.includes(plan.state);

/** @param {string} id */
export const orderNamed = (id) => state.orders.find(({ terms }) => terms.orderId === id);

/**
 * Runs `work` once at a time. All who ask while it runs share its next run.
 * @param {() => Promise<void>} work
 */
function inTurns(work) {
  let running = Promise.resolve();
  /** @type {Promise<void> | null} */
  let next = null;
  const begin = () => {
    next = null;
    running = work();
    return running;
  };
  return () => {
    next ??= running.then(begin, begin);
    return next;
  };
}

/** @param {number} start @param {number} [end] */
function listLoads(start, end) {
  const times = { startTime: new Date(start), endTime: end === undefined ? undefined : new Date(end) };
  return listAll("ListLoads", { parent: plantName, ...times }, "loads", "breakdowns");
}

/** @type {{ began: number, start: number, end: number, loads: Data[], breakdowns: Data[] } | null} */
let around = null;

/** Puts the loads around now, which are read more often, in place of those that were read with the rest. */
function withAround(/** @type {Data} */ { loads, breakdowns }) {
  if (!around) return { loads, breakdowns };
  const { start, end } = around;
  const ids = new Set(around.loads.map(({ loadId }) => loadId));
  const isOutside = ({ startTime, endTime }) => Date.parse(startTime) >= end || Date.parse(endTime) < start;
  return {
    loads: [...loads.filter((load) => isOutside(load) && !ids.has(load.loadId)), ...around.loads],
    breakdowns: [...breakdowns.filter(isOutside), ...around.breakdowns],
  };
}

/** What is quick to read however large the plant is. A report shows as soon as this is in. */
const readNews = inTurns(async () => {
  const [parent, began, shown] = [plantName, performance.now(), shownName];
  const [start, end] = [now() - DAY / 2, now() + DAY / 2];
  const [{ plant }, { plans = [] }, { notices }, { events = [] }, near] = await Promise.all([
    call("GetPlant", { name: parent }),
    call("ListPlans", { parent, pageSize: 200 }),
    listAll("ListNotices", { parent }, "notices"),
    call("ListEvents", { parent, kind: "EVENT_KIND_REPORT", newestFirst: true, pageSize: LATEST_REPORTS }),
    state.plant.name && listLoads(start, end),
  ]);
  const listed = plans.find((/** @type {Data} */ plan) => plan.name === shown && isProposal(plan));
  const isKnown = listed && state.proposal?.plan.etag === listed.etag;
  const proposal = isKnown ? state.proposal : listed ? await route("plan", { name: shown }) : null;
  around = near ? { began, start, end, loads: near.loads, breakdowns: near.breakdowns } : null;
  const clock = plant.etag === state.plant.etag ? state.clock : Clock.of(plant.model.clock);
  Object.assign(state, { plant, clock, plans, notices, reports: events, proposal }, withAround(state));
  if (near) redraw();
});

const readBook = inTurns(async () => {
  const [began, since] = [performance.now(), wantedSince];
  const [{ orders }, listed] = await Promise.all([
    listAll("ListOrders", { parent: plantName }, "orders"),
    listLoads(since),
  ]);
  if (around && around.began <= began) around = null;
  Object.assign(state, { orders, since }, withAround(listed));
  redraw();
  bookTime = performance.now() - began;
});

const readPlanInForce = inTurns(async () => {
  const name = state.plant.releasedPlan;
  if (name === state.inForce?.plan.name) return;
  state.inForce = name ? await route("plan", { name }) : null;
  redraw();
});

let wantedSince = 0;
let bookTime = 0;

/** @param {() => Promise<unknown>} reading */
async function noting(reading) {
  try {
    await reading();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    state.lost = error;
    redraw();
  }
}

/** Reads the plant again. If that fails, what was read before stays, and `state.lost` says why. */
export const refresh = () => noting(() => readNews().then(readBook).then(readPlanInForce));

/** A busy floor must not keep a large book being read all the time. */
const readBookSoon = inTurns(async () => {
  await new Promise((resolve) => setTimeout(resolve, 2 * bookTime));
  await readBook().then(readPlanInForce);
});

/** @param {number} [sequence] The watch's. Without it, only time has passed. */
function follow(sequence) {
  const wasLost = state.lost !== null;
  if (sequence !== undefined) state.lost = null;
  if (wasLost || sequence !== Number(state.plant.sequence)) noting(() => readNews().then(readBookSoon));
}

/** @param {string} name Such as "plants/shop". */
export async function openPlant(name) {
  plantName = name;
  shownName = sessionStorage.getItem(name) ?? "";
  await readNews();
  wantedSince = now() - PAST_AT_FIRST;
  await readBook();
  localStorage.setItem("plant", name);
  history.replaceState(null, "", `?plant=${name.split("/")[1]}${location.hash}`);
  watch(name, follow, (refusal) => {
    state.lost = refusal;
    redraw();
  });
  // Loads that nobody reports on start and end with the clock.
  setInterval(() => document.hidden || state.lost || follow(), MINUTE);
  addEventListener("focus", () => state.lost || follow());
  await noting(readPlanInForce);
}

/** @param {number} time */
export function readPastSince(time) {
  wantedSince = Math.min(wantedSince, time);
  return noting(readBook);
}

/** @param {string} name A proposal's, or empty for the plan in force. */
export function showPlan(name) {
  shownName = name;
  sessionStorage.setItem(plantName, name);
  return noting(readNews);
}

/**
 * Makes a change in this person's name, and returns once `state` shows it.
 * @param {string} method One whose request has a `person`.
 * @param {Data} request
 */
export async function write(method, request) {
  const response = await call(method, { person: state.person, ...request });
  if (state.plant.name && !request.validateOnly) await refresh();
  return response;
}

/**
 * For what only one view needs. The function that this returns gives the last result for a key, and
 * fetches it again once the plant has changed.
 * @template Result
 * @param {(key: any) => Promise<Result>} fetch
 * @returns {(key?: any) => Result | undefined}
 */
export function followed(fetch) {
  let asked = "";
  /** @type {{ key: string, result: Result } | undefined} */
  let last;
  return (given = null) => {
    const key = JSON.stringify(given);
    const version = `${state.plant.sequence} ${key}`;
    const take = (/** @type {Result} */ result) => {
      if (version !== asked) return;
      last = { key, result };
      redraw();
    };
    const giveUp = (/** @type {unknown} */ error) => {
      if (!(error instanceof Refusal)) throw error;
      if (error.isTemporary) asked = ""; // the next drawing tries again
    };
    if (version !== asked) fetch(given).then(take, giveUp);
    asked = version;
    return last?.key === key ? last.result : undefined;
  };
}
