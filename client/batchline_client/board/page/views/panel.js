// Beside the chart: the verdict on the last change, and details of whatever is selected.

import { button, byId, counted, h, link, list, region } from "../dom.js";
import { isEditable, isTight, selectedLoad, store, tryTo, update } from "../store.js";
import { describeLoad } from "./load.js";
import { followOrder, goToLoad } from "./plan.js";
import { describeProposal } from "./proposal.js";
import { closePlant } from "./welcome.js";

const MOST_LINES = 8;

export function showPanel() {
  const { state, pictures, selected, order, tight } = store;
  const { verdict, violations, violationCount, change, problems, proposal, pending, events, notes, pins } = state;
  region(byId("outcome"), [verdict, violations, change, problems], () => [
    verdict && h(verdict.good ? "p.badge.good" : "p.badge.bad", verdict.text),
    change && [
      h("h3", change.what),
      change.effects.map(({ text, good }) => h(good === null ? "p.faint" : good ? "p.good" : "p.bad", text)),
    ],
    violations.length > 0 && h("div.rules", list(violations.map(violation), violationCount)),
    problems.length > 0 && [h("h3.bad", "This cannot be checked"), list(problems)],
  ]);
  region(
    byId("details"),
    [pictures, selected, order, tight, proposal, pending, events, notes, pins, isEditable()],
    () => {
      if (selectedLoad()) return describeLoad(selectedLoad());
      if (order !== null) return describeOrder(store.picture.orders.find(({ id }) => id === order));
      return proposal ? describeProposal(proposal) : overview(state);
    },
  );
}

function violation({ message, load, order }) {
  if (load !== null) return link(message, () => goToLoad(load));
  return order ? link(message, () => followOrder(order)) : message;
}

export const heading = (text) =>
  h(
    "div.heading",
    h("h2", text),
    button("×", () => update({ selected: null, order: null }), { ariaLabel: "Close details", kind: "quiet" }),
  );

function overview({ pending, events, notes, pins, hasPlan, file }) {
  const late = store.picture.orders.filter((order) => order.late);
  const tight = store.picture.orders.filter((order) => !order.late && (order.short || isTight(order)));
  const forget = (index) =>
    isEditable() && link("Remove", () => tryTo("forget", { event: index, revision: store.state.revision }));
  const waiting = [...pending, ...events.map((text, index) => [text, " ", forget(index)])];
  return [
    waiting.length > 0 && [h("h2", "Waiting for a replan"), list(waiting)],
    late.length > 0 && [
      h("h2", counted(late.length, "late order")),
      list(
        late
          .slice(0, MOST_LINES)
          .map(({ id, late, reason }) => [
            link(id, () => followOrder(id)),
            h("span.bad", ` ${late} late`),
            h("p.faint", reason),
          ]),
        late.length,
      ),
    ],
    tight.length > 0 && [
      h("h2", "At risk"),
      h(
        "p",
        link(counted(tight.length, "order"), () => update({ tab: "orders" })),
        " with little slack.",
      ),
    ],
    pins.length > 0 && [
      h("h2", "Pinned"),
      h("p", `${counted(pins.length, "load")}. `, isEditable() && link("Unpin all", () => tryTo("unpin-all"))),
    ],
    notes.length > 0 && [h("h2", "About this plan"), notes.map((note) => h("p.faint", note))],
    hasPlan &&
      isEditable() &&
      h(
        "p.hint",
        "Click a load to see what is in it, or to record what happened to it. Drag it to another time or machine.",
      ),
    !file && isEditable() && h("p.hint", link("Open another plant…", closePlant)),
  ];
}

function describeOrder({ id, item, quantity, due, end, late, reason, fields }) {
  const { clock, scene } = store;
  const steps = scene.bars
    .flatMap((load) => load.lots.filter((lot) => lot.order === id).map((lot) => ({ load, lot })))
    .sort((a, b) => a.lot.step - b.lot.step || a.load.start - b.load.start);
  const line = ({ load, lot }) => [
    link(`Step ${lot.step}, ${scene.lanes[load.lane].machine}`, () => goToLoad(load.index)),
    h("p.faint", `${lot.quantity}, ${clock.range(load.start, load.end)}`),
  ];
  return [
    heading(id),
    h("p", `${quantity} × ${item}, due ${clock.text(due)}`),
    fields.map(([name, value]) => h("p.faint", `${name}: ${value}`)),
    end !== null && h(late ? "p.bad" : "p", `Ends ${clock.text(end)}, ${late ? `${late} late` : "on time"}. ${reason}`),
    list(steps.map(line)),
  ];
}
