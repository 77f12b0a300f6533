// A comparison's objectives and bounds over time.

import { PLOT_CONFIG, fontOf, plot } from "./chart/gantt.js";

export function drawProgress(element, curves, ink) {
  const end = Math.max(...curves.map(({ seconds }) => seconds.at(-1)));
  // A solver that has stopped keeps its last value, so its line runs on to the end.
  const trace = (curve, series, dash) => ({
    type: "scatter",
    mode: "lines+markers",
    x: [...curve.seconds, end],
    y: [...curve[series], curve[series].at(-1)],
    line: { color: curve.colour, shape: "hv", dash, width: 2 },
    marker: { size: [...curve.seconds.map(() => (series === "bound" ? 0 : 7)), 0], opacity: 1 },
    hovertemplate: `${curve.name}: ${series} %{y:,} at %{x:.2f} s<extra></extra>`,
  });
  const axis = (text) => ({ title: { text, standoff: 12 }, gridcolor: ink.grid, zeroline: false, automargin: true });
  const layout = {
    width: element.clientWidth,
    height: 320,
    margin: { l: 60, r: 12, t: 10, b: 40 },
    font: fontOf(element, ink),
    showlegend: false,
    xaxis: { ...axis("Seconds"), rangemode: "tozero" },
    yaxis: { ...axis("Objective"), tickformat: ",~f" },
  };
  const traces = curves.flatMap((curve) => [trace(curve, "bound", "dot"), trace(curve, "objective", "solid")]);
  plot(element, traces, layout, { ...PLOT_CONFIG, doubleClick: "autosize" });
}
