// Tries an import and takes it, and says what becomes of each row.

import { call, Refusal, route } from "../api.js";
import { h, number, table } from "../dom.js";
import { state, write } from "../state.js";

/** @import { Data } from "../api.js" */

const ROWS_AT_FIRST = 200;

/**
 * Has rows read, and asks the service what importing them would do.
 * A row that the service refuses counts as unreadable, so that the rest can go in.
 * @param {string} name The route that reads them. @param {Data} data
 * @returns {Promise<Data>} The route's reading, with the service's answer as `trial`.
 */
export async function tried(name, data) {
  /** @type {string[][]} */
  const refused = [];
  for (;;) {
    const reading = await route(name, { plant: state.plant.name, ...data, refused });
    if (!reading.request) return reading;
    const orders = reading.trialOrders ?? reading.request.orders ?? [];
    try {
      const request = { ...reading.request, orders, parent: state.plant.name, validateOnly: true };
      return { ...reading, trial: await call("ImportOrders", request) };
    } catch (error) {
      const known = new Set(refused.map(([order]) => order));
      for (const { field, description } of error instanceof Refusal ? error.fields : []) {
        const order = orders[Number(field.match(/^orders\[(\d+)\]/)?.[1])]?.orderId;
        if (order && !known.has(order)) refused.push([order, description]);
      }
      if (new Set(refused.map(([order]) => order)).size === known.size) throw error;
    }
  }
}

/**
 * Finer units are set first, and are taken back if the import is refused.
 * @param {Data} reading @param {boolean} confirmClosing
 */
export async function take({ request, finerPlant }, confirmClosing) {
  const { name, model } = state.plant;
  const changed = finerPlant && (await write("UpdatePlant", { plant: finerPlant, updateMask: "model" }));
  try {
    return await write("ImportOrders", { ...request, parent: name, confirmClosing });
  } catch (error) {
    if (changed && error instanceof Refusal && !error.isTemporary) {
      await write("UpdatePlant", { plant: { name, etag: changed.plant.etag, model }, updateMask: "model" });
    }
    throw error;
  }
}

/**
 * Every row of the export in one group, and then the orders that are closed for being absent.
 * @param {Data} reading
 * @returns {{ title: string, kind: string, entries: Data[] }[]} The groups that have any.
 */
export function groupsOf({ entries, trial }) {
  const lists = { New: trial.added, Changed: trial.changed, Closed: trial.closed };
  const outcomes = new Map(
    Object.entries(lists).flatMap(([title, ids = []]) => ids.map((/** @type {string} */ id) => [id, title])),
  );
  /** @type {Record<string, string>} */
  const titles = { waiting: "Waiting", unreadable: "Unreadable", leftOut: "Left out", noOrder: "Not an order" };
  const groups = Map.groupBy(
    /** @type {Data[]} */ (entries),
    (each) => titles[each.fate] ?? outcomes.get(each.order) ?? "Unchanged",
  );
  const listed = new Set(groups.get("Closed")?.map(({ order }) => order));
  const terms = new Map(state.orders.map((order) => [order.terms.orderId, order.terms]));
  const absent = /** @type {string[]} */ (trial.closed ?? [])
    .filter((order) => !listed.has(order))
    .map((order) => ({
      order,
      item: terms.get(order)?.item,
      quantity: terms.get(order)?.quantity,
      why: "the export does not list it",
    }));
  groups.set("Closed", [...(groups.get("Closed") ?? []), ...absent]);
  const kinds = {
    New: "good",
    Changed: "good",
    Closed: "warning",
    Waiting: "warning",
    Unreadable: "bad",
    Unchanged: "",
    "Left out": "",
    "Not an order": "",
  };
  return Object.entries(kinds)
    .map(([title, kind]) => ({ title, kind, entries: groups.get(title) ?? [] }))
    .filter((group) => group.entries.length);
}

/** Such as "6 new, 1 waiting, 2 left out". @param {Data} reading */
export const tally = (reading) =>
  groupsOf(reading)
    .map(({ title, entries }) => `${number(entries.length)} ${title.toLowerCase()}`)
    .join(", ");

/** Its first rows, and the rest on request. @param {string} title @param {Data[]} entries */
export function entryTable(title, entries) {
  const draw = (/** @type {Data[]} */ some) =>
    table(
      ["Order", "Item", "Quantity", "Due", "What or why", "Where"],
      some.map(({ order, item, quantity, due, why, place }) => [
        order,
        item,
        quantity,
        due,
        h("span.prose", why),
        place,
      ]),
    );
  const rest = entries.slice(ROWS_AT_FIRST);
  const ontoggle = (/** @type {any} */ { currentTarget: node }) =>
    node.replaceChildren(node.firstChild, node.open ? draw(rest) : "");
  const more =
    rest.length > 0 &&
    h("details", { key: JSON.stringify(rest[0]) + rest.length, ontoggle }, h("summary", `${number(rest.length)} more`));
  return h(
    "div.scroll.entries",
    { tabIndex: 0, role: "group", ariaLabel: title },
    draw(entries.slice(0, ROWS_AT_FIRST)),
    more,
  );
}
