// Scenarios are named proposals, each with its own edits to the plant. This compares them, and draws two.

import { call, Refusal, route } from "./api.js";
import { recipeColours } from "./chart/colours.js";
import { sceneOfPlan } from "./chart/scene.js";
import { Timeline } from "./chart/timeline.js";
import { ask, attempt, field, tick } from "./dialogs.js";
import { button, fill, h, link, number, patch, table } from "./dom.js";
import { openProposal } from "./plan/proposal-banner.js";
import { effortFields, effortIn, SOLVERS } from "./plan/solving.js";
import { followed, isProposal, may, redraw, refresh, state } from "./state.js";
import { editWhatIf } from "./tables/what-if.js";
import { when } from "./words.js";

/** @import { Data } from "./api.js" */

const MOST_COMPARED = 20;
const HEADINGS = [
  "Rank",
  "Scenario",
  "Made for",
  "Solver",
  "Left out",
  "Late",
  "Short",
  "At risk",
  "How it compares",
  "",
];
/** @type {string[]} The names of the plans that the planner has chosen to draw. */
let chosen = [];

const comparisonOf = followed((plans) =>
  call("ComparePlans", { parent: state.plant.name, plans: plans.map(({ name }) => name) }),
);

/** @param {Data} plan */
const titleOf = (plan) => (isProposal(plan) ? plan.displayName : "The plan in force");

/** @type {import("./tabs.js").Tab} */
export const scenariosTab = {
  id: "scenarios",
  label: "Scenarios",
  mount(section) {
    const card = h("div.card", { tabIndex: 0 });
    const charts = [0, 1].map((side) => chartCard((view) => charts[1 - side].follow(view)));
    fill(
      section,
      card,
      h(
        "div.split",
        charts.map(({ node }) => node),
      ),
    );
    return () => {
      const scenarios = state.plans.filter((plan) => isProposal(plan) && plan.displayName).reverse();
      const plans = [...state.plans.filter(({ name }) => name === state.plant.releasedPlan), ...scenarios];
      const solved = plans.filter(({ totals }) => totals);
      const wanted = [...solved.filter(({ name }) => chosen.includes(name)), ...solved.toReversed()];
      const drawn = [...new Set(wanted)].slice(0, 2).sort((a, b) => plans.indexOf(a) - plans.indexOf(b));
      patch(card, listing(plans, drawn));
      for (const [side, chart] of charts.entries()) chart.show(drawn[side]);
    };
  },
};

/** @param {(view: number[]) => void} onView */
function chartCard(onView) {
  const [title, timeline] = [h("h2"), new Timeline(h("div"), { label: "A scenario's plan", onView })];
  const node = h("div.card.chart", title, timeline.element);
  let shown = "";
  return {
    node,
    /** @param {number[]} view */
    follow(view) {
      timeline.view = view;
      if (timeline.hasScene) timeline.show(timeline.scene);
    },
    /** @param {Data | undefined} plan */
    show(plan) {
      node.hidden = !plan;
      if (!plan || plan.etag === shown) return;
      shown = plan.etag;
      attempt(async () => {
        const { chart } = await route("plan", { name: plan.name });
        if (plan.etag !== shown) return;
        fill(title, titleOf(plan));
        timeline.show(chart && sceneOfPlan(chart, new Map([...chart.colours, ...recipeColours(state.plant.model)])));
        if (chart) onView(timeline.view);
      });
    },
  };
}

