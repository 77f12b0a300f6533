// What each machine runs next, for the screen and for paper.

import { download } from "../api.js";
import { button, byId, counted, h, region, select, table } from "../dom.js";
import { attempt, isEditable, loads, machineOf, store } from "../store.js";

const HEADINGS = [
  "Setup from",
  "Runs",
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
  ["", "All that is ahead"],
  [8, "Next 8 hours"],
  [24, "Next 24 hours"],
  [72, "Next 3 days"],
  [168, "Next 7 days"],
];
const MOST_AT_FIRST = 300; // a plan with more loads is listed for its next days
const choice = { lane: "", hours: null };

export function showLoadLists() {
  const { verdict, needsReplan } = store.state;
  if (store.scene)
    choice.hours ??= store.clock.dated && store.scene.now !== null && loads().length > MOST_AT_FIRST ? "72" : "";
  region(byId("lists"), [store.pictures, choice, isEditable(), verdict, needsReplan], () => {
    if (!store.scene) return h("p.empty", "There is no plan yet.");
    if (!isEditable())
      return h("p.empty", "Load lists are for the plan in force. Accept or discard the new one first.");
    const chooser = (name, ariaLabel, options) => {
      const onchange = ({ target }) => {
        choice[name] = target.value;
        showLoadLists();
      };
      return select(options, { ariaLabel, value: choice[name], onchange });
    };
    const file = (text, kind) => button(text, () => attempt(() => download(kind)));
    const warning = !verdict?.good
      ? "This plan breaks a rule."
      : needsReplan && "This plan does not yet allow for the latest changes.";
    return [
      h(
        "div.toolbar",
        chooser("lane", "Machine", [
          ["", "All machines"],
          ...store.scene.lanes.map(({ machine }, lane) => [lane, machine]),
        ]),
        store.clock.dated && store.scene.now !== null && chooser("hours", "Period", PERIODS),
        button("Print", () => print(), { kind: "primary" }),
        h("span.gap"),
        h("span.faint", "Download the whole plan:"),
        file("Excel", "xlsx"),
        file("CSV", "csv"),
        file("Report", "html"),
      ),
      h("div.scroll", sheets(warning)),
    ];
  });
}

function sheets(warning) {
  const { scene, clock, state } = store;
  const now = scene.now ?? -Infinity;
  const until = choice.hours ? now + clock.ticks(60 * choice.hours) : Infinity;
  const ahead = loads().filter(
    ({ lane, start, end }) => end > now && start < until && ["", String(lane)].includes(choice.lane),
  );
  if (!ahead.length) return h("p.empty", "No loads in this period.");
  return scene.lanes.map(({ machine }, lane) => {
    const own = ahead.filter((load) => load.lane === lane).sort((a, b) => a.start - b.start);
    const about = h("small", `${state.title} · ${counted(own.length, "load")} · issued `, h("time", issued()));
    return (
      own.length > 0 &&
      h("article", h("h2", machine, about), warning && h("p.bad", warning), table(HEADINGS, own.flatMap(lines)))
    );
  });
}

const issued = () =>
  new Date().toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short", timeZone: store.clock.zone });
addEventListener("beforeprint", () =>
  byId("lists")
    .querySelectorAll("time")
    .forEach((time) => (time.textContent = issued())),
);

// A row for each lot. Only a load's first says what they share.
function lines(load) {
  const { clock, scene } = store;
  const next = (lot) => [...new Set(lot.next.map((index) => machineOf(loads()[index])))].join(", ") || "(finished)";
  const setup = load.setup
    ? clock
        .text(load.start - load.setup)
        .split(" ")
        .at(-1)
    : "";
  const before = [setup, h("b", clock.range(load.start, load.end)), load.recipe, `${Math.round(100 * load.fill)}%`];
  const after = [load.slack === null ? "" : load.text.slack, load.text.needs];
  return load.lots.map((lot, index) => {
    const shared = (cells) => (index ? cells.map(() => "") : cells);
    const own = [lot.order, scene.orders.get(lot.order).item, String(lot.step), lot.quantity, next(lot)];
    return [...shared(before), ...own, ...shared(after)];
  });
}
