// What the pointer is on: a batch, a run of batches, a resource or a due date.

import { element, number, table } from "./text.js";

const punctuality = ({ late }) => (late ? element("span", `late by ${late}`, "bad") : "on time");
const MOST_LINES = 12;

function shortTable(headings, lines) {
  const more = lines.length - MOST_LINES;
  const rest = more > 0 ? [element("p", `and ${number(more)} more`)] : [];
  return [table(headings, lines.slice(0, MOST_LINES)), ...rest];
}

function describeBatch(scene, bar) {
  const { machine } = scene.lanes[bar.lane];
  const { start, end, length, setup, slack, load, needs } = bar.text;
  if (bar.count > 1) {
    return [
      element("h3", machine),
      element("p", `${number(bar.count)} batches, ${start} to ${end}. Click to zoom in.`),
    ];
  }
  const lots = bar.lots.map(({ order, step, quantity }) => [
    order,
    scene.orders.get(order).item,
    String(step),
    quantity,
  ]);
  const facts = [
    `${start} to ${end}`,
    `Runs for ${length}${bar.setup ? `, after a setup of ${setup}` : ""}`,
    bar.slack !== null && (bar.slack ? `May overrun by ${slack}` : "Must not overrun"),
    `${Math.round(100 * bar.fill)}% full: ${load}`,
    needs && `Takes ${needs}`,
  ];
  return [
    element("h3", `${machine} · ${bar.recipe}${bar.fixed ? " · fixed" : ""}`),
    ...facts.filter(Boolean).map((fact) => element("p", fact)),
    ...shortTable(["Order", "Item", "Step", "Quantity"], lots),
    ...bar.troubles.slice(0, MOST_LINES).map((trouble) => element("p", trouble, "bad")),
  ];
}

function describeDue(scene, due) {
  const lateFirst = [...due.orders].sort((a, b) => Number(!a.late) - Number(!b.late));
  const lines = lateFirst.map((each) => [each.id, scene.orders.get(each.id).item, punctuality(each)]);
  return [element("h3", `Due at ${due.when}`), ...shortTable(["Order", "Item", ""], lines)];
}

function describe(scene, subject) {
  if (subject.lots) return describeBatch(scene, subject);
  if (subject.orders) return describeDue(scene, subject);
  return [element("h3", subject.resource), element("p", `${number(subject.used)} of ${number(subject.supply)} in use`)];
}

// `tooltip` is an element with a fixed position.
export function showTooltip(tooltip, scene, subject, pointer) {
  tooltip.replaceChildren(...describe(scene, subject));
  Object.assign(tooltip.style, { left: 0, top: 0 });
  tooltip.hidden = false;
  const beside = (at, size, room) => Math.max(0, at + size + 28 < room ? at + 14 : at - size - 14);
  tooltip.style.left = `${beside(pointer.clientX, tooltip.offsetWidth, innerWidth)}px`;
  tooltip.style.top = `${beside(pointer.clientY, tooltip.offsetHeight, innerHeight)}px`;
}
