// What the chart shows, and what is picked in it.

import { sceneOfPlant } from "../chart/plant.js";
import { redraw, state } from "../state.js";

/** @import { Bar, Scene } from "../chart/scene.js" */

export const picked = {
  /** @type {string | null} A bar's key. */
  bar: null,
  /** @type {string | null} The id of the order that is followed. */
  order: null,
  /** True until the chart has scrolled to what is picked. */
  isNew: false,
};

/** @param {string | null} bar @param {string | null} order */
export function pick(bar = null, order = null, isNew = false) {
  Object.assign(picked, { bar, order, isNew });
  redraw();
}

/** @param {string | null} bar @param {string | null} order */
function goTo(bar, order) {
  location.hash = "plan";
  pick(bar, order, true);
}

/** @param {string} key A load's id, or "#" and a batch's index. */
export const goToLoad = (key) => goTo(key, null);

/** @param {string} id */
export const followOrder = (id) => goTo(null, id);

/** The proposal, if one is shown that has a plan to draw. */
export const drawnProposal = () => (state.proposal?.chart ? state.proposal : null);

/** @type {Map<boolean, { sources: unknown[], scene: Scene }>} */
const scenes = new Map();

/**
 * The record, with a proposal's batches or else its own waiting loads.
 * @param {import("../api.js").Data | null} proposal
 */
export function sceneWith(proposal) {
  const { plant, loads, breakdowns, orders, since } = state;
  const plan = (proposal ?? state.inForce)?.chart;
  const [proposed, sources] = [proposal !== null, [plant, loads, breakdowns, orders, plan]];
  const known = scenes.get(proposed);
  if (known?.sources.every((source, index) => source === sources[index])) return known.scene;
  const scene = sceneOfPlant({ plant, loads, breakdowns, orders, since, plan, proposed });
  for (const { batch, message } of proposal?.plan.violations ?? []) {
    const bar = scene.barOf.get(`#${batch}`);
    if (bar) bar.troubles = [...bar.troubles, message];
  }
  scenes.set(proposed, { sources, scene });
  return scene;
}

/**
 * Also finds a load by its id among a proposal's batches.
 * @param {Scene} scene
 * @returns {Bar | undefined}
 */
export function pickedBar(scene) {
  const batches = drawnProposal()?.batches ?? [];
  const index = batches.findIndex((/** @type {any} */ { load }) => load && load === picked.bar);
  return scene.barOf.get(index < 0 ? (picked.bar ?? "") : `#${index}`);
}
