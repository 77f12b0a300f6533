// A scene is all that the chart shows, with a row on everything that is drawn. Times are milliseconds.

import { Clock } from "./clock.js";

/**
 * @typedef {{row: number, start: number, end: number}} Place
 *
 * @typedef {object} Lot
 * @property {string} order
 * @property {number} step From 0.
 * @property {string} quantity With its unit.
 * @property {number[]} [next] In a plan: the indexes of the batches that take its parts.
 *
 * @typedef {object} Bar A batch of a plan, or a load of a plant.
 * @property {string} key Such as "#3" for a batch, and "L12" for a load.
 * @property {number | null} index A batch's index in its schedule.
 * @property {any} load A load's PlantLoad, as Connect JSON. Null for a batch.
 * @property {string} machine
 * @property {number} row
 * @property {number} start
 * @property {number} end
 * @property {number} setup
 * @property {number | null} slack
 * @property {string} recipe
 * @property {number} fill From 0 to 1, or more if it is overloaded.
 * @property {string} shares How full it is, in words. May be empty.
 * @property {string} needs The crews and tools that it takes, in words. May be empty.
 * @property {Lot[]} lots
 * @property {string[]} labels The longest first. The first that fits is drawn.
 * @property {string[]} troubles
 * @property {"waiting" | "running" | "done" | "stopped"} state
 * @property {boolean} fixed
 * @property {boolean} pinned
 * @property {boolean} assumed True if it is taken to have started, with no report.
 * @property {(Place & {machine: string}) | null} planned Where its plan had it, if it ran otherwise.
 *
 * @typedef {{id: string, late: number | null, reason: string}} Outcome `late` is null if the plan does not finish it.
 * @typedef {{row: number, time: number, orders: Outcome[]}} Due
 * @typedef {{gauge: string, kind: "resource" | "storage" | "price", text?: string, dearness?: number}} Reading
 * @typedef {Place & Reading & {supply: number, used: number, most: number}} Level
 * @typedef {Place & {note?: string}} Downtime
 * @typedef {Bar | Due | Level | Downtime} Subject What can be pointed at.
 * @typedef {{order: string, step: number}} Input
 * @typedef {{id: string, item: string, quantity: string, release: number | null, fields: string[][], inputs: Input[]}} Order
 * @typedef {{machine: string, stage: string}} Lane
 *
 * @typedef {object} Panel One plan. A comparison has several.
 * @property {string} name
 * @property {Bar[]} bars
 * @property {Place[]} closed
 * @property {Downtime[]} downtime
 * @property {Place[]} paused When a load stands still in its machine.
 * @property {Downtime[]} blocked When a machine holds parts that have no storage to go to.
 * @property {Due[]} dues
 * @property {Level[]} levels
 *
 * @typedef {object} Setting What the panels of a scene share.
 * @property {Clock} clock
 * @property {Lane[]} lanes
 * @property {{label: string, kind: "heading" | "machine" | "other", ruled: boolean}[]} rows
 * @property {Map<string, Order>} orders
 * @property {Map<string, string>} colours By recipe.
 * @property {number[]} span The first and the last time.
 * @property {number | null} now
 * @property {number | null} frozenUntil
 * @property {number | null} since The past before this has not been fetched.
 *
 * @typedef {Setting & Omit<Panel, "name"> & {panels: Panel[], barOf: Map<string, Bar>}} Scene
 */

const LONGEST_NAME = 28;
const shortened = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name);

/**
 * @param {any} plan What `batchline_files.reports.plan_data` returns.
 * @param {Map<string, string>} colours
 * @returns {Scene}
 */
export function sceneOfPlan(plan, colours = new Map(plan.colours)) {
  const clock = new Clock(plan.clock);
  const rows = [];
  const panels = plan.panels.map((panel) => {
    const top = rows.length + (panel.name ? 1 : 0);
    rows.push(...rowsOf(plan.lanes, panel));
    return panelOf(plan, panel, (lane) => top + lane, top + plan.lanes.length);
  });
  const span = plan.span.map((tick) => clock.timeOf(tick));
  const now = plan.now === null ? null : clock.timeOf(plan.now);
  const orders = new Map(ordersOf(plan).map((order) => [order.id, order]));
  return sceneOf(
    { clock, lanes: plan.lanes, rows, orders, colours, span, now, frozenUntil: null, since: null },
    panels,
  );
}

/**
 * @param {Setting} setting
 * @param {Panel[]} panels
 * @returns {Scene}
 */
