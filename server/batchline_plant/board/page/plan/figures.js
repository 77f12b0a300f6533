// The headline figures. Every order counts in them, also one that is left out or has finished late.

import { lengthOf } from "../chart/clock.js";
import { h, number } from "../dom.js";
import { state } from "../state.js";

/** @import { Data } from "../api.js" */

/** How each order fares: in the proposal that is shown, or else in the record. @returns {Data[]} */
export const outlooks = () => state.proposal?.plan.outlooks ?? state.orders.flatMap(({ outlook }) => outlook ?? []);

export function figures() {
  if (!state.plant.releasedPlan && !state.proposal?.plan.outlooks) return [];
  // An input with no due date of its own is neither on time nor late.
  const all = outlooks().filter(({ dueTime, state }) => dueTime || state === "OUTLOOK_NOT_PLANNED");
  const byState = Map.groupBy(all, (outlook) => outlook.state);
  const [unplanned, late, short, atRisk] = ["NOT_PLANNED", "LATE", "SHORT", "AT_RISK"].map(
    (name) => byState.get(`OUTLOOK_${name}`) ?? [],
  );
  const worst = Math.max(0, ...late.map(({ lateness }) => lengthOf(lateness)));
  const troubles = [
    late.length > 0 && `${number(late.length)} late, by up to ${state.clock.duration(worst)}`,
    unplanned.length > 0 && `${number(unplanned.length)} not planned`,
  ].filter(Boolean);
  const own = [
    {
      label: "Orders on time",
      value: `${number(all.length - late.length - unplanned.length)} of ${number(all.length)}`,
      detail: troubles.join("; ") || "none late",
      good: !troubles.length,
    },
    {
      label: "Of those, in danger",
      value: number(short.length + atRisk.length),
      detail: `${number(short.length)} short of margin; ${number(atRisk.length)} at risk`,
    },
  ];
  const ofPlan = (state.proposal?.plan.outlooks ? state.proposal : state.inForce)?.figures ?? [];
  return [...own, ...ofPlan].map(({ label, value, detail, good = true }) =>
    h(
      "div.card",
      { title: `${label}: ${value}; ${detail}` },
      h("small", label),
      h(good ? "b" : "b.bad", value),
      h("small", detail),
    ),
  );
}
