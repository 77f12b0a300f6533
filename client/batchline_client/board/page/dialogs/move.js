// Moves a load, or an order between loads, without a pointer.

import { h, select } from "../dom.js";
import { act, loads, machineOf, named, store } from "../store.js";
import { ask, field, moment, row } from "./dialog.js";

const MOST_CHOICES = 40;

const stageOf = (load) => store.scene.lanes[load.lane].stage;

export function machineChooser(load) {
  const machines = store.scene.lanes.filter(({ stage }) => stage === stageOf(load)).map(({ machine }) => machine);
  return field(
    "Machine",
    select([...new Set([...machines, machineOf(load)])], { name: "machine", value: machineOf(load) }),
  );
}

export function moveTo(load) {
  const submit = (values) => act("move", { ...values, ...named(load) });
  ask("Move the load", row(machineChooser(load), field("Start", moment("start", load.start))), {
    confirm: "Move",
    submit,
  });
}

export function moveLot(load, index) {
  const { order, quantity } = load.lots[index];
  const distance = (other) => Math.abs(other.start - load.start);
  const nearby = loads()
    .filter((other) => other !== load && !other.fixed && stageOf(other) === stageOf(load))
    .sort((a, b) => (b.recipe === load.recipe) - (a.recipe === load.recipe) || distance(a) - distance(b))
    .slice(0, MOST_CHOICES);
  const name = (other) =>
    `${store.clock.text(other.start)} · ${machineOf(other)} · ${other.recipe} · ${Math.round(100 * other.fill)}% full`;
  const body = [
    field(
      "Into",
      select([...nearby.map((other) => [other.index, name(other)]), ["", "A load of its own, right after this one"]], {
        name: "to",
      }),
    ),
    field("Quantity", h("input", { name: "quantity", placeholder: `all ${quantity}`, inputMode: "decimal" })),
  ];
  const submit = (values) =>
    act("move-lot", { ...values, to: values.to === "" ? null : Number(values.to), ...named(load), lot: index });
  ask(`Move ${order} to another load`, body, { confirm: "Move", submit });
}
