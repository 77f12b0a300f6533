// What lies behind and around the batches: calendars, resources, due dates and upright lines.

import { dueOf } from "./rows.js";
import { BAR_HEIGHT, boxes, inView, sketch, visible } from "./shapes.js";

const MOST_LEVELS = 1500; // that can be pointed at

export function groundShapes(scene, view) {
  const { ink } = scene;
  const levels = visible(scene.levels, view);
  const gauge = (items, colour, part) =>
    sketch(items, view, { colour, height: BAR_HEIGHT, leastPixels: 1, share: (each) => each[part] / each.most });
  const rule = (y) => {
    const line = { color: ink.rule, width: 1 };
    return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line, layer: "below" };
  };
  return [
    ...sketch(visible(scene.closed, view), view, { colour: ink.closed, height: 1, leastPixels: 2 }),
    ...gauge(levels.filter(({ supply }) => supply), ink.supply, "supply"),
    ...gauge(levels.filter(({ used, supply }) => used && used <= supply), ink.used, "used"),
    ...gauge(levels.filter(({ used, supply }) => used > supply), ink.trouble, "used"),
    ...scene.rows.flatMap(({ ruled }, index) => (ruled ? [rule(index - 0.5)] : [])),
  ];
}

export function groundTraces(scene, view) {
  const downtime = visible(scene.downtime, view);
  const levels = visible(scene.levels, view);
  const targets = levels.length <= MOST_LEVELS ? levels : [];
  const pattern = { shape: "/", size: 6, solidity: 0.3, fgcolor: scene.ink.down, bgcolor: scene.ink.closed };
  return [
    boxes(downtime, view, { name: "downtime", customdata: downtime, width: 0.94, marker: { pattern } }),
    boxes(targets, view, { name: "levels", customdata: targets, hoverinfo: "none", marker: { opacity: 0 } }),
  ];
}

export function dueTrace(scene, view) {
  const dues = scene.dues.filter(({ tick }) => inView(view, tick, tick));
  const late = (due) => due.orders.some((order) => order.late);
  dues.sort((a, b) => late(a) - late(b)); // the late ones on top
  return {
    type: "scatter",
    mode: "markers",
    name: "dues",
    x: dues.map((due) => due.tick),
    y: dues.map((due) => due.row),
    customdata: dues,
    hoverinfo: "none",
    marker: {
      symbol: "diamond",
      size: 9,
      color: dues.map((due) => (late(due) ? scene.ink.trouble : scene.ink.text)),
      line: { color: "#fff", width: 1 },
    },
  };
}

// At `now`, and at the followed order's release and due date.
export function uprights(scene, view) {
  const { ink, now } = scene;
  const due = dueOf(scene.panels[0], view.order);
  const release = scene.orders.get(view.order)?.release;
  return [
    { tick: now, text: "now", colour: ink.now, dash: "solid", shown: now !== null },
    { tick: release, text: "release", colour: ink.picked, dash: "dash", shown: release > (now ?? 0) },
    { tick: due?.tick, text: "due", colour: ink.picked, dash: "dash", shown: due },
  ]
    .filter(({ tick, shown }) => shown && inView(view, tick, tick))
    .map(({ tick, text, colour, dash }) => ({
      type: "line", name: text, x0: tick, x1: tick, yref: "paper", y0: 0, y1: 1,
      line: { color: colour, width: 2, dash },
      label: { text, textposition: "start", textangle: 0, xanchor: "left", yanchor: "bottom", padding: 4, font: { color: colour } },
    }));
}
