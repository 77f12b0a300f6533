// Every order, the late and the at-risk ones first.

import { changeOrder } from "../dialogs/what-if.js";
import { button, byId, fill, h, link, region, table } from "../dom.js";
import { isEditable, isTight, store } from "../store.js";
import { followOrder } from "./plan.js";

const STATES = { Late: "bad", "Not planned": "bad", "At risk": "tight", "On time": "good", Finished: "faint" };
const RANKS = Object.keys(STATES);
const filter = { state: null, text: "" };

function stateOf(order) {
  if (order.late) return "Late";
  if (order.end === null) return "Not planned";
  if (order.finished) return "Finished";
  return order.short || isTight(order) ? "At risk" : "On time";
}

function reasonOf(order) {
  if (stateOf(order) !== "At risk") return order.reason;
  return [order.short && `Uses ${order.short} of its safety time.`, isTight(order) && order.tightest]
    .filter(Boolean)
    .join(" ");
}

export function showOrders() {
  region(byId("orders"), [store.pictures, store.tight, isEditable(), filter.state], () => {
    const { orders } = store.picture;
    const body = h("div.scroll");
    const choice = (state, count) => {
      const choose = () => {
        filter.state = state;
        showOrders();
      };
      return button(`${state ?? "All"} ${count}`, choose, { ariaPressed: filter.state === state });
    };
    const oninput = ({ target }) => {
      filter.text = target.value;
      fill(body, listing(orders));
    };
    fill(body, listing(orders));
    const counts = RANKS.map((state) => [state, orders.filter((order) => stateOf(order) === state).length]);
    return [
      h(
        "div.toolbar",
        h("input", {
          type: "search",
          placeholder: "Order, item or customer",
          ariaLabel: "Search the orders",
          value: filter.text,
          oninput,
        }),
        choice(null, orders.length),
        counts.filter(([state, count]) => count || state === filter.state).map((pair) => choice(...pair)),
      ),
      body,
    ];
  });
}

function listing(orders) {
  const { clock } = store;
  const own = ({ fields }) => fields.map(([, value]) => value).join(", ");
  const wanted = (order) =>
    [null, stateOf(order)].includes(filter.state) &&
    `${order.id} ${order.item} ${own(order)}`.toLowerCase().includes(filter.text.toLowerCase());
  const rank = (order) => RANKS.indexOf(stateOf(order));
  const rows = orders.filter(wanted).sort((a, b) => rank(a) - rank(b) || a.due - b.due);
  const cells = (order) => [
    [
      order.end === null || !store.scene ? order.id : link(order.id, () => followOrder(order.id)),
      h("span.faint", ` ${own(order)}`),
    ],
    order.item,
    order.quantity,
    clock.text(order.due),
    order.end === null ? "" : clock.text(order.end),
    h(`b.${STATES[stateOf(order)]}`, order.late ? `Late by ${order.late}` : stateOf(order)),
    h("div.prose", reasonOf(order)),
    isEditable() && link("Change…", () => changeOrder(order)),
  ];
  return rows.length
    ? table(["Order", "Item", "Quantity", "Due", "Ends", "State", "Why", ""], rows.map(cells))
    : h("p.empty", "No orders to show.");
}
