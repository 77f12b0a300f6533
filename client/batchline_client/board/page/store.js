// What the page knows, and the one way to change it: ask the command, then show its answer.
//
// The state is small and comes with every answer. The picture is large and follows, so that a
// verdict never waits for it.

import { arrange } from "/chart/rows.js";
import { get, post, Refusal } from "./api.js";
import { Clock } from "./clock.js";
import { toast } from "./dom.js";

const POLL_MS = 400;
const listeners = [];
let pollTimer;
let fetching = false;

export const store = {
  state: null,
  picture: null,
  scene: null, // the picture's chart on rows, or null without a plan
  pictures: 0, // counts them, to tell a new one
  clock: new Clock(null),
  // The planner's own choices.
  tab: sessionStorage.getItem("tab") ?? "plan",
  selected: null, // a load's index
  order: null, // the id of the order that is followed
  tight: Number(localStorage.getItem("tight") ?? 30), // less slack than this is little, in minutes
};

export const subscribe = (listener) => listeners.push(listener);

export function update(changes = {}) {
  Object.assign(store, changes);
  sessionStorage.setItem("tab", store.tab);
  localStorage.setItem("tight", store.tight);
  for (const listener of listeners) listener();
}

export const loads = () => store.scene?.panels[0].bars ?? [];
export const selectedLoad = () => loads()[store.selected] ?? null;
export const machineOf = (load) => store.scene.lanes[load.lane].machine;
export const isTight = ({ slack }) => slack !== null && store.tight > 0 && slack < store.clock.ticks(store.tight);
export const isEditable = () => !store.state.task && !store.state.proposal;

export function take(state) {
  if (state.time < store.state?.time) return state; // overtaken
  if (!state.opened) Object.assign(store, { picture: null, scene: null, selected: null, order: null });
  update({ state, clock: new Clock(state.clock ?? null) });
  clearTimeout(pollTimer);
  if (state.task) pollTimer = setTimeout(refresh, POLL_MS);
  attempt(catchUp);
  return state;
}

async function catchUp() {
  if (fetching) return;
  fetching = true;
  try {
    let wanted;
    while (store.state.opened && wanted !== store.state.revision && store.picture?.revision !== store.state.revision) {
      wanted = store.state.revision;
      const picture = await get("picture");
      if (wanted === store.state.revision || store.state.task) show(picture);
    }
  } finally {
    fetching = false;
  }
}

// The selection stays on the load that has the same place, or else the same index and contents.
function show(picture) {
  const before = selectedLoad();
  const indexed = { revision: picture.revision };
  const scene = picture.chart && { ...arrange(picture.chart), indexed };
  const same = (load) => load.lane === before.lane && load.start === before.start;
  const bars = scene?.panels[0].bars ?? [];
  for (const load of bars) load.indexed = indexed;
  const twin = before && bars[before.index]?.labels[0] === before.labels[0] ? bars[before.index] : null;
  const found = before && (twin && same(twin) ? twin : (bars.find(same) ?? twin));
  const order = scene?.orders.has(store.order) ? store.order : null;
  update({ picture, scene, order, selected: found?.index ?? null, pictures: store.pictures + 1 });
}

// Shows a refusal, for callers that have no place of their own for it.
export async function attempt(action) {
  try {
    return await action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    toast(error.lines);
  }
}

export const refresh = () => attempt(async () => take(await get("state")));

export const act = async (name, fields) => take(await post(name, fields));
export const tryTo = (name, fields) => attempt(() => act(name, fields));

// Names a load to the command. Its index holds only for the plan that it was drawn from.
export const named = (load) => ({ load: load.index, revision: load.indexed.revision });

// The load is drawn in its new place at once. A move keeps every index, so the next need not wait.
export async function moveLoad(load, lane, start) {
  const machine = store.scene.lanes[lane].machine;
  if (store.scene.indexed.revision === load.indexed.revision) {
    Object.assign(loads()[load.index], { lane, row: lane, start, end: start + load.end - load.start });
    store.picture.revision = null; // it is of no plan now, and must be fetched whatever comes next
    update();
  }
  const state = await attempt(() => post("move", { ...named(load), machine, start }));
  if (!state) return refresh();
  load.indexed.revision = state.revision;
  take(state);
}
