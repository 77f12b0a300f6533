// Changes an order, or adds one. Only the boxes that were changed are sent, so the rest stays the ERP's.

import { call, Refusal } from "../api.js";
import { ask, confirmation, field, row, tick, toast } from "../dialogs.js";
import { h, select } from "../dom.js";
import { state, write } from "../state.js";
import { howLong, lengthBox, lengthIn, lengthUnit, timeBox, timeIn, when } from "../words.js";

/** @import { Data } from "../api.js" */

const STATES = { ORDER_STATE_OPEN: "Open", ORDER_STATE_ON_HOLD: "On hold", ORDER_STATE_CLOSED: "Closed" };
/** @type {Record<string, [label: string, spell: (value: any) => string]>} By field of the terms. */
const FIELDS = {
  item: ["Item", String],
  quantity: ["Quantity", String],
  dueTime: ["Due", when],
  releaseTime: ["Material arrives", when],
  priority: ["Priority", String],
  margin: ["Safety time", howLong],
  state: ["State", (/** @type {string} */ name) => STATES[name]],
  allowLate: ["May be late", () => "yes"],
};

/** @param {string} name @param {Data} terms */
const spelt = (name, terms) => (terms[name] === undefined ? "not set" : FIELDS[name][1](terms[name]));

/** @param {Data} terms */
function boxes({ item, quantity, dueTime, releaseTime, priority = 1, margin, allowLate, state: kind }) {
  const items = (state.plant.model.items ?? []).map((/** @type {Data} */ { id }) => id);
  const box = (/** @type {string} */ name, /** @type {any} */ control, /** @type {string} */ hint = "") =>
    field(FIELDS[name][0], control, hint);
  return [
    row(
      box("item", select(items, { name: "item", value: item })),
      box("quantity", h("input", { name: "quantity", required: true, inputMode: "decimal", value: quantity })),
      box("state", select(Object.entries(STATES), { name: "state", value: kind })),
    ),
    row(
      box("dueTime", timeBox("dueTime", dueTime), "Another order's input needs none."),
      box("releaseTime", timeBox("releaseTime", releaseTime), "Empty: it is here."),
    ),
    row(
      box(
        "priority",
        h("input", { name: "priority", type: "number", min: 0, required: true, value: priority }),
        "Higher is more urgent.",
      ),
      box("margin", lengthBox("margin", margin), `In ${lengthUnit().word}. Empty: the plant's.`),
    ),
    tick(FIELDS.allowLate[0], { name: "allowLate", checked: Boolean(allowLate) }),
  ];
}

/** @param {Data} values */
const termsIn = (values) => ({
  item: values.item,
  quantity: values.quantity.trim(),
  dueTime: timeIn(values, "dueTime"),
  releaseTime: timeIn(values, "releaseTime"),
  priority: Number(values.priority),
  margin: lengthIn(values, "margin"),
  state: values.state,
  allowLate: Boolean(values.allowLate),
});

export function addOrder() {
  const number = field("Order number", h("input", { name: "orderId", required: true }));
  ask("Add an order", [number, boxes({})], {
    confirm: "Add",
    submit: (values) =>
      write("CreateOrder", { parent: state.plant.name, terms: { ...termsIn(values), orderId: values.orderId.trim() } }),
  });
}

/** @param {Data} order As it is when the form opens. */
export function changeOrder(order) {
  let known = order;
  const { importedTerms, terms } = order;
  const differing = Object.keys(FIELDS).filter((name) => importedTerms && importedTerms[name] !== terms[name]);
  const resets = differing.map((name) =>
    tick(`Go back to the ERP's value for ${FIELDS[name][0]}: ${spelt(name, importedTerms)}`, {
      name: "reset",
      value: name,
    }),
  );
  const isConfirmed = confirmation();
  const submit = async (/** @type {Data} */ values, /** @type {FormData} */ data) => {
    const reset = data.getAll("reset");
    const changed = Object.keys(FIELDS).filter((name) => values[name] !== atFirst[name] && !reset.includes(name));
    if (!changed.length && !reset.length) return;
    const [updateMask, resetMask] = [changed, reset].map(
      (names) => names.map((name) => `terms.${name}`).join() || undefined,
    );
    const request = { order: { name: order.name, etag: known.etag, terms: termsIn(values) }, updateMask, resetMask };
    try {
      const { notices = [] } = await write("UpdateOrder", { ...request, validateOnly: true });
      isConfirmed(
        notices.map((/** @type {Data} */ { message }) => message),
        request,
      );
      await write("UpdateOrder", request);
    } catch (error) {
      if (!(error instanceof Refusal && error.reason === "STALE_ETAG")) throw error;
      const before = known;
      ({ order: known } = await call("GetOrder", { name: order.name }));
      throw staleRefusal(before.terms, known.terms);
    }
    toast([`${terms.orderId} is changed.${state.plant.releasedPlan ? " Replan to bring the plan up to date." : ""}`]);
  };
  const hint = importedTerms && h("p.faint", "What you set here outlasts imports, until the ERP's own value changes.");
  const { form } = ask(`Change ${terms.orderId}`, [hint, boxes(terms), resets], { confirm: "Change", submit });
  const atFirst = Object.fromEntries(new FormData(form));
}

/** @param {Data} before @param {Data} after */
function staleRefusal(before, after) {
  const changes = Object.keys(FIELDS)
    .filter((name) => before[name] !== after[name])
    .map((name) => `${FIELDS[name][0]} is now ${spelt(name, after)}, and was ${spelt(name, before)}. `);
  const advice = "Press Change again to set the boxes that you have changed.";
  return new Refusal({
    message: `Not changed: someone has changed this order meanwhile. ${changes.join("")}${advice}`,
  });
}
