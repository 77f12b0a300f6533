// The open plant as it was last read. Views draw from this, and never change it themselves.

import { call, listAll, Refusal, watch } from "./api.js";

/** @typedef {import("./api.js").Data} Data */

const ROLES = ["ROLE_VIEW", "ROLE_REPORT", "ROLE_PLAN"];

export const state = {
  /** @type {Data} As GetPlant gives it. It has no `name` while no plant is open. */
  plant: {},
  /** @type {Data[]} All orders that are not closed. */
  orders: [],
  /** @type {Refusal | null} Why the plant is not being followed. */
  lost: null,
  /** Who is at this browser, for the journal. */
  person: localStorage.getItem("person") ?? "",
};

/** @type {Set<() => void>} */
const listeners = new Set();
let stopWatching = () => {};

/** @param {() => void} listener Called after every change to `state`. */
export function subscribe(listener) {
  listeners.add(listener);
}

export function redraw() {
  for (const listener of listeners) listener();
}

/** @param {"report" | "plan"} action */
export const may = (action) => ROLES.indexOf(state.plant.role) >= ROLES.indexOf(`ROLE_${action.toUpperCase()}`);

/** @param {string} name Such as "plants/shop". */
export async function openPlant(name) {
  stopWatching();
  await read(name);
  stopWatching = watch(name, refresh, (refusal) => {
    state.lost = refusal;
    redraw();
  });
}

/** @param {string} name */
async function read(name) {
  const [{ plant }, { orders }] = await Promise.all([
    call("GetPlant", { name }),
    listAll("ListOrders", { parent: name }, "orders"),
  ]);
  Object.assign(state, { plant, orders, lost: null });
  redraw();
}

/** Reads the plant again. */
export const refresh = () => read(state.plant.name).catch(() => {});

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
