// The banner of a proposal: while it is being solved, and until it is released or discarded.

import { call } from "../api.js";
import { attempt, toast } from "../dialogs.js";
import { button, counted, h } from "../dom.js";
import { isProposal, may, showPlan, state, write } from "../state.js";
import { lastPart, when } from "../words.js";
import { pick } from "./selection.js";
import { propose, usualEffort } from "./solving.js";

/** @import { Data } from "../api.js" */

/** @param {string} name A proposal's, or empty for the plan in force. */
export async function openProposal(name) {
  location.hash = "plan";
  await showPlan(name);
  pick();
}

export function proposalBanner() {
  if (!state.proposal) return waitingProposal();
  const { plan } = state.proposal;
  const act = (/** @type {string} */ text, /** @type {() => unknown} */ action, properties = {}) =>
    button(text, () => attempt(action), { key: text, ...properties });
  const { name, etag, displayName, editCount, totals, promisedOrder, stopping } = plan;
  const isBroken = plan.violations?.length > 0;
  const discard = async () => {
    await call("DeletePlan", { name, etag: totals ? etag : "*" });
    await openProposal("");
  };
  const leave =
    displayName || !may("plan") ? act("Back to the plan in force", () => openProposal("")) : act("Discard", discard);
  if (plan.state === "PLAN_STATE_SOLVING") {
    const stop = act(stopping ? "Stopping…" : "Stop", () => call("StopPlan", { name }), {
      disabled: Boolean(stopping),
    });
    const text = "Stop keeps the best plan so far. The plan in force is shown meanwhile.";
    const title = h("b", promisedOrder ? "Finding a date" : "Planning");
    const progress = h("progress", { ariaLabel: "Solving" });
    return h("div.banner", { key: "plan" }, title, progress, h("span", text), leave, may("plan") && stop);
  }
  const undo = () => call("UndoPlanEdit", { name, etag }).then(() => showPlan(name));
  const repair = () => propose("ProposePlan", { ...usualEffort(), editedPlan: name });
  return h(
    totals && !isBroken ? "div.banner" : "div.banner.bad",
    { key: "plan" },
    h("b", { role: "status" }, titleOf(plan)),
    h(
      "span",
      totals ? `Made for ${when(plan.nowTime)}. Nothing changes until it is released.` : "Nothing has changed.",
    ),
    may("plan") && editCount > 0 && [act("Undo", undo), !promisedOrder && act("Repair the rest", repair)],
    leave,
    may("plan") && totals && act("Release", () => release(plan), { kind: "primary", disabled: isBroken }),
  );
}

/** @param {Data} plan */
function titleOf({ displayName, totals, violations, promisedOrder, editCount }) {
  const subject = displayName ? `Scenario ${displayName}` : editCount ? "The edited plan" : "The new plan";
  if (!totals) return promisedOrder ? `No date was found for ${promisedOrder.orderId}` : "There is no new plan";
  if (violations?.length) return `${subject} breaks ${counted(violations.length, "rule")}`;
  const troubles = [totals.late && `${totals.late} late`, totals.notPlanned && `${totals.notPlanned} left out`];
  if (promisedOrder) return `${promisedOrder.orderId} can ship by ${when(promisedOrder.dueTime)}`;
  return troubles.some(Boolean)
    ? `${subject} is ready, with ${troubles.filter(Boolean).join(" and ")}`
    : `${subject} is ready`;
}

/** @param {Data} plan */
async function release({ name, etag }) {
  const { notices = [] } = await write("ReleasePlan", { name, etag });
  await openProposal("");
  const lines = notices.map((/** @type {Data} */ { message }) => message);
  toast([`Plan ${lastPart(name)} is in force.`, ...lines], lines.length ? "bad" : "good");
}

/** The newest plan may be a proposal that someone else has made, or that was left in another tab. */
function waitingProposal() {
  const plan = state.plans.find(({ displayName, state: kind }) => !(displayName && isProposal({ state: kind })));
  if (!plan || !isProposal(plan) || !may("plan")) return false;
  const text = `A proposal for ${when(plan.nowTime)} has not been released.`;
  return h(
    "div.banner",
    { key: "waiting" },
    h("span", text),
    button("Show it", () => openProposal(plan.name)),
  );
}
