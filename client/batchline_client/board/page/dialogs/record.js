// Records what happened to a load or a machine. The next replan takes it in.

import { fill, h, select } from "../dom.js";
import { act, machineOf, named, selectedLoad, store, update } from "../store.js";
import { ask, field, moment, row } from "./dialog.js";
import { machineChooser } from "./move.js";

const KINDS = [
  ["started", "It has started"],
  ["done", "It is done"],
  ["stopped", "It was stopped, and must run again"],
  ["not-started", "It never started"],
  ["scrap", "Parts were scrapped, or need the step again"],
];
const SEQUELS = [
  ["remake", "Make new ones from the first step"],
  ["redo", "Do this step again"],
  ["short", "Ship the order short"],
];

async function send(action, values) {
  await act(action, values);
  update({ selected: null, order: null });
}

export function recordDowntime() {
  const load = selectedLoad();
  const body = [
    field("Machine", select(store.picture.machines, { name: "machine", value: load && machineOf(load) })),
    row(field("From", moment("start", store.state.likelyNow)), field("Until", moment("end", null), "Your best guess.")),
  ];
  ask("A machine is down", body, { confirm: "Record", submit: (values) => send("down", values) });
}

export function recordLoad(load) {
  const details = h("div");
  const times = (end) => [row(field("Started", moment("start", load.start)), end), machineChooser(load)];
  const fields = {
    started: () => times(field("Expected to end", moment("end", null, {}), "Empty: it takes its usual time.")),
    done: () => times(field("Ended", moment("end", load.end))),
    stopped: () => times(field("Stopped", moment("end", null))),
    "not-started": () => h("p.faint", "It will be planned again."),
    scrap: () => [
      row(
        field(
          "Order",
          select(
            load.lots.map(({ order, quantity }, index) => [index, `${order} (${quantity})`]),
            { name: "lot" },
          ),
        ),
        field("Quantity", h("input", { name: "quantity", required: true, inputMode: "decimal" })),
      ),
      field("Then", select(SEQUELS, { name: "then" })),
    ],
  };
  const kind = select(KINDS, { name: "state", onchange: () => fill(details, fields[kind.value]()) });
  kind.onchange();
  const about = h("p.faint", `${machineOf(load)}, planned for ${store.clock.range(load.start, load.end)}`);
  const submit = (values) =>
    send(values.state === "scrap" ? "scrap" : "actual", { ...values, lot: Number(values.lot), ...named(load) });
  ask("What happened to this load?", [about, field("What happened", kind), details], { confirm: "Record", submit });
}
