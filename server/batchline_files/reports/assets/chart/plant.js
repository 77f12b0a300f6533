// A plant's record as a scene, from the Connect JSON of PlantService.

import { Clock, DAY, lengthOf } from "./clock.js";
import { recipeColours } from "./colours.js";
import { extent, ordersOf, panelOf, rowsOf, sceneOf } from "./scene.js";

/** @import { Bar, Downtime, Due, Lane, Order, Panel, Scene } from "./scene.js" */

const STATES = {
  LOAD_STATE_WAITING: "waiting",
  LOAD_STATE_RUNNING: "running",
  LOAD_STATE_DONE: "done",
  LOAD_STATE_STOPPED: "stopped",
};
const NO_PLAN = { name: "", bars: [], closed: [], downtime: [], paused: [], blocked: [], dues: [], levels: [] };

export const withUnit = (quantity = "0", unit) => (unit?.symbol ? `${quantity} ${unit.symbol}` : quantity);

/**
 * @param {object} record
 * @param {any} record.plant From GetPlant.
 * @param {any[]} [record.loads] From ListLoads. Of a load that is listed twice, the last counts.
 * @param {any[]} [record.breakdowns] From ListLoads.
 * @param {any[]} [record.orders] From ListOrders. A load of other orders is drawn without a recipe.
 * @param {number | null} [record.since] The time from which the loads were listed.
 * @param {any} [record.plan] From `plan_data`. The plan in force adds closed hours, gauges and slack.
 * @param {boolean} [record.proposed] If true, the plan's batches take the place of the waiting loads.
 * @returns {Scene}
 */
export function sceneOfPlant({ plant, loads = [], breakdowns = [], orders = [], since = null, plan, proposed }) {
  const record = new PlantRecord(plant, orders);
  const { clock, now } = record;
  const isProposal = Boolean(plan && proposed);
  const newest = [...new Map(loads.map((load) => [load.loadId, load])).values()];
  const lanes = lanesOf(plant.model, isProposal ? plan.lanes : [], newest);
  const rowOf = new Map(lanes.map(({ machine }, row) => [machine, row]));
  const rows = rowsOf(lanes, { name: "", gauges: plan?.panels[0].gauges ?? [] });
  const planRow = (lane) => rowOf.get(plan.lanes[lane].machine) ?? -1;
  /** @type {Panel} */
  const planned = plan ? panelOf(plan, plan.panels[0], planRow, lanes.length) : NO_PLAN;
  const own = newest.filter(({ state }) => state in STATES).map((load) => record.barOf(load, rowOf));
  const bars = isProposal ? withPast(planned.bars, own, clock) : withSlack(own, planned.bars, clock);
  const dues = isProposal ? planned.dues : record.dues(rows.length - 1);
  const span = spanOf(bars, dues, now, since);
  const downtime = [
    ...(isProposal ? planned.downtime : record.downtime(rowOf)),
    ...breakdowns.map((breakdown) => record.breakdown(breakdown, rowOf, span[1])),
  ];
  const known = [...(isProposal ? ordersOf(plan) : []), ...record.orders()];
  const setting = {
    ...{ clock, lanes, rows, span, now, since },
    orders: new Map(known.map((order) => [order.id, order])),
    colours: new Map([...(plan?.colours ?? []), ...recipeColours(plant.model)]),
    frozenUntil: plant.frozenPeriod ? now + lengthOf(plant.frozenPeriod) : null,
  };
  return sceneOf(setting, [{ ...planned, name: "", bars, dues, downtime }]);
}

/**
 * The model's machines, with those that only a what-if or the past has.
 * @returns {Lane[]}
 */
function lanesOf({ stages = /** @type {any[]} */ ([]) }, proposed, loads) {
  const own = stages.flatMap((stage) => (stage.machines ?? []).map(({ id }) => ({ machine: id, stage: stage.id })));
  const lanes = new Map([...proposed, ...own].map((lane) => [lane.machine, lane]));
  for (const { machine } of loads) if (!lanes.has(machine)) lanes.set(machine, { machine, stage: "" });
  return [...lanes.values()];
}

/**
 * Finds the bar that is on a machine at a time. A plan rounds a reported start to a tick, either way.
 * @param {Bar[]} bars
 * @param {Clock} clock
 * @returns {(bar: Bar) => Bar | undefined}
 */
function finder(bars, clock) {
  const key = ({ row, start }, round) => `${row} ${round(clock.tickOf(start))}`;
  const found = new Map(bars.map((bar) => [key(bar, Math.round), bar]));
  return (bar) => found.get(key(bar, Math.floor)) ?? found.get(key(bar, Math.ceil));
}

/** @type {(loads: Bar[], batches: Bar[], clock: Clock) => Bar[]} */
function withSlack(loads, batches, clock) {
  const batchAt = finder(batches, clock);
  for (const bar of loads) {
    const batch = bar.state === "waiting" && batchAt(bar);
    if (batch) Object.assign(bar, { slack: batch.slack, shares: batch.shares, needs: batch.needs });
  }
  return loads;
}

/**
 * The batches keep their indexes. One that is under way takes on what the record knows of its load.
 * @type {(batches: Bar[], loads: Bar[], clock: Clock) => Bar[]}
 */
function withPast(batches, loads, clock) {
  const batchAt = finder(batches, clock);
  const past = [];
  for (const bar of loads) {
    const batch = batchAt(bar);
    const { load, state, assumed, planned, pinned } = bar;
    if (state === "waiting") {
      if (batch && pinned) batch.pinned = true;
    } else if (batch?.fixed) Object.assign(batch, { load, state, assumed, planned });
    else past.push(bar);
  }
  return [...batches, ...past];
}

