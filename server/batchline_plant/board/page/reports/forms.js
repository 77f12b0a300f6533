// Reports what happened to a load or a machine, and corrects an earlier report or takes it back.

import { call, newId, Refusal } from "../api.js";
import { ask, confirmation, field, row, toast } from "../dialogs.js";
import { fill, h, select } from "../dom.js";
import { machineField } from "../plan/editing.js";
import { now, refresh, state, write } from "../state.js";
import { lastPart, machines, timeBox, timeIn, when } from "../words.js";

/** @import { Data } from "../api.js" */

const KINDS = {
  REPORT_KIND_STARTED: "It has started",
  REPORT_KIND_RUNNING: "It is still running",
  REPORT_KIND_DONE: "It is done",
  REPORT_KIND_STOPPED: "It was stopped, and must run again",
  REPORT_KIND_NOT_STARTED: "It has not started",
  REPORT_KIND_SCRAP: "Parts were scrapped",
  REPORT_KIND_REWORK: "Parts need a step again",
};
const USUAL_KINDS = {
  LOAD_STATE_WAITING: "REPORT_KIND_STARTED",
  LOAD_STATE_RUNNING: "REPORT_KIND_DONE",
  LOAD_STATE_DONE: "REPORT_KIND_SCRAP",
};
const SCRAP_SEQUELS = [
  ["", "Make new ones from the first step"],
  ["short", "Ship the order short"],
];

/** @param {Data[]} [notices] */
const sentences = (notices = []) => notices.map(({ message }) => message);

/**
 * Opens a form for one report. One that contradicts the record is questioned before it is kept.
 * @param {string} title @param {any} body @param {(values: Data) => Data} reportIn @param {Data} earlier The report that it corrects.
 */
function askReport(title, body, reportIn, { replaces, note = "" }) {
  const [isConfirmed, reportId] = [confirmation(), newId()];
  const noteField = field("Note", h("input", { name: "note", value: note, maxLength: 1000, placeholder: "optional" }));
  return ask(title, [body, noteField], {
    confirm: "Record",
    async submit(values) {
      const request = {
        parent: state.plant.name,
        reports: [{ ...reportIn(values), note: values.note, reportId, replaces }],
      };
      const { notices = [] } = await write("SubmitReports", { ...request, validateOnly: true });
      isConfirmed(
        sentences(notices.filter((/** @type {Data} */ { kind }) => kind === "NOTICE_KIND_CONTRADICTION")),
        request,
      );
      toast(["Recorded.", ...sentences((await write("SubmitReports", request)).notices)]);
    },
  });
}

/** @param {Data} load @param {Data} earlier A report to correct, with its event's name as `replaces`. */
export function reportOnLoad(load, earlier = {}) {
  const known = [...(load.lots ?? []), ...(load.planned?.lots ?? [])];
  const lots = [...Map.groupBy(known, ({ order, step }) => `${step} ${order}`).values()].map(([first]) => first);
  const details = h("div");
  const show = () => fill(details, boxesFor(kind.value, load, lots, kind.value === earlier.kind ? earlier : {}));
  const kind = select(Object.entries(KINDS), {
    name: "kind",
    value: earlier.kind ?? USUAL_KINDS[load.state],
    onchange: show,
  });
  show();
  const reportIn = (/** @type {Data} */ values) => {
    const report = { kind: values.kind, load: load.loadId, time: timeIn(values, "time") };
    if ("quantity" in values) {
      const { order, step = 0 } = lots[values.order];
      const redoFrom = values.redoFrom ? values.redoFrom - 1 : undefined;
      return {
        ...report,
        order,
        step,
        quantity: values.quantity.trim(),
        redoFrom,
        shipShort: values.shipShort ? true : undefined,
      };
    }
    const machine = values.machine !== load.planned?.machine ? values.machine : undefined;
    const contents = values.kind === "REPORT_KIND_NOT_STARTED" ? undefined : earlier.lots;
    return {
      ...report,
      machine,
      lots: contents,
      startTime: timeIn(values, "startTime"),
      endTime: timeIn(values, "endTime"),
    };
  };
  const run = load.planned ?? load;
  const about = `${run.machine}, ${load.planned ? "planned for" : "from"} ${when(run.startTime)} to ${when(run.endTime)}`;
  const body = [h("p.faint", about), field("What happened", kind), details];
  askReport(
    `${earlier.kind ? "Correct a report on" : "What happened to"} load ${load.loadId}`,
    body,
    reportIn,
    earlier,
  );
}

