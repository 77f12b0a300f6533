// Draws what is in view. A view is { first, last, ticksPerPixel, order }.

const BAR_HEIGHT = 0.74;
const MOST_BARS = 1500; // past this, Plotly's redraws lag, so a plain sketch is drawn
const LETTER_PIXELS = 6.8;
const FADED = 0.3;

const inView = (view, start, end) => end >= view.first && start <= view.last;

function boxes(items, view, style) {
  return {
    type: "bar",
    orientation: "h",
    base: items.map((item) => item.start),
    x: items.map((item) => Math.max(item.end - item.start, view.ticksPerPixel)),
    y: items.map((item) => item.row),
    width: BAR_HEIGHT,
    hoverinfo: "skip",
    ...style,
  };
}

// Any number of boxes as one shape, which is quick to draw but cannot be pointed at.
function sketch(items, view, { colour, height, leastPixels, opacity = 1 }) {
  const box = ({ row, start, end }) => {
    const right = Math.max(end, start + leastPixels * view.ticksPerPixel);
    return `M${start},${row - height / 2}H${right}V${row + height / 2}H${start}Z`;
  };
  const style = { fillcolor: colour, fillrule: "nonzero", opacity, line: { width: 0 } };
  return items.length ? [{ type: "path", path: items.map(box).join(""), layer: "below", ...style }] : [];
}

function closedShapes(view) {
  const closures = everyClosure.filter(({ start, end }) => inView(view, start, end));
  return sketch(closures, view, { colour: ink.closed, height: 1, leastPixels: 2 });
}

// Returns Plotly's traces and shapes for the batches in view.
function drawBatches(bars, view) {
  if (bars.length <= MOST_BARS) return { traces: detailedTraces(bars, view), shapes: [] };
  const colourOf = (bar) => (bar.troubles.length ? ink.trouble : bar.colour);
  const style = { height: BAR_HEIGHT, leastPixels: 1, opacity: view.order === null ? 1 : FADED };
  const shapes = [...new Set(bars.map(colourOf))].flatMap((colour) =>
    sketch(bars.filter((bar) => colourOf(bar) === colour), view, { colour, ...style }),
  );
  const runs = runsOf(bars, ((view.last - view.first) * rows.length) / MOST_BARS);
  const targets = { name: "runs", customdata: runs, hoverinfo: "none", marker: { opacity: 0 } };
  const picked = bars.filter((bar) => holds(bar, view.order));
  const highlights = detailedTraces(picked.length <= MOST_BARS ? picked : [], view);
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
      run.when = [run.when[0], bar.when[1]];
    } else {
      runs.push({ ...bar, count: 1 });
    }
  }
  return runs;
}

function detailedTraces(bars, view) {
  const faded = (bar) => view.order !== null && !holds(bar, view.order);
  const opacities = (items) => items.map((bar) => (faded(bar) ? FADED : 1));
  const prepared = bars.filter((bar) => bar.setup > view.ticksPerPixel / 2);
  const setups = boxes(
    prepared.map((bar) => ({ row: bar.row, start: bar.start - bar.setup, end: bar.start })),
    view,
    { width: 0.34, marker: { color: ink.setup, opacity: opacities(prepared) } },
  );
  const heights = bars.map((bar) => BAR_HEIGHT * Math.min(1, fill(bar)));
  const fills = boxes(bars, view, {
    width: heights,
    offset: heights.map((height) => BAR_HEIGHT / 2 - height),
    marker: { color: bars.map((bar) => bar.colour), opacity: opacities(bars) },
  });
  const outlines = bars.map((bar) => outline(bar, view));
  const bodies = boxes(bars, view, {
    name: "batches",
    customdata: bars,
    hoverinfo: "none",
    marker: {
      color: bars.map((bar) => `${bar.colour}66`),
      opacity: opacities(bars),
      line: { color: outlines.map(([colour]) => colour), width: outlines.map(([, size]) => size) },
    },
    text: bars.map((bar) => (faded(bar) ? "" : plain(label(bar, view)))),
    textposition: "inside",
    insidetextanchor: "middle",
    textangle: 0,
    constraintext: "none",
    textfont: { size: 11, color: ink.text },
  });
  return [setups, fills, bodies];
}

const fill = (bar) => bar.load / data.lanes[bar.lane].capacity;
const pixels = (bar, view) => (bar.end - bar.start) / view.ticksPerPixel;

// The longest label that fits. While an order is followed, only its parts are counted.
function label(bar, view) {
  const parts = bar.lots.reduce((sum, [id, , count]) => sum + (id === view.order ? count : 0), 0);
  const labels = parts ? [`${view.order} ×${parts}`, `×${parts}`] : bar.labels;
  return labels.find((text) => text.length * LETTER_PIXELS + 4 < pixels(bar, view)) ?? "";
}

function outline(bar, view) {
  const wide = pixels(bar, view) > 5;
  if (bar.troubles.length) return [ink.trouble, 2];
  if (holds(bar, view.order)) return [ink.picked, 2];
  if (bar.fixed) return [ink.text, wide ? 1.5 : 0.5];
  return [ink.edge, wide ? 0.6 : 0];
}

function dueTrace(view) {
  const dues = everyDue.filter(({ tick }) => inView(view, tick, tick));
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
      color: dues.map((due) => (late(due) ? ink.trouble : ink.text)),
      line: { color: "#fff", width: 1 },
    },
  };
}