/** All bars and now, and the due dates unless they are too far off. */
function spanOf(bars, dues, now, since) {
  const [first, last] = extent(bars);
  const end = Math.max(last, now + (bars.length ? 0 : 7 * DAY));
  const reach = end + Math.max(DAY, (end - now) / 2);
  const latest = dues.reduce((most, { time }) => (time <= reach ? Math.max(most, time) : most), end);
  const earliest = Math.min(first, now, since ?? now);
  const margin = Math.max(latest - now, DAY / 4) / 60;
  return [earliest - margin, latest + margin];
}

/** Looks up what a load does not say of itself: its recipe, how full it is, and whether it is late. */
class PlantRecord {
  constructor({ model, nowTime }, orders) {
    this.clock = Clock.of(model.clock);
    this.now = Date.parse(nowTime);
    /** @type {Map<string, any>} */
    this.items = new Map((model.items ?? []).map((item) => [item.id, item]));
    /** @type {Map<string, any>} */
    this.machines = new Map((model.stages ?? []).flatMap(({ machines = [] }) => machines).map((m) => [m.id, m]));
    /** @type {Map<string, any>} */
    this.book = new Map(orders.map((order) => [order.terms.orderId, order]));
  }

  /** @returns {Order[]} */
  orders() {
    return [...this.book].map(([id, { terms }]) => ({
      id,
      item: terms.item,
      quantity: withUnit(terms.quantity, this.items.get(terms.item)?.quantityUnit),
      release: terms.releaseTime ? Date.parse(terms.releaseTime) : null,
      fields: Object.entries(terms.customFields ?? {}),
      inputs: (terms.inputs ?? []).map(({ order, step = 0 }) => ({ order, step })),
    }));
  }

  /** @returns {Due[]} */
  dues(row) {
    const dues = new Map();
    for (const [id, { terms, state, completionTime }] of this.book) {
      if (!terms.dueTime || (state !== "ORDER_STATE_OPEN" && state !== "ORDER_STATE_FINISHED")) continue;
      const time = Date.parse(terms.dueTime);
      const unfinished = state === "ORDER_STATE_OPEN" ? null : 0;
      const late = completionTime ? Math.max(0, Date.parse(completionTime) - time) : unfinished;
      if (!dues.has(time)) dues.set(time, { row, time, orders: [] });
      dues.get(time).orders.push({ id, late, reason: "" });
    }
    return [...dues.values()];
  }

  /** @returns {Downtime[]} */
  downtime(rowOf) {
    const timeOf = (stamp, tick = 0) => (stamp ? Date.parse(stamp) : this.clock.timeOf(tick));
    return [...this.machines.values()].flatMap(({ id, downtime = /** @type {any[]} */ ([]) }) =>
      downtime.map((each) => ({
        row: rowOf.get(id),
        start: timeOf(each.startTime, each.start),
        end: timeOf(each.endTime, each.end),
      })),
    );
  }

  /** @returns {Downtime} */
  breakdown({ machine, startTime, endTime }, rowOf, last) {
    const [start, end] = [Date.parse(startTime), endTime ? Date.parse(endTime) : last];
    const note = `Breakdown from ${this.clock.stamp(start)} until ${endTime ? this.clock.stamp(end) : "further notice"}`;
    return { row: rowOf.get(machine) ?? -1, start, end, note };
  }

  /** @returns {Bar} */
  barOf(load, rowOf) {
    const { machine, planned } = load;
    const [start, end, state] = [Date.parse(load.startTime), Date.parse(load.endTime), STATES[load.state]];
    const troubles = load.message && (state === "waiting" || state === "stopped") ? [load.message] : [];
    let [recipe, room] = ["", 0];
    const lots = (load.lots ?? []).map(({ order, step = 0, quantity }) => {
      const terms = this.book.get(order)?.terms;
      const item = this.items.get(terms?.item);
      const operation = item?.route[step];
      if (operation) {
        recipe ||= operation.recipe || item.id;
        room += quantity * 10 ** (item.quantityUnit?.decimals ?? 0) * (operation.size || item.size || 1);
        const late = step === item.route.length - 1 && state !== "stopped" ? end - Date.parse(terms.dueTime) : 0;
        if (late > 0) troubles.push(`Ends ${this.clock.duration(late)} after ${order} is due.`);
      }
      return { order, step, quantity: withUnit(quantity, item?.quantityUnit) };
    });
    const ranOtherwise =
      planned &&
      (planned.machine !== machine || planned.startTime !== load.startTime || planned.endTime !== load.endTime);
    return {
      key: load.loadId,
      index: null,
      load,
      machine,
      row: rowOf.get(machine),
      start,
      end,
      setup: planned?.machine === machine ? lengthOf(planned.setup) : 0,
      slack: null,
      recipe,
      fill: room / (this.machines.get(machine)?.capacity ?? Infinity),
      shares: "",
      needs: "",
      lots,
      labels: labelsOf(load.loadId, lots),
      troubles,
      state,
      fixed: state !== "waiting",
      pinned: "pin" in load,
      assumed: state !== "waiting" && Boolean(load.assumed),
      planned: ranOtherwise
        ? {
            machine: planned.machine,
            row: rowOf.get(planned.machine) ?? -1,
            start: Date.parse(planned.startTime),
            end: Date.parse(planned.endTime),
          }
        : null,
    };
  }
}

function labelsOf(id, lots) {
  if (!lots.length) return [id];
  const each = lots.map(({ order, quantity }) => `${order} ×${quantity}`).join(", ");
  return [`${id}: ${each}`, each, lots.length > 1 ? `${lots[0].order} +${lots.length - 1}` : lots[0].order, id];
}
