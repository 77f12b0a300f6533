// A Gantt chart of the data that `batchline_files.reports.chart_data` returns.
//
// These modules know nothing of the page around them: they need an element, and Plotly as a global.

import { dueTrace, groundShapes, groundTraces, uprights } from "./ground.js";
import { linkTrace } from "./journey.js";
import { arrange } from "./rows.js";
import { inView } from "./shapes.js";
import { plain } from "./text.js";
import { drawBatches } from "./traces.js";

const MARK_PIXELS = 84;

export const PLOT_CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
export const fontOf = (element, ink) => ({ family: getComputedStyle(element).fontFamily, size: 12, color: ink.text });

export class Gantt {
  #element;
  #handlers;
  #listening = false;

  // The handlers are onDraw(bars in view), onHover(subject, pointer event), onLeave() and
  // onClick(subject). A subject is a bar, a run of bars, a due date or a resource's level.
  constructor(element, data, handlers = {}) {
    this.#element = element;
    this.#handlers = handlers;
    this.scene = arrange(data);
    // `order` and `recipe` fade all other batches. `width` is in pixels; null is the element's.
    this.view = { first: data.span[0], last: data.span[1], ticksPerPixel: 1, order: null, recipe: null, width: null };
  }

  // Shows the ticks from `first` to `last`, moved and cut to lie within the plan.
  async draw(first = this.view.first, last = this.view.last) {
    const { scene, view } = this;
    const [least, most] = scene.span;
    const length = Math.min(Math.max(last - first, 2 * scene.rulers[0].step), most - least);
    const frame = frameOf(scene, view.width ?? this.#element.clientWidth);
    view.first = Math.min(Math.max((first + last - length) / 2, least), most - length);
    view.last = view.first + length;
    view.ticksPerPixel = length / (frame.width - frame.margin.l - frame.margin.r);
    const bars = scene.bars.filter((bar) => inView(view, bar.start - bar.setup, bar.end));
    this.#handlers.onDraw?.(bars);
    const batches = drawBatches(bars, scene, view);
    const lowerAxis = { type: "scatter", xaxis: "x2", x: [], y: [] }; // Plotly hides an unused axis
    const traces = [...groundTraces(scene, view), ...batches.traces, dueTrace(scene, view), linkTrace(scene, view), lowerAxis];
    const shapes = [...groundShapes(scene, view), ...batches.shapes, ...uprights(scene, view)];
    const layout = { ...frame, ...axes(scene, view), shapes, font: fontOf(this.#element, scene.ink) };
    await plot(this.#element, traces, layout, PLOT_CONFIG);
    this.#listen();
  }

  // Like `draw`, in shares of the given range: from -1 to 2 is three times as wide.
  drawShare([first, last], from, to) {
    return this.draw(first + from * (last - first), first + to * (last - first));
  }

  #listen() {
    if (this.#listening) return;
    this.#listening = true;
    const { onHover, onLeave, onClick } = this.#handlers;
    this.#element.on("plotly_hover", ({ points, event }) => onHover?.(points[0].customdata, event));
    this.#element.on("plotly_unhover", () => onLeave?.());
    this.#element.on("plotly_click", ({ points }) => onClick?.(points[0].customdata));
    this.#element.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) this.draw(...this.#element.layout.xaxis.range);
    });
  }
}

// Draws so that a style sheet can scale the picture, as for paper.
export function plot(element, traces, layout, config) {
  const drawn = Plotly.react(element, traces, layout, config);
  for (const layer of element.querySelectorAll(".main-svg")) {
    layer.setAttribute("viewBox", `0 0 ${layout.width} ${layout.height}`);
  }
  return drawn;
}

function frameOf({ rows }, width) {
  const longestName = Math.max(...rows.map(({ label }) => label.length));
  const margin = { l: 16 + 7.5 * longestName, r: 12, t: 44, b: 44 };
  return {
    width: Math.max(width, margin.l + margin.r + 100),
    height: rows.length * (rows.length > 16 ? 24 : 34) + margin.t + margin.b,
    margin,
    barmode: "overlay",
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 6,
  };
}

function axes(scene, view) {
  const { rows } = scene;
  return {
    xaxis: timeAxis(scene, view, "top"),
    xaxis2: { ...timeAxis(scene, view, "bottom"), overlaying: "x", matches: "x", showgrid: false },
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
  };
}

function timeAxis({ rulers, ink }, view, side) {
  const roomy = ({ step }) => step / view.ticksPerPixel >= MARK_PIXELS;
  const ruler = rulers.find(roomy) ?? rulers.at(-1);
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
