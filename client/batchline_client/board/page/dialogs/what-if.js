// Small changes to the plant and its orders, within one scenario.

import { h } from "../dom.js";
import { act, store } from "../store.js";
import { ask, field, moment, row, tick } from "./dialog.js";

export function addShift() {
  const { shiftMachines, crews } = store.picture;
  const crew = ({ id, usual }, index) =>
    field(id, h("input", { name: `crew-${index}`, type: "number", min: 0, value: usual }));
  const body = [
    row(field("From", moment("start", null)), field("Until", moment("end", null))),
    h("h3", "Machines that open"),
    shiftMachines.length
      ? h(
          "div.ticks",
          shiftMachines.map((value) => tick(value, { name: "machine", value, checked: true })),
        )
      : h("p.faint", "All are always open."),
    crews.length > 0 && [h("h3", "Who comes in, besides those on shift"), h("div.row", crews.map(crew))],
  ];
  const submit = ({ start, end, ...values }, data) =>
    act("shift", {
      start,
      end,
      machines: data.getAll("machine"),
      crews: Object.fromEntries(crews.map(({ id }, index) => [id, Number(values[`crew-${index}`])])),
    });
  ask("Add a shift", body, { confirm: "Add", submit });
}

export function changeRules() {
  const { margin } = store.picture;
  const body = [
    field(
      "Safety time",
      h("input", { name: "margin", value: margin }),
      "Orders should end this long before they are due, unless they have a margin of their own.",
    ),
    tick("Let every order be late rather than have no plan", { name: "allowLate" }),
  ];
  ask("Margin and lateness", body, { confirm: "Change", submit: (values) => act("rules", values) });
}

export function changeOrder({ id, due, priority, allowLate }) {
  const body = [
    row(
      field("Due", moment("due", due)),
      field(
        "Priority",
        h("input", { name: "priority", type: "number", min: 0, required: true, value: priority }),
        "Higher is more urgent.",
      ),
    ),
    tick("May be late", { name: "allowLate", checked: allowLate }),
  ];
  const submit = (values) => act("order", { ...values, priority: Number(values.priority), order: id });
  ask(`Change ${id}`, body, { confirm: "Change", submit });
}