/** @param {string} kind @param {Data} load @param {Data[]} lots @param {Data} earlier */
function boxesFor(kind, load, lots, earlier) {
  const soFar = (/** @type {string} */ stamp) => Math.min(Date.parse(stamp), now());
  const at = (/** @type {string} */ label, /** @type {number | null} */ usual) =>
    field(label, timeBox("time", earlier.time ?? usual), "Empty: now.");
  const started = () => field("Started", timeBox("startTime", earlier.startTime), "Empty: as the record has it.");
  const expected = () => field("Expected to end", timeBox("endTime", earlier.endTime), "Empty: after its usual time.");
  const machine = () => machineField(earlier.machine ?? load.machine);
  const failed = () => {
    const choices = lots.map(({ order, step = 0, quantity }, index) => [
      index,
      `${order}, step ${step + 1} (${quantity})`,
    ]);
    const value = lots.findIndex(({ order, step = 0 }) => order === earlier.order && step === (earlier.step ?? step));
    const quantity = h("input", { name: "quantity", required: true, inputMode: "decimal", value: earlier.quantity });
    return row(field("Order", select(choices, { name: "order", value })), field("Quantity", quantity));
  };
  const redoFrom = "redoFrom" in earlier ? earlier.redoFrom + 1 : "";
  const step = { name: "redoFrom", type: "number", min: 1, max: 1 + Math.max(0, ...lots.map(({ step = 0 }) => step)) };
  const sequel = select(SCRAP_SEQUELS, { name: "shipShort", value: earlier.shipShort ? "short" : "" });
  return {
    REPORT_KIND_STARTED: () => [row(at("Started", soFar(load.startTime)), expected()), machine()],
    REPORT_KIND_RUNNING: () => [row(started(), expected()), row(at("Seen running", null), machine())],
    REPORT_KIND_DONE: () => [row(started(), at("Ended", soFar(load.endTime))), machine()],
    REPORT_KIND_STOPPED: () => [row(started(), at("Stopped", null)), machine()],
    REPORT_KIND_NOT_STARTED: () => [h("p.faint", "The next replan finds it a new place."), at("As of", null)],
    REPORT_KIND_SCRAP: () => [failed(), row(field("Then", sequel), at("Found", null))],
    REPORT_KIND_REWORK: () => [
      failed(),
      row(field("Go back to step", h("input", { ...step, value: redoFrom }), "Empty: this one."), at("Found", null)),
    ],
  }[kind]?.();
}

/** @param {Data} earlier A report to correct, with its event's name as `replaces`. */
export function reportBreakdown(earlier = {}) {
  const ids = machines().map(({ id }) => id);
  const body = [
    field("Machine", select(ids, { name: "machine", value: earlier.machine })),
    row(
      field("From", timeBox("time", earlier.time), "Empty: now."),
      field("Until", timeBox("endTime", earlier.endTime), "Empty: until further notice."),
    ),
    h(
      "p.faint",
      "A load that is in it counts as lost. Downtime that lies ahead goes in the Plant tab, under Downtime.",
    ),
  ];
  const reportIn = (/** @type {Data} */ values) => ({
    kind: "REPORT_KIND_MACHINE_DOWN",
    machine: values.machine,
    time: timeIn(values, "time"),
    endTime: timeIn(values, "endTime"),
  });
  askReport(earlier.kind ? "Correct the breakdown" : "A machine is down", body, reportIn, earlier);
}

/** @param {string} machine */
export const reportRepair = (machine) =>
  write("SubmitReports", { parent: state.plant.name, reports: [{ kind: "REPORT_KIND_MACHINE_UP", machine }] });

/** Corrects the last report that it follows from. @param {Data} breakdown */
export async function changeBreakdown({ events }) {
  const afterSequence = Number(lastPart(events.at(-1))) - 1;
  await correctReport((await call("ListEvents", { parent: state.plant.name, afterSequence, pageSize: 1 })).events[0]);
}

/** @param {Data} breakdown */
export const removeBreakdown = ({ machine, events }) =>
  takeBack(events, `Remove the breakdown of ${machine}?`, "The record is then as if it had never been reported.");

/** @param {Data} event */
export async function correctReport({ name, report, time }) {
  const earlier = { ...report, time, replaces: name };
  if (report.kind === "REPORT_KIND_MACHINE_DOWN") return reportBreakdown(earlier);
  if (report.load) {
    const { load } = await call("GetLoad", { name: `${state.plant.name}/loads/${report.load}` });
    return reportOnLoad(load, earlier);
  }
  const quantity = h("input", { name: "quantity", required: true, inputMode: "decimal", value: report.quantity });
  const body = row(
    field("When", timeBox("time", time, { required: true })),
    report.quantity && field("Quantity", quantity),
  );
  const reportIn = (/** @type {Data} */ values) => ({
    ...report,
    time: timeIn(values, "time"),
    quantity: values.quantity,
  });
  askReport("Correct the report", body, reportIn, earlier);
}

/** @param {string[]} events Their names. @param {string} question @param {string} text */
export function takeBack(events, question, text) {
  ask(question, h("p", text), {
    confirm: "Take back",
    async submit() {
      if (!events?.length) throw new Refusal({ message: "Its reports are no longer in the journal." });
      const lines = [];
      for (const name of events)
        lines.push(...sentences((await call("RetractReport", { name, person: state.person })).notices));
      await refresh();
      toast(["Taken back.", ...lines]);
    },
  });
}
