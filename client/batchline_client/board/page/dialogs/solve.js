// Asks the solver for a plan: the best that it can find, or a repair of the present one.

import { counted, h, list, select } from "../dom.js";
import { act, store, update } from "../store.js";
import { ask, field, moment, row, tick } from "./dialog.js";

const SOLVERS = [
  ["auto", "Automatic (recommended)"],
  ["heuristic", "Heuristic: at once"],
  ["search", "Search"],
  ["cp-sat", "CP-SAT: exact, for small plants"],
];

export const timeLimit = () =>
  field(
    "Seconds to think",
    h("input", {
      name: "seconds",
      type: "number",
      min: 0.1,
      step: "any",
      required: true,
      value: store.state.settings.seconds,
    }),
  );
const effort = () => [
  row(field("Solver", select(SOLVERS, { name: "solver", value: store.state.settings.solver })), timeLimit()),
  tick("Always give a plan, and list what it gives up, such as a due date", { name: "bestEffort", checked: true }),
];
const pinned = () =>
  store.state.pins.length > 0 && h("p.faint", `Keeps ${counted(store.state.pins.length, "pinned load")} in place.`);

export const start = (action) => async (values) => {
  await act(action, values);
  update({ selected: null, order: null, tab: "plan" });
};

export function solve() {
  const { hasPlan, events, now, likelyNow } = store.state;
  if (events.length) return replan();
  const about = hasPlan
    ? h(
        "p",
        `Looks for the best plan from ${store.clock.text(now)} on, so much may move. To move little, or to go on from a later time, use Replan.`,
      )
    : row(field("Plan from", moment("now", likelyNow), "Nothing starts before this."));
  ask("Solve", [about, pinned(), effort()], { confirm: "Start", submit: start("solve") });
}

export function replan() {
  const { pending, events, likelyNow, settings } = store.state;
  const body = [
    h("p", "Repairs the plan and moves as little as it can. You see what moved before you accept it."),
    pending.length + events.length > 0 && [h("h3", "To take in"), list([...pending, ...events])],
    pinned(),
    row(
      field(
        "It is now",
        moment("now", likelyNow),
        "Earlier loads count as run as planned, unless you recorded otherwise.",
      ),
      field(
        "Frozen period",
        h("input", { name: "frozen", value: settings.frozen, placeholder: store.clock.dated ? "such as 4h" : "" }),
        "Loads this soon stay, if they can run.",
      ),
    ),
    effort(),
  ];
  ask("Replan", body, { confirm: "Start", submit: start("replan") });
}