/** @param {Data[]} plans @param {Data[]} drawn */
function listing(plans, drawn) {
  const compared = plans.slice(-MOST_COMPARED).map(({ name, etag }) => ({ name, etag }));
  const comparison = compared.length > 1 ? comparisonOf(compared) : undefined;
  const ranks = new Map(comparison?.plans.map((/** @type {Data} */ each) => [each.plan.name, each]));
  const advice = "A scenario tries something without changing the plant: a Saturday shift, say, or another solver.";
  const line = (/** @type {Data} */ plan) => {
    const { rank, message = plan.state === "PLAN_STATE_SOLVING" ? "It is still being solved." : "" } =
      ranks.get(plan.name) ?? {};
    const counts = ["notPlanned", "late", "shortOfMargin", "atRisk"].map(
      (name) => plan.totals && number(plan.totals[name] ?? 0),
    );
    const draw = () => {
      chosen = [plan.name, drawn[0].name];
      redraw();
    };
    const cells = [
      rank,
      h("b", titleOf(plan)),
      when(plan.nowTime),
      SOLVERS[plan.solver]?.split(":")[0],
      ...counts,
      h("div.prose", message),
    ];
    const actions = [plan.totals && !drawn.includes(plan) && link("Draw", draw), isProposal(plan) && actionsOn(plan)];
    return h(
      "tr",
      { key: plan.name },
      cells.map((cell) => h("td", cell)),
      h("td.choices", actions),
    );
  };
  return [
    h(
      "div.toolbar",
      h("p.gap", { role: "status" }, comparison ? h("b", comparison.message) : h("span.faint", advice)),
      may("plan") && button("New scenario", () => askScenario(), { kind: "primary" }),
    ),
    plans.length > 0 && table(HEADINGS, plans.map(line)),
  ];
}

/** @param {Data} plan */
function actionsOn(plan) {
  const act = (/** @type {string} */ text, /** @type {() => unknown} */ action) =>
    button(text, action, { kind: "link", key: text, ariaLabel: `${text.replace("…", "")} ${plan.displayName}` });
  return [
    act("Open", () => openProposal(plan.name)),
    may("plan") && [act("Change…", () => askScenario(plan)), act("Delete…", () => remove(plan))],
  ];
}

/** @param {Data} [earlier] The scenario that the new one replaces. */
function askScenario(earlier) {
  const name = h("input", { name: "displayName", required: true, maxLength: 200, value: earlier?.displayName });
  const body = [
    h("p", earlier ? "Its edits are made again on the plant as it is now." : "It starts from the plant as it is now."),
    field("Name", name),
    effortFields(),
    tick("Change machines, shifts, orders or other tables for it", { name: "edit", checked: !earlier }),
  ];
  ask(earlier ? `Change ${earlier.displayName}` : "New scenario", body, {
    confirm: "Go on",
    async submit(values) {
      const displayName = values.displayName.trim();
      const solve = async (/** @type {Data} */ edits) => {
        if (earlier) checkUnchanged(earlier);
        await call("ProposePlan", { parent: state.plant.name, displayName, minGain: 0, ...effortIn(values), ...edits });
        if (earlier) await call("DeletePlan", { name: earlier.name, etag: earlier.totals ? earlier.etag : "*" });
        await refresh();
      };
      if (values.edit) return editWhatIf(`Scenario ${displayName}`, earlier, (whatIf) => solve({ whatIf }));
      return solve({ whatIfPlan: earlier?.name });
    },
  });
}

/** @param {Data} plan As it was when its form was opened. */
function checkUnchanged({ name, etag, displayName, editCount, totals }) {
  const current = state.plans.find((plan) => plan.name === name);
  if (current?.etag === etag || (current && isProposal(current) && !totals)) return;
  const edited = current?.editCount !== editCount ? `edited ${displayName} by hand` : `changed ${displayName}`;
  const fate = !current
    ? `deleted or replaced ${displayName}`
    : isProposal(current)
      ? edited
      : `released ${displayName}`;
  throw new Refusal({
    message: `Nothing was done: someone has ${fate} meanwhile. Close this, and look again.`,
  });
}

/** @param {Data} plan */
function remove(plan) {
  ask(`Delete ${plan.displayName}?`, h("p", "This cannot be undone. The plant stays as it is."), {
    confirm: "Delete",
    async submit() {
      await refresh();
      checkUnchanged(plan);
      await call("DeletePlan", { name: plan.name, etag: plan.totals ? plan.etag : "*" });
      await refresh();
    },
  });
}
