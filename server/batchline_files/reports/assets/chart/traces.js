// Draws the batches in view.

import { labelOf, pixels } from "./labels.js";
import { holds } from "./rows.js";
import { BAR_HEIGHT, boxes, sketch } from "./shapes.js";
import { plain } from "./text.js";

const MOST_BARS = 1500; // past this, Plotly's redraws lag, so a plain sketch is drawn
const FADED = 0.25;

const isNarrowed = (view) => view.order !== null || view.recipe !== null;
const isFaded = (bar, view) =>
  (view.order !== null && !holds(bar, view.order)) || (view.recipe !== null && bar.recipe !== view.recipe);

// Returns Plotly's traces and shapes.
export function drawBatches(bars, { ink, rows }, view) {
  if (bars.length <= MOST_BARS) return { traces: detailedTraces(bars, ink, view), shapes: [] };
  const byColour = new Map();
  for (const bar of bars) {
    const colour = bar.troubles.length ? ink.trouble : bar.colour;
    if (!byColour.has(colour)) byColour.set(colour, []);
    byColour.get(colour).push(bar);
  }
  const style = { height: BAR_HEIGHT, leastPixels: 1, opacity: isNarrowed(view) ? FADED : 1 };
  const shapes = [...byColour].flatMap(([colour, some]) => sketch(some, view, { colour, ...style }));
  const runs = runsOf(bars, ((view.last - view.first) * rows.length) / MOST_BARS);
  const targets = { name: "runs", customdata: runs, hoverinfo: "none", marker: { opacity: 0 } };
  const picked = isNarrowed(view) ? bars.filter((bar) => !isFaded(bar, view)) : [];
  const highlights = detailedTraces(picked.length <= MOST_BARS ? picked : [], ink, view);
  return { traces: [...highlights, boxes(runs, view, targets)], shapes };
}

// Joins neighbours on a row into runs of at most `reach` ticks: something to point at in a sketch.
function runsOf(bars, reach) {
  const runs = [];
  for (const bar of bars) {
    const run = runs.at(-1);
    if (run?.row === bar.row && bar.end - run.start <= reach) {
      run.end = Math.max(run.end, bar.end);
      run.count += 1;
      run.text = { start: run.text.start, end: bar.text.end };
    } else {
      runs.push({ ...bar, count: 1 });
    }
  }
  return runs;
}

function detailedTraces(bars, ink, view) {
  const opacities = (items) => items.map((bar) => (isFaded(bar, view) ? FADED : 1));
  const prepared = bars.filter((bar) => bar.setup > view.ticksPerPixel / 2);
  const setups = boxes(
    prepared.map((bar) => ({ row: bar.row, start: bar.start - bar.setup, end: bar.start })),
    view,
    { width: 0.34, marker: { color: ink.setup, opacity: opacities(prepared) } },
  );
  const heights = bars.map((bar) => BAR_HEIGHT * Math.min(1, bar.fill));
  const fills = boxes(bars, view, {
    width: heights,
    offset: heights.map((height) => BAR_HEIGHT / 2 - height),
    marker: { color: bars.map((bar) => bar.colour), opacity: opacities(bars) },
  });
  const outlines = bars.map((bar) => outline(bar, ink, view));
  const bodies = boxes(bars, view, {
    name: "batches",
    customdata: bars,
    hoverinfo: "none",
    marker: {
      color: bars.map((bar) => `${bar.colour}66`),
      opacity: opacities(bars),
      line: { color: outlines.map(([colour]) => colour), width: outlines.map(([, size]) => size) },
    },
    text: bars.map((bar) => (isFaded(bar, view) ? "" : plain(labelOf(bar, view)))),
    textposition: "inside",
    insidetextanchor: "middle",
    textangle: 0,
    constraintext: "none",
    textfont: { size: 11, color: ink.text },
  });
  return [setups, fills, bodies];
}

function outline(bar, ink, view) {
  const wide = pixels(bar, view) > 5;
  if (bar.troubles.length) return [ink.trouble, 2];
  if (holds(bar, view.order)) return [ink.picked, 2];
  if (bar.fixed) return [ink.text, wide ? 1.5 : 0.5];
  return [ink.edge, wide ? 0.6 : 0];
}
