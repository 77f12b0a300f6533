// Asks for a proposal: a replan, or the earliest date for a new order.

import { call, Refusal } from "../api.js";
import { ask, field, row, tick } from "../dialogs.js";
import { h, select } from "../dom.js";
import { holdClock } from "../setup.js";
import { showPlan, state } from "../state.js";
import { timeBox, timeIn, when } from "../words.js";
import { pick } from "./selection.js";

/** @import { Data } from "../api.js" */

export const SOLVERS = {
  SOLVER_AUTO: "Automatic",
  SOLVER_HEURISTIC: "Heuristic: at once",
  SOLVER_SEARCH: "Search",
  SOLVER_CP_SAT: "CP-SAT: exact, for small plants",
};
const AIMS = [
  ["", "Move as little as it can"],
  ["0", "Find the best plan, however much moves"],
];

/** The solver and the budget that were last chosen here, or else those that the board was started with. */
export function usualEffort() {
  const { budget = {}, solver = "SOLVER_AUTO" } = state.host;
  const chosen = JSON.parse(sessionStorage.getItem("effort") ?? "{}");
  return { solver: chosen.solver ?? solver, budget: { timeLimit: "10s", ...budget, ...chosen.budget } };
}

function secondsField() {
  const value = Number.parseFloat(usualEffort().budget.timeLimit);
  const properties = { name: "timeLimit", type: "number", min: 0.1, max: 86400, step: "any", required: true, value };
  return field("Seconds to think", h("input", properties));
}

export const effortFields = () =>
  row(
    field("Solver", select(Object.entries(SOLVERS), { name: "solver", value: usualEffort().solver })),
    secondsField(),
  );

/** What those fields hold, for a request. It is remembered. @param {Data} values */
export function effortIn({ solver = usualEffort().solver, timeLimit }) {
  sessionStorage.setItem(
    "effort",
    JSON.stringify({ solver, budget: { timeLimit: `${Number(timeLimit).toFixed(3)}s` } }),
  );
  return usualEffort();
}

/**
 * Starts a proposal and shows it. It takes the place of the one that was shown, unless that is a scenario.
 * @param {"ProposePlan" | "ProposePromise"} method @param {Data} request
 */
export async function propose(method, request) {
  const before = state.proposal?.plan;
  const { plan } = await call(method, { parent: state.plant.name, ...request });
  location.hash = "plan";
  await showPlan(plan.name);
  pick();
  if (!before || (before.displayName && !request.editedPlan)) return;
  await call("DeletePlan", { name: before.name, etag: before.etag }).catch((error) => {
    if (!(error instanceof Refusal)) throw error; // someone else has changed it, so it stays
  });
}

export function replan() {
  const { releasedPlan, heldTime, nowTime, assumeNothing } = state.plant;
  const assumed = assumeNothing ? "" : " Loads that nobody has reported on count as run as planned.";
  const held = heldTime && timeBox("heldTime", nowTime, { required: true });
  const body = [
    h(
      "p",
      `Plans from ${heldTime ? "now" : when(nowTime)} on. You see the result before it is released.`,
      releasedPlan && assumed,
    ),
    row(releasedPlan && field("Aim", select(AIMS, { name: "minGain" })), held && field("It is now", held)),
    effortFields(),
    tick("Always give a plan, and list what it gives up, such as a due date", { name: "concede", checked: true }),
  ];
  ask(releasedPlan ? "Replan" : "Make a plan", body, {
    confirm: "Start",
    async submit(values) {
      if (held && values.heldTime !== state.clock.input(Date.parse(nowTime)).value)
        await holdClock(timeIn(values, "heldTime"));
      const minGain = values.minGain ? Number(values.minGain) : undefined;
      await propose("ProposePlan", { ...effortIn(values), minGain, strict: !values.concede });
    },
  });
}

export function promise() {
  const items = (state.plant.model.items ?? []).map((/** @type {Data} */ { id }) => id);
  const body = [
    h("p", "Finds the earliest date for a new order that makes no other order late."),
    row(
      field("Item", select(items, { name: "item" })),
      field("Quantity", h("input", { name: "quantity", required: true, inputMode: "decimal" })),
    ),
    row(
      field("Order number", h("input", { name: "orderId", placeholder: "optional" })),
      field("Material arrives", timeBox("releaseTime", null), "Empty: it is here."),
    ),
    row(secondsField()),
  ];
  ask("Promise a date", body, {
    confirm: "Find a date",
    async submit(values) {
      const terms = { item: values.item, quantity: values.quantity.trim(), releaseTime: timeIn(values, "releaseTime") };
      const [given, { budget }] = [values.orderId.trim(), effortIn(values)];
      for (let number = 1; ; number++) {
        try {
          return await propose("ProposePromise", { order: { ...terms, orderId: given || `new-${number}` }, budget });
        } catch (error) {
          if (given || !(error instanceof Refusal && error.reason === "ORDER_EXISTS")) throw error;
        }
      }
    },
  });
}
