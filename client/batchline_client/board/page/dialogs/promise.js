// Asks when a new order can ship.

import { h, select } from "../dom.js";
import { store } from "../store.js";
import { ask, field, moment, row } from "./dialog.js";
import { start, timeLimit } from "./solve.js";

export function promise() {
  const body = [
    h("p", "Finds the earliest date for a new order that makes no other order late."),
    row(
      field("Item", select(store.picture.items, { name: "item" })),
      field("Quantity", h("input", { name: "quantity", required: true, inputMode: "decimal" })),
    ),
    row(
      field("Order number", h("input", { name: "id", placeholder: "optional" })),
      field("Material arrives", moment("release", null, {}), "Empty: it is here."),
    ),
    row(timeLimit()),
  ];
  ask("Promise a date", body, { confirm: "Find a date", submit: start("promise") });
}