export function sceneOf(setting, panels) {
  const every = (kind) => panels.flatMap((panel) => panel[kind]);
  const bars = every("bars").sort((a, b) => a.row - b.row || a.start - b.start);
  const barOf = new Map(bars.map((bar) => [bar.key, bar]));
  const kinds = ["closed", "downtime", "paused", "blocked", "dues", "levels"];
  const [closed, downtime, paused, blocked, dues, levels] = kinds.map(every);
  return { ...setting, panels, bars, barOf, closed, downtime, paused, blocked, dues, levels };
}

/**
 * A panel's rows: its name if it has one, the machines, the gauges and the due dates.
 * @param {Lane[]} lanes
 * @returns {Setting["rows"]}
 */
export function rowsOf(lanes, { name, gauges }) {
  const row = (label, kind, ruled) => ({ label: shortened(label), kind, ruled });
  return [
    ...(name ? [row(name, "heading", true)] : []),
    ...lanes.map(({ machine, stage }, index) => row(machine, "machine", stage !== lanes[index - 1]?.stage)),
    ...gauges.map((gauge, index) => row(gauge.name, "other", index === 0)),
    row("Due dates", "other", true),
  ];
}

/** @returns {Order[]} */
export function ordersOf(plan) {
  const clock = new Clock(plan.clock);
  return plan.orders.map((order) => ({ ...order, release: order.release ? clock.timeOf(order.release) : null }));
}

/**
 * One of a plan's panels, turned from ticks into times.
 * @param {(lane: number) => number} rowOf
 * @param {number} below The first row after the machines.
 * @returns {Panel}
 */
export function panelOf(plan, panel, rowOf, below) {
  const clock = new Clock(plan.clock);
  const place = (row, { start, end }) => ({ row, start: clock.timeOf(start), end: clock.timeOf(end) });
  const onLane = (each) => place(rowOf(each.lane), each);
  const prefix = plan.panels.length > 1 ? plan.panels.indexOf(panel) : "";
  return {
    name: panel.name,
    bars: panel.bars.map((bar, index) => ({
      key: `${prefix}#${index}`,
      index,
      load: null,
      machine: plan.lanes[bar.lane].machine,
      row: rowOf(bar.lane),
      start: clock.timeOf(bar.start),
      end: clock.timeOf(bar.end),
      setup: (bar.setup ?? 0) * clock.unit,
      slack: "slack" in bar ? bar.slack * clock.unit : null,
      recipe: bar.recipe,
      fill: bar.fill,
      shares: bar.shares,
      needs: bar.needs ?? "",
      lots: bar.lots.map(([order, step, quantity, next]) => ({ order, step, quantity, next })),
      labels: bar.labels,
      troubles: bar.troubles ?? [],
      state: "waiting",
      fixed: bar.fixed ?? false,
      pinned: false,
      assumed: false,
      planned: null,
    })),
    closed: panel.closed.map(onLane),
    downtime: panel.downtime.map(onLane),
    paused: panel.paused.map(onLane),
    blocked: panel.blocked.map(onLane).map((each) => ({
      ...each,
      note: `Blocked from ${clock.stamp(each.start)} until ${clock.stamp(each.end)}: its parts are done, and storage has no room`,
    })),
    levels: panel.gauges.flatMap(({ name, kind, levels }, index) =>
      levels.map((level) => ({ ...level, ...place(below + index, level), gauge: name, kind })),
    ),
    dues: panel.dues.map(({ tick, orders }) => ({
      row: below + panel.gauges.length,
      time: clock.timeOf(tick),
      orders: orders.map((order) => ({ ...order, late: order.late * clock.unit })),
    })),
  };
}

/** @type {(subject: Subject | null) => subject is Bar} */
export const isBar = (subject) => subject !== null && "lots" in subject;

/** @type {(bar: Bar, order: string | null) => boolean} */
export const holds = (bar, id) => bar.lots.some(({ order }) => order === id);

/** @type {(panel: Panel, order: string | null) => Due | undefined} */
export const dueOf = (panel, order) => panel.dues.find((due) => due.orders.some(({ id }) => id === order));

/** @param {Bar[]} bars */
export const extent = (bars) => [
  bars.reduce((least, bar) => Math.min(least, bar.start - bar.setup), Infinity),
  bars.reduce((most, bar) => Math.max(most, bar.end), -Infinity),
];

/**
 * When the bar's load stands still.
 * @type {(scene: Scene, bar: Bar) => Place[]}
 */
export const pausesOf = ({ paused }, bar) =>
  paused
    .filter(({ row, start, end }) => row === bar.row && start < bar.end && bar.start < end)
    .map(({ row, start, end }) => ({ row, start: Math.max(start, bar.start), end: Math.min(end, bar.end) }));
