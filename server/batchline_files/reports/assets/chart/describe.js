// What the tooltip says of a bar, a due date, a gauge, or time that a machine loses.

import { pausesOf } from "./scene.js";
import { element, number, punctuality, table } from "./text.js";

/** @import { Bar, Due, Scene, Subject } from "./scene.js" */

const MOST_LINES = 12;

/** @type {(scene: Scene, subject: Subject) => HTMLElement[]} */
export function describe(scene, subject) {
  if ("lots" in subject) return describeBar(scene, subject);
  if ("orders" in subject) return describeDue(scene, subject);
  if ("gauge" in subject) {
    const text = subject.text ?? `${number(subject.used)} of ${number(subject.supply)} in use`;
    return [element("h3", subject.gauge), element("p", text)];
  }
  const planned = `Down from ${scene.clock.stamp(subject.start)} until ${scene.clock.stamp(subject.end)}`;
  return [element("h3", scene.rows[subject.row].label), element("p", subject.note ?? planned)];
}

/**
 * Such as "L12 · Oven · 930 C · done, assumed".
 * @param {Bar} bar
 */
export function titleOf({ load, machine, recipe, state, assumed, pinned, fixed }) {
  const held = pinned ? "pinned" : fixed && "fixed";
  const standing = state === "waiting" ? held : `${state}, ${assumed ? "assumed" : "reported"}`;
  return [load?.loadId, machine, recipe, standing].filter(Boolean).join(" · ");
}

function shortTable(headings, lines) {
  const more = lines.length - MOST_LINES;
  return [table(headings, lines.slice(0, MOST_LINES)), ...(more > 0 ? [element("p", `and ${number(more)} more`)] : [])];
}

/**
 * Its times, and then whatever else there is to say of it.
 * @type {(scene: Scene, bar: Bar) => string[]}
 */
export function factsOf(scene, bar) {
  const { clock } = scene;
  const pausedFor = pausesOf(scene, bar).reduce((sum, { start, end }) => sum + end - start, 0);
  const { planned, slack } = bar;
  const times = ({ start, end }) => `${clock.stamp(start)} to ${clock.stamp(end)}`;
  const setup = bar.setup ? `, after a setup of ${clock.duration(bar.setup)}` : "";
  const hasEnded = bar.state === "done" || bar.state === "stopped";
  return [
    times(bar),
    pausedFor > 0 && `Pauses for ${clock.duration(pausedFor)} outside working hours`,
    planned && `Planned: ${times(planned)}${planned.machine === bar.machine ? "" : ` on ${planned.machine}`}`,
    bar.load && !bar.load.planned && "It was never planned",
    `${hasEnded ? "Ran" : "Runs"} for ${clock.duration(bar.end - bar.start - pausedFor)}${setup}`,
    slack !== null && (slack ? `May overrun by ${clock.duration(slack)}` : "Must not overrun"),
    bar.fill > 0 && `${Math.round(100 * bar.fill)}% full${bar.shares && `: ${bar.shares}`}`,
    bar.needs && `Takes ${bar.needs}`,
    !bar.troubles.includes(bar.load?.message) && bar.load?.message,
  ].filter(Boolean);
}

/** @type {(scene: Scene, bar: Bar) => HTMLElement[]} */
function describeBar(scene, bar) {
  const { orders } = scene;
  const lots = bar.lots.map((lot) => [lot.order, orders.get(lot.order)?.item ?? "", `${lot.step + 1}`, lot.quantity]);
  return [
    element("h3", titleOf(bar)),
    ...factsOf(scene, bar).map((fact) => element("p", fact)),
    ...shortTable(["Order", "Item", "Step", "Quantity"], lots),
    ...bar.troubles.slice(0, MOST_LINES).map((trouble) => element("p", trouble, "bad")),
  ];
}

/** @type {(scene: Scene, due: Due) => HTMLElement[]} */
function describeDue({ clock, orders }, due) {
  const lateFirst = due.orders.toSorted((a, b) => Number(a.late === 0) - Number(b.late === 0));
  const lines = lateFirst.map((each) => [each.id, orders.get(each.id)?.item ?? "", punctuality(each, clock)]);
  return [element("h3", `Due at ${clock.stamp(due.time)}`), ...shortTable(["Order", "Item", "Outcome"], lines)];
}
