// An event of the journal: what it said, who told it, and the ways to put a report right.

import { attempt } from "../dialogs.js";
import { h, link } from "../dom.js";
import { may } from "../state.js";
import { when } from "../words.js";
import { correctReport, takeBack } from "./forms.js";

/** @import { Data } from "../api.js" */

/** Such as "Ben, at a tablet". @param {Data} event */
export function tellerOf({ person, key }) {
  const means = key?.startsWith("link:") ? "at a tablet" : key && `key ${key}`;
  return [person, means].filter(Boolean).join(", ") || "no name given";
}

/** @param {Data} event */
export const textOf = ({ message, report, retractedBy }) =>
  h(retractedBy ? "span.struck" : "span", message, report?.note && ` “${report.note}”`);

/** @param {Data} event */
export function actionsOn(event) {
  if (event.retractedBy) return h("span.faint", "Taken back or corrected");
  if (!event.report || !may("report")) return false;
  return [
    link("Correct…", () => attempt(() => correctReport(event))),
    link("Take back…", () => takeBack([event.name], "Take this report back?", event.message)),
  ];
}

/** @param {Data} event */
export const reportLine = (event) => [
  textOf(event),
  h("p.faint", `${when(event.time)} · ${tellerOf(event)}`),
  h("p.choices", actionsOn(event)),
];
