// The open plant's times, amounts and outlooks, as the board spells and reads them.

import { lengthOf } from "./chart/clock.js";
import { withUnit } from "./chart/plant.js";
import { mistake } from "./dialogs.js";
import { h } from "./dom.js";
import { state } from "./state.js";

/** @import { Data } from "./api.js" */

/** The gravest first. */
export const OUTLOOKS = {
  OUTLOOK_NOT_PLANNED: { word: "Not planned", kind: "bad" },
  OUTLOOK_LATE: { word: "Late", kind: "bad" },
  OUTLOOK_SHORT: { word: "Short of margin", kind: "warning" },
  OUTLOOK_AT_RISK: { word: "At risk", kind: "warning" },
  OUTLOOK_ON_TIME: { word: "On time", kind: "good" },
};

/** @param {string} [stamp] */
export const when = (stamp) => (stamp ? state.clock.text(Date.parse(stamp)) : "");

/** @param {string} [duration] */
export const howLong = (duration) => state.clock.duration(lengthOf(duration));

/** @param {string} id */
export const itemNamed = (id) => state.plant.model.items?.find((/** @type {Data} */ item) => item.id === id);

/** @param {Data} terms */
export const amountOf = ({ item, quantity }) => withUnit(quantity, itemNamed(item)?.quantityUnit);

/** @returns {{ id: string, stage: string }[]} */
export const machines = () =>
  (state.plant.model.stages ?? []).flatMap(({ id: stage, machines: some = /** @type {Data[]} */ ([]) }) =>
    some.map(({ id }) => ({ id, stage })),
  );

/** @param {string} name Such as "plants/shop/plans/3". */
export const lastPart = (name) => name.slice(name.lastIndexOf("/") + 1);

/** Such as "Late by 2 h". @param {Data} outlook */
export function outlookText({ state: kind, finished, lateness, shortfall, onTimePercent }) {
  if (kind === "OUTLOOK_LATE") return `${finished ? "Finished late" : "Late"} by ${howLong(lateness)}`;
  if (kind === "OUTLOOK_SHORT") return `Short by ${howLong(shortfall)}`;
  if (finished) return "Finished";
  // A simulation proves nothing, so no order is shown as certain.
  const chance = onTimePercent === undefined ? "" : ` (${Math.min(99, Math.round(onTimePercent))}%)`;
  return `${OUTLOOKS[kind].word}${chance}`;
}

/**
 * A box for a time in the plant's zone.
 * @param {string} name The field of the request that it fills.
 * @param {string | number | null | undefined} time
 */
export const timeBox = (name, time, properties = {}) =>
  h("input", {
    name,
    ...state.clock.input(typeof time === "string" ? Date.parse(time) : (time ?? null)),
    ...properties,
  });

/**
 * What such a box holds, for a request.
 * @param {Data} values A form's. @param {string} name
 */
export function timeIn(values, name) {
  if (!values[name]) return undefined;
  const time = new Date(state.clock.parse(values[name]));
  if (Number.isNaN(time.getTime())) throw mistake(name, "is no time that the plant can have");
  return time.toISOString();
}

/** What a box for a length counts in. A plant with no clock has only ticks. */
export const lengthUnit = () => (state.clock.dated ? { word: "hours", seconds: 3600 } : { word: "ticks", seconds: 60 });

/** @param {string} name @param {string} [duration] */
export function lengthBox(name, duration, properties = {}) {
  const value = duration ? String(Number((Number.parseFloat(duration) / lengthUnit().seconds).toFixed(4))) : "";
  return h("input", { name, type: "number", min: 0, max: 1e6, step: "any", value, ...properties });
}

/** @param {Data} values @param {string} name */
export const lengthIn = (values, name) =>
  values[name] ? `${Math.round(values[name] * lengthUnit().seconds)}s` : undefined;
