"""Takes in a load list that the floor has filled in.

Each filled cell becomes a report whose id is made of where the cell is and what it says. So the
record takes none twice, and a cell that now says something else shows as a correction.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import batchline_files as files
from batchline.field_errors import refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as service
from batchline.v1 import replan_pb2 as replan
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch
from batchline_client.cli.plant.context import Context
from batchline_client.remote.plants import MOST_REPORTS
from batchline_client.terminal import records
from batchline_client.terminal.page import Page
from batchline_client.terminal.streams import say
from batchline_files.load_lists.floor_reports import amount_text, reject_report, run_report
from batchline_files.load_lists.state_cells import STATE
from batchline_files.presentation.wording import counted, some_of


def report_load_list(context: Context, path: Path) -> None:
    options = replace(context.inputs.options, notify=_say_unless_of_state)
    update = files.read_update(path, _instance(context), options)
    batches, origins = update.plan.batches, context.inputs.origins
    if not any(batch.load for batch in batches):
        raise refusal(path, "has no ids of loads; 'batchline plant print' writes a list with them")
    reports = [_run(context, actual, batches[actual.batch]) for actual in update.actuals]
    reports += [_reject(context, reject, batches[reject.batch]) for reject in update.rejects]
    sources = [f"update.actuals[{at}]" for at in range(len(update.actuals))]
    sources += [f"update.rejects[{at}]" for at in range(len(update.rejects))]
    answer = service.SubmitReportsResponse()
    for first in range(0, len(reports), MOST_REPORTS):
        part = slice(first, first + MOST_REPORTS)
        for index, (source, report) in enumerate(zip(sources[part], reports[part], strict=True)):
            time = "start" if report.kind == pb.REPORT_KIND_STARTED else "end"
            cells = {"": "", ".time": f".{time}", ".startTime": ".start", ".endTime": ".end"}
            for field, cell in cells.items():
                origins.record(f"reports[{index}]{field}", origins.place_of(source + cell) or path)
        answer.MergeFrom(context.calls.submit_reports(reports[part]))
    if corrected := list(_retract_corrected(context, reports, answer.receipts)):
        say(f"Retracted what an earlier list said otherwise: event {some_of(corrected)}")
        answer.ClearField("notices")  # some were about both versions together
        answer.notices.extend(context.calls.list_notices())
    _take_pins(context, path, update)

    def lay_out(page: Page) -> None:
        records.add_receipts(page, context.words, reports, answer.receipts)
        records.add_notices(page, answer.notices)

    context.show(answer, lay_out)


def _say_unless_of_state(notice: str) -> None:
    """The record knows the plan's state, so a plant's list carries none."""
    if f'its "{STATE.header}" is' not in notice:
        say(notice)


def _instance(context: Context) -> Instance:
    """The reader needs the orders' items and own fields, also of those closed since the release."""
    instance = Instance()
    instance.CopyFrom(context.model)
    planned = (context.plan_in_force() or pb.PlantPlan()).answer.instance.orders
    orders = {order.id: (order.item, order.custom_fields) for order in planned}
    for terms in (order.terms for order in context.calls.list_orders()):
        orders[terms.order_id] = terms.item, terms.custom_fields
    items = {item.id for item in instance.items}
    for name, (item, fields) in orders.items():
        if item in items:
            instance.orders.add(id=name, item=item, custom_fields=fields)
    return instance


def _run(context: Context, actual: replan.Actual, batch: Batch) -> pb.FloorReport:
    report = run_report(actual, batch, context.words.timeline, context.now)
    said = [actual.state, actual.machine, *_given_times(context, actual)]
    if not batch.load:
        _describe_unplanned(context, report, batch)
    # A load keeps its id when it is planned again, and may then fail to start a second time.
    may_recur = report.kind in (pb.REPORT_KIND_NOT_STARTED, pb.REPORT_KIND_RUNNING)
    occasion = [batch.start, batch.end] if may_recur else []
    report.report_id = _report_id([report.load, actual.state, *occasion], said)
    return report


def _given_times(context: Context, actual: replan.Actual) -> Iterator[int | None]:
    timeline = context.words.timeline
    for name, is_given in (
        ("start", actual.HasField("start_at")),
        ("end", actual.HasField("end_at")),
    ):
        yield (
            timeline.timestamp(timeline.field_tick(actual, name, "up")).seconds
            if is_given
            else None
        )


def _describe_unplanned(context: Context, report: pb.FloorReport, batch: Batch) -> None:
    """For rows that were added by hand."""
    report.load, report.machine = _own_id(batch), report.machine or batch.machine
    if report.kind != pb.REPORT_KIND_STARTED and not report.HasField("start_time"):
        report.start_time.CopyFrom(context.words.timeline.timestamp(batch.start))
    if report.kind == pb.REPORT_KIND_DONE and not report.HasField("time"):
        report.time.CopyFrom(context.words.timeline.timestamp(batch.end))
    for lot in batch.lots:
        amount = amount_text(lot.quantity, context.item_of(lot.order))
        report.lots.add(order=lot.order, step=lot.step, quantity=amount)


def _reject(context: Context, reject: replan.Reject, batch: Batch) -> pb.FloorReport:
    report = reject_report(reject, batch.load or _own_id(batch), context.item_of(reject.order))
    cell = [report.load, report.order, report.step, report.kind]
    report.report_id = _report_id(cell, [report.quantity, reject.redo_from])
    return report


def _own_id(batch: Batch) -> str:
    return f"X{_digest([batch.machine, batch.start])[:6].upper()}"


def _report_id(cell: Sequence[object], said: Sequence[object]) -> str:
    return f"list:{_digest(cell)}:{_digest(said)}"


def _digest(values: Sequence[object]) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:20]


def _retract_corrected(
    context: Context, reports: Sequence[pb.FloorReport], receipts: Sequence[service.Receipt]
) -> Iterator[str]:
    """Also for a report that came before, in case its command was killed just after sending it."""
    sent = {report.report_id for report in reports}
    for report, receipt in zip(reports, receipts, strict=True):
        cell = report.report_id.rpartition(":")[0]
        events = context.calls.list_events(kind=pb.EVENT_KIND_REPORT, load=report.load)
        counting = [e for e in events if e.report.report_id.startswith(cell) and not e.retracted_by]
        if counting and counting[-1].name == receipt.event:
            for event in (each for each in counting if each.report.report_id not in sent):
                context.calls.retract_report(event)
                yield records.last_part(event.name)


def _take_pins(context: Context, path: Path, update: replan.Update) -> None:
    timeline, batches = context.words.timeline, update.plan.batches
    waiting = {x.load_id: x for x in context.calls.list_loads(state=pb.LOAD_STATE_WAITING)}
    moved = [
        batch.load
        for batch in batches
        if (load := waiting.get(batch.load))
        if (batch.machine, batch.start)
        != (load.planned.machine, timeline.tick(load.planned.start_time, "up"))
    ]
    if moved:
        say(
            f"{path} has {some_of(moved)} elsewhere than the plan in force. A list moves no load, "
            "and pins none of these; 'batchline plant edit' moves loads."
        )
    pinned = []
    for pin in update.pins:
        load = waiting.get(batches[pin.batch].load)
        if (
            load
            and load.load_id not in moved
            and not (load.HasField("pin") and load.pin == pin.kind)
        ):
            pinned.append(context.calls.pin_load(load, pin.kind).load_id)
    if pinned:
        say(f"Pinned {counted(len(pinned), 'load')}: {some_of(pinned)}")
