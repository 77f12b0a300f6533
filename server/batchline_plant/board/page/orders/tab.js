// Every order that is not closed, the gravest first.

import { call } from "../api.js";
import { attempt } from "../dialogs.js";
import { button, fill, h, link, number, patch, table } from "../dom.js";
import { followOrder } from "../plan/selection.js";
import { may, redraw, state } from "../state.js";
import { amountOf, itemNamed, OUTLOOKS, outlookText, when } from "../words.js";
import { addOrder, changeOrder } from "./forms.js";

/** @import { Data } from "../api.js" */

const ROWS_AT_FIRST = 150;
const GROUPS = [...Object.values(OUTLOOKS).map(({ word }) => word), "On hold", "Finished"];
const HEADINGS = ["Order", "Item", "Quantity", "Progress", "Due", "Ends", "State", "Why", ""];
const filter = { group: "", text: "", isLong: false };

/** @param {Partial<typeof filter>} change */
function narrow(change) {
  Object.assign(filter, { isLong: false }, change);
  redraw();
}

/** @type {import("../tabs.js").Tab} */
export const ordersTab = {
  id: "orders",
  label: "Orders",
  mount(section) {
    const card = h("div.card.sheet-card");
    fill(section, card);
    return () => patch(card, listing());
  },
};

/** With a proposal shown, each order has its outlook in that. */
function entries() {
  const proposed = new Map(state.proposal?.plan.outlooks?.map((/** @type {Data} */ each) => [each.order, each]));
  return state.orders.map((order) => {
    const outlook = proposed.get(order.terms.orderId) ?? order.outlook;
    const isDone = outlook?.finished && outlook.state !== "OUTLOOK_LATE";
    return { order, outlook, group: !outlook ? "On hold" : isDone ? "Finished" : OUTLOOKS[outlook.state].word };
  });
}

/** @param {Data} terms */
const ownFields = ({ customFields = {} }) => Object.values(customFields).join(", ");

function listing() {
  const all = entries();
  const groups = Map.groupBy(all, ({ group }) => group);
  const sought = filter.text.trim().toLowerCase();
  const isSought = (/** @type {Data} */ { order: { terms } }) =>
    `${terms.orderId} ${terms.item} ${ownFields(terms)}`.toLowerCase().includes(sought);
  const due = (/** @type {Data} */ { order, outlook }) =>
    Date.parse(order.terms.dueTime ?? outlook?.completionTime) || 0;
  const shown = GROUPS.filter((group) => ["", group].includes(filter.group)).flatMap((group) =>
    (groups.get(group) ?? []).filter(isSought).sort((a, b) => due(a) - due(b)),
  );
  const choice = (/** @type {string} */ group, count = groups.get(group)?.length ?? 0) =>
    (count > 0 || group === filter.group) &&
    button(`${group || "All"} ${number(count)}`, () => narrow({ group }), {
      key: group,
      ariaPressed: String(group === filter.group),
    });
  const find = {
    type: "search",
    placeholder: "Order, item or customer",
    ariaLabel: "Search the orders",
    value: filter.text,
  };
  const rest = filter.isLong ? 0 : shown.length - ROWS_AT_FIRST;
  return [
    h(
      "div.toolbar",
      h("input", { ...find, oninput: (/** @type {any} */ { target }) => narrow({ text: target.value }) }),
      choice("", all.length),
      GROUPS.map((group) => choice(group)),
      h("span.gap"),
      state.proposal?.plan.outlooks && h("span.faint", "As in the proposal"),
      may("plan") && button("Add an order", addOrder, { key: "add" }),
    ),
    h(
      "div.scroll",
      { tabIndex: 0, role: "group", ariaLabel: "Orders" },
      shown.length ? table(HEADINGS, (rest > 0 ? shown.slice(0, ROWS_AT_FIRST) : shown).map(line)) : nothingFound(),
      rest > 0 &&
        h(
          "p",
          link(`Show ${number(rest)} more`, () => narrow({ isLong: true })),
        ),
    ),
  ];
}

function nothingFound() {
  const id = filter.text.trim();
  const lookUp = () => call("GetOrder", { name: `${state.plant.name}/orders/${id}` }).then(() => followOrder(id));
  return h("p.empty", "No orders to show. ", id && link(`Look for ${id} among the closed ones`, () => attempt(lookUp)));
}

/** @param {Data} entry */
function line({ order, outlook, group }) {
  const { terms, editedFields = [] } = order;
  const { orderId } = terms;
  const edited =
    editedFields.length > 0 && h("small", { title: "You have set values that outlast imports" }, " edited");
  const cells = [
    [link(orderId, () => followOrder(orderId)), h("span.faint", ` ${ownFields(terms)}`), edited],
    terms.item,
    amountOf(terms),
    progressOf(order),
    when(terms.dueTime),
    when(outlook?.completionTime),
    outlook ? h(`b.${OUTLOOKS[outlook.state].kind}`, outlookText(outlook)) : h("b.faint", group),
    h("div.prose", outlook?.reason),
    may("plan") && button("Change…", () => changeOrder(order), { kind: "link", ariaLabel: `Change ${orderId}` }),
  ];
  return h(
    "tr",
    { key: orderId },
    cells.map((cell) => h("td", cell)),
  );
}

/** Such as "1 to 2 of 3 steps?", where a question mark says that it is assumed. @param {Data} order */
function progressOf({ parts = [], terms }) {
  const done = parts.map((/** @type {Data} */ { stepsDone = 0 }) => stepsDone);
  const [least, most] = [Math.min(...done), Math.max(...done)];
  const isRunning = parts.some((/** @type {Data} */ { load }) => load);
  if (!(most > 0 || isRunning)) return "";
  const isAssumed = parts.some((/** @type {Data} */ { assumed }) => assumed);
  const steps = `${least === most ? least : `${least} to ${most}`} of ${itemNamed(terms.item)?.route.length} steps`;
  return [steps, isAssumed && h("span.faint", ", assumed")];
}
