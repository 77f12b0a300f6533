// Connects the chart to the report's controls and tables.

import { Gantt } from "./chart/gantt.js";
import { describeJourney } from "./chart/journey.js";
import { dueOf, extent, holds } from "./chart/rows.js";
import { number } from "./chart/text.js";
import { showTooltip } from "./chart/tooltip.js";
import { drawProgress } from "./progress.js";

const OPENING_BARS = 500; // a larger plan opens on its first days
const PAPER_PIXELS = [1000, 1700]; // a tall chart is drawn wider, and so smaller, to fit a page
const PAPER_SHAPE = 1.8;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const hideTooltip = () => (byId("tooltip").hidden = true);
const chart = new Gantt(byId("gantt"), data, {
  onDraw(bars) {
    const count = `${number(bars.length)} of ${number(scene.bars.length)} batches in view`;
    byId("in-view").textContent = count;
    hideTooltip();
  },
  onHover: (subject, pointer) => showTooltip(byId("tooltip"), scene, subject, pointer),
  onLeave: hideTooltip,
  onClick: clicked,
});
const { scene, view } = chart;

function pick(id, { zoom }) {
  view.order = id;
  byId("order").value = id ?? "";
  byId("unpick").hidden = id === null;
  byId("journey").replaceChildren(...(id === null ? [] : scene.panels.map((panel) => describeJourney(scene, panel, id))));
  const due = dueOf(scene.panels[0], id);
  if (!zoom || !due) return chart.draw();
  const [first, last] = extent(scene.bars.filter((bar) => holds(bar, id)));
  return chart.drawShare([Math.min(first, due.tick), Math.max(last, due.tick)], -0.1, 1.1);
}

// Each click on a batch or due date picks its next order, and the one after the last picks none.
function clicked(subject) {
  if (subject.count > 1) return chart.drawShare([subject.start, subject.end], -2, 3);
  const ids = subject.lots?.map(({ order }) => order) ?? subject.orders?.map(({ id }) => id);
  return ids && pick(ids[ids.lastIndexOf(view.order) + 1] ?? null, { zoom: !subject.lots });
}

function connectLegend() {
  const buttons = [...document.querySelectorAll("#recipes button")];
  buttons.forEach((button, index) => {
    button.onclick = () => {
      const [recipe] = data.colours[index];
      view.recipe = view.recipe === recipe ? null : recipe;
      for (const each of buttons) each.ariaPressed = each === button && view.recipe !== null;
      chart.draw();
    };
  });
}

// Paper gets the whole plan, unless the reader has chosen a part of it.
function connectPrinting(opening) {
  let onScreen;
  addEventListener("beforeprint", () => {
    onScreen = [view.first, view.last];
    view.width = Math.min(Math.max(PAPER_PIXELS[0], PAPER_SHAPE * byId("gantt").layout.height), PAPER_PIXELS[1]);
    chart.draw(...(onScreen.every((tick, index) => Math.abs(tick - opening[index]) < 1) ? data.span : onScreen));
  });
  addEventListener("afterprint", () => {
    view.width = null;
    chart.draw(...onScreen);
  });
}

function connectControls() {
  const moves = { earlier: [-0.5, 0.5], later: [0.5, 1.5], "zoom-in": [0.25, 0.75], "zoom-out": [-0.5, 1.5] };
  for (const [id, shares] of Object.entries(moves)) {
    byId(id).onclick = () => chart.drawShare([view.first, view.last], ...shares);
  }
  byId("unpick").onclick = () => pick(null, { zoom: false });
  // Typing "WO-1" on the way to "WO-12" picks each in turn and leaves the text alone.
  byId("order").oninput = ({ target: { value } }) => {
    if (scene.orders.has(value) || !value) pick(value || null, { zoom: true });
  };
  document.addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.order) pick(JSON.parse(dataset.order), { zoom: true });
    else if (dataset.batch) chart.drawShare(extent([scene.panels[0].bars[dataset.batch]]), -2, 3);
    else return;
    byId("plan").scrollIntoView();
  });
  byId("whole").onclick = () => chart.draw(...data.span);
}

const drawCurves = () => data.curves.length && drawProgress(byId("progress"), data.curves, data.ink);
const starts = scene.bars.map((bar) => bar.start).sort((a, b) => a - b);
if (starts.length > 2 * OPENING_BARS) await chart.drawShare([Math.min(starts[0], data.now ?? Infinity), starts[OPENING_BARS]], -0.02, 1);
else await chart.draw();
drawCurves();
addEventListener("resize", () => [chart.draw(), drawCurves()]);
connectLegend();
connectPrinting([view.first, view.last]);
connectControls();
