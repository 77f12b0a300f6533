// What each machine runs next in the plan in force, for the screen and for paper.

import { route } from "./api.js";
import { HOUR } from "./chart/clock.js";
import { attempt } from "./dialogs.js";
import { button, counted, fill, h, patch, select, table } from "./dom.js";
import { saveFile } from "./files.js";
import { needsReplan } from "./plan/overview.js";
import { sceneWith } from "./plan/selection.js";
import { now, redraw, state } from "./state.js";
import { lastPart, when } from "./words.js";

/** @import { Bar, Scene } from "./chart/scene.js" */

const HEADINGS = [
  "Load",
  "Runs",
  "Setup",
  "Recipe",
  "Full",
  "Order",
  "Item",
  "Step",
  "Quantity",
  "Next machine",
  "Slack",
  "Needs",
];
const PERIODS = [
  [8, "Next 8 hours"],
  [24, "Next 24 hours"],
  [72, "Next 3 days"],
  [168, "Next 7 days"],
  [Infinity, "All that is ahead"],
];
const DOWNLOADS = { Excel: "xlsx", CSV: "csv", Report: "html", JSON: "json" };
const MOST_AT_FIRST = 300; // a plan with more loads is listed for its next day
const choice = { machine: "", hours: "" };

/** @type {import("./tabs.js").Tab} */
export const listsTab = {
  id: "lists",
  label: "Load lists",
  mount(section) {
    const card = h("div.card.sheet-card");
    fill(section, card);
    return () => patch(card, state.plant.releasedPlan ? listing() : h("p.empty", "No plan is in force yet."));
  },
};

function listing() {
  const scene = sceneWith(null);
  const ahead = scene.bars.filter((bar) => bar.state === "waiting" || bar.state === "running");
  const hours = Number(choice.hours || (state.clock.dated && ahead.length > MOST_AT_FIRST ? 24 : Infinity));
  const chooser = (/** @type {string} */ name, /** @type {string} */ ariaLabel, options, value) => {
    const onchange = (/** @type {any} */ { target }) => {
      choice[name] = target.value;
      redraw();
    };
    return select(options, { ariaLabel, value, onchange });
  };
  const download = ([text, format]) =>
    button(text, () =>
      attempt(async () => saveFile(await route("plan/file", { name: state.plant.releasedPlan, format }))),
    );
  const machines = [["", "All machines"], ...scene.lanes.map(({ machine }) => machine)];
  const shown = ahead.filter(
    ({ machine, start }) => ["", machine].includes(choice.machine) && start < now() + hours * HOUR,
  );
  return [
    h(
      "div.toolbar",
      chooser("machine", "Machine", machines, choice.machine),
      state.clock.dated && chooser("hours", "Period", PERIODS, hours),
      button("Print", () => print(), { kind: "primary" }),
      h("span.gap"),
      h("span.faint", "Download the plan as it was released:"),
      Object.entries(DOWNLOADS).map(download),
    ),
    h(
      "div.scroll",
      { tabIndex: 0, role: "group", ariaLabel: "Load lists" },
      shown.length ? sheets(scene, shown, ahead) : h("p.empty", "No loads in this period."),
    ),
  ];
}

/** @param {Scene} scene @param {Bar[]} shown @param {Bar[]} ahead */
function sheets(scene, shown, ahead) {
  const lots = ahead.flatMap(({ machine, lots: some }) => some.map(({ order, step }) => ({ machine, order, step })));
  const byStep = Map.groupBy(lots, ({ order, step }) => `${step} ${order}`);
  const nextMachines = (/** @type {string} */ order, /** @type {number} */ step) =>
    [...new Set(byStep.get(`${step + 1} ${order}`)?.map(({ machine }) => machine))].join(", ");
  const { releasedPlan, nowTime } = state.plant;
  const warning = needsReplan() && "This plan does not finish every order. It may be about to change.";
  return [...Map.groupBy(shown, ({ machine }) => machine)].map(([machine, bars]) => {
    const about = h(
      "small",
      `Plan ${lastPart(releasedPlan)} · ${counted(bars.length, "load")} · as of ${when(nowTime)}`,
    );
    const rows = bars.flatMap((bar) => lines(scene, bar, nextMachines));
    return h(
      "article",
      { key: machine },
      h("h2", machine, about),
      warning && h("p.bad", warning),
      table(HEADINGS, rows),
    );
  });
}

/**
 * A row for each lot. Only a load's first says what they share.
 * @param {Scene} scene @param {Bar} bar @param {(order: string, step: number) => string} nextMachines
 */
function lines({ clock, orders }, bar, nextMachines) {
  const runs = [
    h("b", clock.range(bar.start, bar.end)),
    bar.state === "running" && " running",
    bar.troubles.map((text) => h("p.bad", text)),
  ];
  const before = [
    bar.key,
    runs,
    bar.setup > 0 && clock.duration(bar.setup),
    bar.recipe,
    `${Math.round(100 * bar.fill)}%`,
  ];
  const after = [bar.slack !== null && clock.duration(bar.slack), bar.needs];
  return bar.lots.map(({ order, step, quantity }, index) => {
    const shared = (/** @type {any[]} */ cells) => (index ? cells.map(() => "") : cells);
    const own = [order, orders.get(order)?.item, step + 1, quantity, nextMachines(order, step)];
    return [...shared(before), ...own, ...shared(after)];
  });
}
