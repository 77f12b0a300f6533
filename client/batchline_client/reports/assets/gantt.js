// The Gantt chart and its controls.

const MARK_PIXELS = 84;
const OPENING_BARS = 500; // a larger plan opens on its first days
const gantt = byId("gantt");
const rowPixels = rows.length > 16 ? 24 : 34;
const longestName = Math.max(...rows.map(({ label }) => label.length));
const margin = { l: 16 + 7.5 * longestName, r: 12, t: 44, b: 44 };
const view = { first: data.span[0], last: data.span[1], ticksPerPixel: 1, order: null };

function timeAxis(side) {
  const roomy = ({ step }) => step / view.ticksPerPixel >= MARK_PIXELS;
  const ruler = data.rulers.find(roomy) ?? data.rulers.at(-1);
  const marks = ruler.marks.filter(([tick]) => inView(view, tick, tick));
  const text = ([, label, context], index) => {
    const lines = [label, context === marks[index - 1]?.[2] ? " " : `<b>${context}</b> `];
    return (side === "top" ? lines.reverse() : lines).join("<br>");
  };
  return {
    type: "linear",
    side,
    range: [view.first, view.last],
    tickvals: marks.map(([tick]) => tick),
    ticktext: marks.map(text),
    tickangle: 0,
    tickfont: { size: 11, color: ink.faint },
    gridcolor: ink.grid,
    zeroline: false,
  };
}

function ganttLayout(batchShapes) {
  const rule = (y) => {
    const line = { color: ink.rule, width: 1 };
    return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line, layer: "below" };
  };
  const upright = ({ tick, text, colour }) => ({
    type: "line", x0: tick, x1: tick, yref: "paper", y0: 0, y1: 1,
    line: { color: colour, width: 1.5, dash: "dash" },
    label: { text, textposition: "end", textangle: 0, xanchor: "right", yanchor: "top", font: { color: colour } },
  });
  return {
    height: rows.length * rowPixels + margin.t + margin.b,
    margin,
    font: PLOT_FONT,
    barmode: "overlay",
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 6,
    xaxis: timeAxis("top"),
    xaxis2: { ...timeAxis("bottom"), overlaying: "x", matches: "x", showgrid: false },
    yaxis: {
      type: "linear",
      range: [rows.length - 0.5, -0.5],
      fixedrange: true,
      tickvals: rows.map((_, index) => index),
      ticktext: rows.map(({ label, heading }) => (heading ? `<b>${plain(label)}</b>` : plain(label))),
      ticklabelstandoff: 6,
      showgrid: false,
      zeroline: false,
    },
    shapes: [
      ...closedShapes(view),
      ...batchShapes,
      ...rows.flatMap(({ ruled }, index) => (ruled ? [rule(index - 0.5)] : [])),
      ...milestones(view).map(upright),
    ],
  };
}

// Shows the ticks from `first` to `last`, moved and cut to lie within the plan.
function show(first, last) {
  const [least, most] = data.span;
  const length = Math.min(Math.max(last - first, 2 * data.rulers[0].step), most - least);
  view.first = Math.min(Math.max((first + last - length) / 2, least), most - length);
  view.last = view.first + length;
  view.ticksPerPixel = length / Math.max(100, gantt.clientWidth - margin.l - margin.r);
  const bars = everyBar.filter((bar) => inView(view, bar.start - bar.setup, bar.end));
  const count = `${number(bars.length)} of ${number(everyBar.length)} batches in view`;
  byId("in-view").textContent = `${count}. Drag across the chart to zoom.`;
  hideTooltip();
  const lowerAxis = { type: "scatter", xaxis: "x2", x: [], y: [] }; // Plotly hides an unused axis
  const batches = drawBatches(bars, view);
  const traces = [...batches.traces, dueTrace(view), linkTrace(view), lowerAxis];
  return Plotly.react(gantt, traces, ganttLayout(batches.shapes), PLOT_CONFIG);
}

// Like `show`, in shares of the given range: from -1 to 2 is three times as wide.
function showShare([first, last], from, to) {
  return show(first + from * (last - first), first + to * (last - first));
}

function pick(id, { zoom }) {
  view.order = id;
  byId("order").value = id ?? "";
  byId("unpick").hidden = id === null;
  showJourney(id);
  const due = dueOf(data.panels[0], id);
  if (!zoom || !due) return show(view.first, view.last);
  const [first, last] = extent(everyBar.filter((bar) => holds(bar, id)));
  return showShare([Math.min(first, due.tick), Math.max(last, due.tick)], -0.1, 1.1);
}

// Each click on a batch or due date picks its next order, and the one after the last picks none.
function clicked(subject) {
  if (subject.count > 1) return showShare([subject.start, subject.end], -2, 3);
  const ids = subject.lots?.map(([id]) => id) ?? subject.orders.map(({ id }) => id);
  return pick(ids[ids.lastIndexOf(view.order) + 1] ?? null, { zoom: !subject.lots });
}

function connectControls() {
  const moves = { earlier: [-0.5, 0.5], later: [0.5, 1.5], "zoom-in": [0.25, 0.75], "zoom-out": [-0.5, 1.5] };
  for (const [id, shares] of Object.entries(moves)) {
    byId(id).onclick = () => showShare([view.first, view.last], ...shares);
  }
  byId("whole").onclick = () => show(...data.span);
  byId("unpick").onclick = () => pick(null, { zoom: false });
  // Typing "WO-1" on the way to "WO-12" picks each in turn and leaves the text alone.
  byId("order").oninput = ({ target: { value } }) => {
    if (orders.has(value) || !value) pick(value || null, { zoom: true });
  };
  document.addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.order) pick(JSON.parse(dataset.order), { zoom: true });
    else if (dataset.batch) showShare(extent([data.panels[0].bars[dataset.batch]]), -2, 3);
    else return;
    byId("plan").scrollIntoView();
  });
  addEventListener("resize", () => show(view.first, view.last));
  gantt.on("plotly_hover", ({ points, event }) => showTooltip(points[0].customdata, event));
  gantt.on("plotly_unhover", hideTooltip);
  gantt.on("plotly_click", ({ points }) => clicked(points[0].customdata));
  gantt.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) show(...gantt.layout.xaxis.range);
  });
}

const starts = everyBar.map((bar) => bar.start).sort((a, b) => a - b);
if (starts.length > 2 * OPENING_BARS) await showShare([starts[0], starts[OPENING_BARS]], -0.02, 1);
else await show(...data.span);
connectControls();
