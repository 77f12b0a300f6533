// What the chart's marks mean.

import { element } from "./text.js";

const SIGNS = {
  setup: "Setup",
  closed: "Closed",
  down: "Down",
  blocked: "Blocked",
  price: "Dearer power",
  now: "Now",
  frozen: "Frozen",
  used: "Resource in use",
  due: "Due date",
  fixed: "Fixed",
  reported: "Reported",
  assumed: "Assumed (?)",
  stopped: "Stopped",
  planned: "As planned",
  pin: "Pinned",
  tight: "Little slack",
  trouble: "Late or breaks a rule",
  fill: "Darker part: how full",
};

/** @param {(keyof typeof SIGNS)[]} kinds */
export function legend(kinds) {
  const entries = kinds.map((kind) => element("li", [element("i", [], kind), SIGNS[kind]]));
  return element("ul", entries, "legend");
}
