"""Between a plant's record and the news that a load list holds: reports, and pins."""

from collections.abc import Iterable
from datetime import UTC, datetime
from fractions import Fraction

from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import replan_pb2 as replan
from batchline.v1.instance_pb2 import Item
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_files.exports.terms import decimal_text

_KINDS = {
    replan.BATCH_STATE_NOT_STARTED: pb.REPORT_KIND_NOT_STARTED,
    replan.BATCH_STATE_RUNNING: pb.REPORT_KIND_RUNNING,
    replan.BATCH_STATE_DONE: pb.REPORT_KIND_DONE,
    replan.BATCH_STATE_STOPPED: pb.REPORT_KIND_STOPPED,
}


def run_report(
    actual: replan.Actual, batch: Batch, timeline: Timeline, now: datetime
) -> pb.FloorReport:
    """What a batch did. With no state given, its times say."""
    start, end = (
        timeline.timestamp(timeline.field_tick(actual, name, "up")) if is_given else None
        for name, is_given in [
            ("start", actual.HasField("start_at")),
            ("end", actual.HasField("end_at")),
        ]
    )
    kind = _KINDS.get(actual.state)
    if kind is None and end is not None:
        kind = pb.REPORT_KIND_DONE if end.ToDatetime(UTC) <= now else pb.REPORT_KIND_RUNNING
    if kind is None:
        began = start or timeline.timestamp(batch.start)
        report = pb.FloorReport(kind=pb.REPORT_KIND_STARTED, time=began)
    elif kind == pb.REPORT_KIND_RUNNING:
        report = pb.FloorReport(kind=kind, start_time=start, end_time=end)
    else:
        report = pb.FloorReport(kind=kind, start_time=start, time=end)
    report.load, report.machine = batch.load, actual.machine
    return report


def reject_report(reject: replan.Reject, load: str, item: Item) -> pb.FloorReport:
    """Parts that go back to the first step are scrap, whichever column says so."""
    is_rework = reject.redo_from > 0 and not reject.ship_short
    return pb.FloorReport(
        kind=pb.REPORT_KIND_REWORK if is_rework else pb.REPORT_KIND_SCRAP,
        load=load,
        order=reject.order,
        step=reject.step,
        quantity=amount_text(reject.quantity, item),
        redo_from=reject.redo_from if is_rework else None,
        ship_short=reject.ship_short,
    )


def amount_text(parts: int, item: Item) -> str:
    """As a record holds it."""
    return decimal_text(Fraction(parts, 10**item.quantity_unit.decimals))


def restate_pins(answer: SolveResponse, loads: Iterable[pb.PlantLoad]) -> None:
    """Pins belong to the plant, and may have changed since its plan was made."""
    pins = {load.load_id: load.pin for load in loads if load.HasField("pin")}
    del answer.revision.pins[:]
    for index, batch in enumerate(answer.schedule.batches):
        if batch.load in pins:
            answer.revision.pins.add(batch=index, kind=pins[batch.load])
