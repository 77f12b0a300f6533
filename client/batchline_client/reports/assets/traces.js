// Draws what is in view. A view is { first, last, ticksPerPixel, order }.

const BAR_HEIGHT = 0.74;
const MOST_BARS = 1500; // past this, Plotly's redraws lag, so neighbours are drawn as one
const LETTER_PIXELS = 6.6;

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

// Joins neighbours on a row into runs of at most `reach` ticks. The picked order's stay whole.
function joined(bars, view, reach) {
  const runs = [];
  for (const bar of bars) {
    const run = runs.at(-1);
    const alone = holds(bar, view.order);
    if (!alone && run?.count && run.row === bar.row && bar.end - run.start <= reach) {
      run.end = Math.max(run.end, bar.end);
      run.count += 1;
      run.when = [run.when[0], bar.when[1]];
      if (bar.troubles.length) run.troubles = bar.troubles;
    } else {
      runs.push(alone ? bar : { ...bar, count: 1 });
    }
  }
  return runs;
}

function batchTraces(bars, view) {
  const crowded = bars.length > MOST_BARS;
  const reach = ((view.last - view.first) * rows.length) / MOST_BARS;
  const shown = crowded ? joined(bars, view, reach) : bars;
  const faded = (bar) => view.order !== null && !holds(bar, view.order);
  const opacities = (items) => items.map((bar) => (faded(bar) ? 0.25 : 1));
  const pixels = (bar) => (bar.end - bar.start) / view.ticksPerPixel;
  const outlines = shown.map((bar) => outline(bar, view, pixels(bar)));
  const label = (bar) => bar.labels.find((text) => text.length * LETTER_PIXELS + 4 < pixels(bar));
  const bodies = boxes(shown, view, {
    name: "batches",
    customdata: shown,
    hoverinfo: "none",
    marker: {
      color: shown.map((bar) => (crowded ? bar.colour : `${bar.colour}59`)),
      opacity: opacities(shown),
      line: { color: outlines.map(([colour]) => colour), width: outlines.map(([, size]) => size) },
    },
    text: shown.map((bar) => (bar.count > 1 || faded(bar) ? "" : plain(label(bar) ?? ""))),
    textposition: "inside",
    insidetextanchor: "middle",
    textangle: 0,
    constraintext: "none",
    textfont: { size: 11, color: ink.text },
  });
  if (crowded) return [bodies];

  const heights = bars.map((bar) => BAR_HEIGHT * Math.min(1, fill(bar)));
  const fills = boxes(bars, view, {
    width: heights,
    offset: heights.map((height) => BAR_HEIGHT / 2 - height),
    marker: { color: bars.map((bar) => bar.colour), opacity: opacities(bars) },
  });
  const prepared = bars.filter((bar) => bar.setup > view.ticksPerPixel / 2);
  const setups = boxes(
    prepared.map((bar) => ({ row: bar.row, start: bar.start - bar.setup, end: bar.start })),
    view,
    { name: "setups", width: 0.34, marker: { color: ink.setup, opacity: opacities(prepared) } },
  );
  return [setups, fills, bodies];
}

const fill = (bar) => bar.load / data.lanes[bar.lane].capacity;

function outline(bar, view, pixels) {
  if (bar.troubles.length) return [ink.trouble, 2];
  if (holds(bar, view.order)) return [ink.picked, 2];
  if (bar.fixed) return [ink.text, pixels > 6 ? 1.5 : 0.5];
  return ["#fff", pixels > 4 ? 1 : 0];
}

// One path for all of them: a plant's nights and weekends run to thousands.
function closedShape(view) {
  const box = ({ row, start, end }) => {
    const right = Math.max(end, start + 2 * view.ticksPerPixel);
    return `M${start},${row - 0.5}H${right}V${row + 0.5}H${start}Z`;
  };
  const path = everyClosure.filter(({ start, end }) => inView(view, start, end)).map(box);
  return { type: "path", path: path.join(""), fillcolor: ink.closed, line: { width: 0 }, layer: "below" };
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
