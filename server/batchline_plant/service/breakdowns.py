"""Lists the times in which machines were down, each with the reports that it follows from."""

from collections import defaultdict

import sqlalchemy as sa

from batchline.v1 import plant_pb2 as pb
from batchline_plant.service import fields
from batchline_plant.service.record import Record
from batchline_plant.service.reports import event_name
from batchline_plant.store.tables import events
from batchline_solver.shop.state import Moment, Span


def breakdowns_in(record: Record, machine: str, times: Span) -> list[pb.Breakdown]:
    """Of all machines, if none is named."""
    present = [(name, span) for name, m in record.shop.machines.items() for span in m.breakdowns]
    found = [
        (name, span)
        for name, span in (*record.journal.past.breakdowns(machine, times), *present)
        if machine in ("", name) and span.end >= times.start and span.start < times.end
    ]
    reports = _machine_reports(record, min(span.start for _, span in found)) if found else {}
    return [
        pb.Breakdown(
            machine=name,
            start_time=fields.timestamp(span.start),
            end_time=fields.timestamp(span.end),
            events=[
                event_name(record, sequence)
                for time, is_up, sequence in reports.get(name, ())
                if _belongs(time, is_up, span)
            ],
        )
        for name, span in found
    ]


def _belongs(time: Moment, is_up: bool, span: Span) -> bool:
    """Where one breakdown ends just as the next begins, each has its own report."""
    if span.start == span.end:
        return time == span.start
    return time == span.end if is_up else span.start <= time < span.end


def _machine_reports(record: Record, since: Moment) -> dict[str, list[tuple[Moment, bool, int]]]:
    """By machine: each one's time, whether it says that the machine is up, and its sequence."""
    query = sa.select(events.c.time, events.c.sequence, events.c.detail).filter_by(
        plant=record.row.uid, load=None, order=None, kind=pb.EVENT_KIND_REPORT, retracted_by=None
    )
    reports = defaultdict(list)
    for row in sorted(record.context.connection.execute(query.where(events.c.time >= since))):
        report = pb.Event.FromString(row.detail).report
        is_up = report.kind == pb.REPORT_KIND_MACHINE_UP
        reports[report.machine].append((row.time, is_up, row.sequence))
    return reports
