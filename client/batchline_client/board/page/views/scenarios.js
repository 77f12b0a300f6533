// The scenarios' figures side by side, and two of their plans on one time axis.

import { arrange } from "/chart/rows.js";
import { get } from "../api.js";
import { ask, field } from "../dialogs/dialog.js";
import { addShift, changeRules } from "../dialogs/what-if.js";
import { button, byId, h, link, region, table } from "../dom.js";
import { act, attempt, isEditable, store, tryTo } from "../store.js";
import { Timeline } from "../timeline/timeline.js";

let compared = { scenarios: [], pair: [] };
let askedFor;
let other = null; // the scenario that is drawn beside the current one

const [tools, figures, charts] = [h("div.toolbar"), h("div.scroll"), h("div.pair")];
const timelines = [0, 1].map(() => new Timeline(h("div"), "A scenario's plan"));
timelines.forEach((timeline, index) => {
  timeline.onView = (view) => Object.assign(timelines[1 - index], { view }).redraw();
});
byId("scenarios").append(h("div.card", tools, figures), charts);

export function showScenarios() {
  const { scenarios, current, revision, task } = store.state;
  const disabled = !isEditable();
  region(tools, [scenarios, current, disabled], () => [
    button("Copy as a new scenario", () => name("Copy as a new scenario", "copy", `Scenario ${scenarios.length + 1}`), {
      disabled,
      kind: "primary",
    }),
    h("span.gap"),
    h("span.faint", `In ${scenarios[current]}:`),
    button("Add a shift", addShift, { disabled }),
    button("Margin and lateness", changeRules, { disabled }),
    button("Rename", () => name("Rename the scenario", "rename", scenarios[current]), { disabled }),
    button("Delete", remove, { disabled: disabled || scenarios.length < 2 }),
  ]);
  const wanted = JSON.stringify([scenarios, current, other, task ? null : revision, disabled]);
  if (wanted === askedFor) return;
  askedFor = wanted;
  attempt(async () => {
    const answer = await get(`scenarios?other=${other ?? ""}`);
    if (wanted !== askedFor) return;
    compared = answer;
    region(figures, wanted, comparison);
    region(charts, wanted, plans);
  });
}

function name(title, action, value) {
  ask(title, field("Name", h("input", { name: "name", value, required: true, maxLength: 40 })), {
    confirm: "OK",
    submit: (values) => act(action, values),
  });
}

function remove() {
  const { scenarios, current } = store.state;
  ask(`Delete ${scenarios[current]}?`, h("p", "This cannot be undone. Your files stay as they are."), {
    confirm: "Delete",
    submit: () => act("delete"),
  });
}

function comparison() {
  const { scenarios, pair } = compared;
  const labels = [...new Set(scenarios.flatMap(({ figures }) => figures.map(({ label }) => label)))];
  const cell = (figure) => figure && h(figure.good ? "span" : "span.bad", { title: figure.detail }, figure.value);
  const draw = (index) => () => {
    other = index;
    showScenarios();
  };
  const row = ({ name, verdict, figures, effort }, index) => [
    index === store.state.current
      ? h("b", `${name} (open)`)
      : isEditable()
        ? link(name, () => tryTo("switch", { scenario: index }))
        : name,
    verdict ? h(verdict.good ? "span.good" : "span.bad", verdict.text) : "No plan",
    ...labels.map((label) => cell(figures.find((figure) => figure.label === label))),
    h("span.faint", effort),
    !pair.some((shown) => shown.index === index) && link("Draw", draw(index)),
  ];
  return table(["Scenario", "Plan", ...labels, "Made", ""], scenarios.map(row));
}

function plans() {
  const scenes = compared.pair.map(({ chart }) => chart && arrange(chart));
  const spans = scenes.flatMap((scene) => scene?.span ?? []);
  const span = [Math.min(...spans), Math.max(...spans)];
  const cards = compared.pair.map(({ index }, side) => {
    timelines[side].show(scenes[side] && { ...scenes[side], span });
    const chart = scenes[side] ? timelines[side].element : h("p.empty", "No plan yet.");
    return h("div.card.chart", h("h2", compared.scenarios[index].name), chart);
  });
  if (scenes[0] && scenes[1]) timelines[0].onView(timelines[0].view);
  const advice =
    "Copy this scenario, change something in the copy, and solve it: with a Saturday shift, say, or with another solver.";
  return [cards, cards.length < 2 && h("div.card.empty", h("h2", "Try something out"), h("p", advice))];
}
