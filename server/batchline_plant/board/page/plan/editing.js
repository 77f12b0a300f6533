// The planner's own changes to loads. A change to the plan in force is made in a copy, which is a proposal.

import { call, Refusal, route } from "../api.js";
import { ask, field, row } from "../dialogs.js";
import { h, select } from "../dom.js";
import { refresh, showPlan, state } from "../state.js";
import { machines, timeBox, timeIn } from "../words.js";
import { drawnProposal, pick } from "./selection.js";

/** @import { Data } from "../api.js" */
/** @import { Bar, Scene } from "../chart/scene.js" */

const MOST_CHOICES = 40;

/**
 * @param {Data | null} proposal The one that the bars were drawn from, if they were.
 * @param {Bar} bar
 * @param {{ machine?: string, startTime?: Date | string, lot?: number, quantity?: string, into?: Bar }} change
 *   With `lot`, only that one of its lots moves.
 */
export async function editPlan(proposal, bar, { machine, startTime, lot, quantity, into }) {
  const { plan, batches } = proposal ?? (await copyOfPlanInForce());
  const indexOf = (/** @type {Bar} */ { index, load }) => {
    const found = index ?? batches.findIndex((/** @type {Data} */ batch) => batch.load === load.loadId);
    if (found < 0) throw new Refusal({ message: `Load ${load.loadId} is no longer waiting. Look again.` });
    return found;
  };
  try {
    const batch = indexOf(bar);
    const { order, step } = bar.lots[lot ?? 0];
    const held = batches[batch].lots.find((/** @type {Data} */ each) => each.order === order && each.step === step);
    const lots = lot === undefined ? [] : [{ order, step, quantity: quantity || held?.quantity }];
    const edit = { batch, lots, machine, startTime, joinBatch: into && indexOf(into) };
    await call("EditPlan", { name: plan.name, etag: plan.etag, edit });
  } catch (error) {
    if (!proposal) await call("DeletePlan", { name: plan.name });
    throw error;
  }
  await showPlan(plan.name);
  pick();
}

async function copyOfPlanInForce() {
  const { plan } = await call("ProposePlan", { parent: state.plant.name, unsolved: true });
  return route("plan/batches", { name: plan.name });
}

/** @param {Data[]} loads @param {boolean} isPinned */
export async function setPins(loads, isPinned) {
  const pin = isPinned ? "PIN_KIND_UNSPECIFIED" : undefined;
  try {
    for (const { name, etag } of loads) await call("UpdateLoad", { load: { name, etag, pin }, person: state.person });
  } finally {
    await refresh();
  }
}

/** @param {Bar} bar */
export async function togglePin(bar) {
  if (!bar.load) throw new Refusal({ message: "Loads are pinned in the plan in force. Release this one first." });
  await setPins([bar.load], !bar.pinned);
}

/** The machines of the same stage. @param {string} machine */
export function machineField(machine) {
  const stage = machines().find(({ id }) => id === machine)?.stage;
  const ids = machines().flatMap((each) => (each.stage === stage ? each.id : []));
  return field("Machine", select([...new Set([...ids, machine])], { name: "machine", value: machine }));
}

/** @param {Bar} bar */
export function moveLoad(bar) {
  const proposal = drawnProposal();
  const body = row(machineField(bar.machine), field("Start", timeBox("startTime", bar.start, { required: true })));
  ask("Move the load", body, {
    confirm: "Move",
    submit: (values) => editPlan(proposal, bar, { machine: values.machine, startTime: timeIn(values, "startTime") }),
  });
}

/** @param {Scene} scene @param {Bar} bar @param {number} lot */
export function moveLot({ bars, lanes, clock }, bar, lot) {
  const [proposal, { order, quantity }] = [drawnProposal(), bar.lots[lot]];
  const distance = (/** @type {Bar} */ other) => Math.abs(other.start - bar.start);
  const nearby = bars
    .filter((other) => other !== bar && !other.fixed && lanes[other.row].stage === lanes[bar.row].stage)
    .sort((a, b) => Number(b.recipe === bar.recipe) - Number(a.recipe === bar.recipe) || distance(a) - distance(b))
    .slice(0, MOST_CHOICES);
  const choices = nearby.map(({ start, machine, recipe, fill }, index) => [
    index,
    `${clock.text(start)} · ${machine} · ${recipe} · ${Math.round(100 * fill)}% full`,
  ]);
  const body = [
    field("Into", select([...choices, ["", "A load of its own, right after this one"]], { name: "joinBatch" })),
    field("Quantity", h("input", { name: "quantity", placeholder: `all ${quantity}`, inputMode: "decimal" })),
  ];
  ask(`Move ${order} to another load`, body, {
    confirm: "Move",
    submit({ joinBatch, quantity: typed }) {
      const place = joinBatch ? { into: nearby[joinBatch] } : { startTime: new Date(bar.end + bar.setup) };
      return editPlan(proposal, bar, { lot, quantity: typed.trim(), ...place });
    },
  });
}
