// Reports stay on the device until the plant has acknowledged them. Each has an id, so the plant
// takes it once however often it is sent, even from two tabs.

import { call, newId, Refusal } from "../api.js";
import { linesOf } from "../dialogs.js";

/** @import { Data } from "../api.js" */

/**
 * @typedef {object} Entry
 * @property {string} plant
 * @property {string} person
 * @property {string} text What the operator is shown.
 * @property {Data} report Without its time.
 * @property {number} time The plant's, as well as the device could tell.
 * @property {number} made By the device's clock.
 * @property {string} [event] Its name in the journal, once it is acknowledged.
 * @property {string} [refusal] Why the plant did not take it.
 * @property {string[]} [doubts] What the plant has pointed out about it.
 * @property {boolean} [wasTried] True if the plant may have it, though no answer came.
 */

const PREFIX = "report ";
const MOST_KEPT = 5; // of those that are acknowledged

/** @param {Entry} entry */
const store = (entry) => localStorage.setItem(PREFIX + entry.report.reportId, JSON.stringify(entry));

/** @param {Entry} entry */
export const forget = (entry) => localStorage.removeItem(PREFIX + entry.report.reportId);

/** @param {Entry} entry */
export const isWaiting = ({ event, refusal }) => !event && !refusal;

/** The oldest first. @param {string} plant @returns {Entry[]} */
export const entriesOf = (plant) =>
  Object.keys(localStorage)
    .filter((key) => key.startsWith(PREFIX))
    .map((key) => JSON.parse(localStorage.getItem(key) ?? "{}"))
    .filter((entry) => entry.plant === plant)
    .sort((a, b) => a.made - b.made);

/** @param {Omit<Entry, "made">} entry */
export function add(entry) {
  const made = Math.max(Date.now(), ...entriesOf(entry.plant).map((each) => each.made + 1));
  store({ ...entry, made, report: { ...entry.report, reportId: newId() } });
}

/**
 * Sends what waits, in order. It throws if the plant cannot be reached, or does not let this device in.
 * @param {Data} plant As it has just been read.
 */
export async function send({ name, nowTime }, readAt = Date.now()) {
  const waiting = () => entriesOf(name).find((entry) => isWaiting(entry) && entry.made <= readAt);
  for (let entry = waiting(); entry; entry = waiting()) {
    store({ ...entry, wasTried: true });
    const reports = [{ ...entry.report, time: new Date(Math.min(entry.time, Date.parse(nowTime))) }];
    try {
      const { receipts, notices = [] } = await call("SubmitReports", { parent: name, person: entry.person, reports });
      store({ ...entry, event: receipts[0].event, doubts: notices.map((/** @type {Data} */ { message }) => message) });
    } catch (error) {
      if (!(error instanceof Refusal && error.code === "invalid_argument")) throw error;
      store({ ...entry, refusal: linesOf(error).join(" ") });
    }
  }
  for (const entry of entriesOf(name)
    .filter(({ event }) => event)
    .slice(0, -MOST_KEPT))
    forget(entry);
}
