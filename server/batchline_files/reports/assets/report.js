// Connects the chart to the report's controls and tables.

import { AXIS_HEIGHT, Frame, LEAST_ROW_HEIGHT } from "./chart/frame.js";
import { describeJourney } from "./chart/journey.js";
import { paint } from "./chart/paint.js";
import { extent, isBar, sceneOfPlan } from "./chart/scene.js";
import { element, number } from "./chart/text.js";
import { Timeline } from "./chart/timeline.js";

const OPENING_BARS = 500; // a plan with twice as many opens on its first days
const ROOMY_ROWS = { most: 16, height: 34 };
const PAPER = { leastWidth: 1000, mostWidth: 1700, shape: 1.8, density: 2, mostPixels: 16_000 };

const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const orderBox = /** @type {HTMLInputElement} */ (byId("order"));
const plan = JSON.parse(byId("data").textContent);
const scene = sceneOfPlan(plan);
const height =
  AXIS_HEIGHT + 1 + scene.rows.length * (scene.rows.length > ROOMY_ROWS.most ? LEAST_ROW_HEIGHT : ROOMY_ROWS.height);

export const timeline = new Timeline(byId("gantt"), {
  label: "The plan. Arrow keys select a batch, Enter follows its orders, plus and minus zoom.",
  onSelect(subject, event) {
    mark({ selected: isBar(subject) ? subject.key : null });
    if (subject && event.type !== "keydown") followNext(subject);
  },
  onOpen: (bar, event) => event.type === "keydown" && followNext(bar),
  onView([first, last]) {
    const count = scene.bars.filter((bar) => bar.end >= first && bar.start - bar.setup <= last).length;
    byId("in-view").textContent = `${number(count)} of ${number(scene.bars.length)} batches in view`;
  },
});

/** @param {import("./chart/paint.js").Marks} changes */
function mark(changes) {
  timeline.show(scene, { ...timeline.marks, ...changes });
}

/** @param {string | null} order */
function follow(order, { zoom }) {
  mark({ order });
  orderBox.value = order ?? "";
  byId("unpick").hidden = order === null;
  byId("journey").replaceChildren(
    ...(order === null ? [] : scene.panels.map((panel) => describeJourney(scene, panel, order))),
  );
  if (zoom) timeline.revealOrder(order);
}

/** Each click on a batch or due date follows its next order, and the one after the last follows none. */
function followNext(subject) {
  const ids = isBar(subject) ? subject.lots.map(({ order }) => order) : subject.orders.map(({ id }) => id);
  follow(ids[ids.lastIndexOf(timeline.marks.order) + 1] ?? null, { zoom: !isBar(subject) });
}

function showBatch(index) {
  const bar = scene.panels[0].bars[index];
  const [first, last] = extent([bar]);
  mark({ selected: bar.key });
  timeline.setView(first - 2 * (last - first), last + 2 * (last - first));
  timeline.reveal(bar);
}

function connectLegend() {
  const buttons = [...byId("recipes").querySelectorAll("button")];
  for (const [index, button] of buttons.entries()) {
    button.onclick = () => {
      const [recipe] = plan.colours[index];
      mark({ recipe: timeline.marks.recipe === recipe ? null : recipe });
      for (const each of buttons) each.ariaPressed = String(each === button && timeline.marks.recipe !== null);
    };
  }
}

/** Paper gets every row, and the whole plan unless the reader has chosen a part of it. */
function connectPrinting(opening) {
  addEventListener("beforeprint", () => {
    // A tall chart is drawn wider, and so smaller, to fit a page.
    const width = Math.min(Math.max(PAPER.leastWidth, PAPER.shape * height), PAPER.mostWidth);
    const view = timeline.view === opening ? scene.span : timeline.view;
    const frame = new Frame(scene, view, { clientWidth: width, clientHeight: height, scrollTop: 0 });
    const canvas = element("canvas");
    paint(canvas, frame, { ...timeline.marks, selected: null }, Math.min(PAPER.density, PAPER.mostPixels / height));
    byId("paper").replaceChildren(canvas);
  });
}

function connectControls() {
  const length = () => timeline.view[1] - timeline.view[0];
  byId("earlier").onclick = () => timeline.pan(-length() / 2);
  byId("later").onclick = () => timeline.pan(length() / 2);
  byId("zoom-in").onclick = () => timeline.zoom(0.5);
  byId("zoom-out").onclick = () => timeline.zoom(2);
  byId("whole").onclick = () => timeline.setView(scene.span[0], scene.span[1]);
  byId("unpick").onclick = () => follow(null, { zoom: false });
  // Typing "WO-1" on the way to "WO-12" follows each in turn and leaves the text alone.
  orderBox.oninput = () => {
    if (scene.orders.has(orderBox.value) || !orderBox.value) follow(orderBox.value || null, { zoom: true });
  };
  document.addEventListener("click", ({ target }) => {
    const { order, batch } = /** @type {HTMLElement} */ (target).dataset;
    if (order) follow(JSON.parse(order), { zoom: true });
    else if (batch) showBatch(batch);
    else return;
    byId("plan").scrollIntoView();
  });
}

function openingView() {
  const starts = scene.bars.map((bar) => bar.start).sort((a, b) => a - b);
  if (starts.length <= 2 * OPENING_BARS) return scene.span;
  const first = Math.max(scene.span[0], Math.min(starts[0], scene.now ?? Infinity));
  return [first - (starts[OPENING_BARS] - first) / 50, starts[OPENING_BARS]];
}

byId("gantt").style.height = `${height}px`;
timeline.show(scene);
const [first, last] = openingView();
timeline.setView(first, last);
connectLegend();
connectPrinting(timeline.view);
connectControls();
