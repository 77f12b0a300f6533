"""Takes reports from the floor, and takes them back."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.replan_pb2 import Notice
from batchline_plant.errors import RefusedError
from batchline_plant.service import fields
from batchline_plant.service.record import Record
from batchline_plant.service.report_reader import ReportReader
from batchline_plant.store.journal import NewEvent
from batchline_plant.store.tables import events

_MOST_REPORTS = 1_000


def submit_reports(record: Record, request: rpc.SubmitReportsRequest) -> rpc.SubmitReportsResponse:
    """All or none."""
    if not 0 < len(request.reports) <= _MOST_REPORTS:
        problem = f"must be 1 to {_MOST_REPORTS:,}, not {len(request.reports):,}"
        raise refusal("reports", problem, "OUT_OF_RANGE")
    errors, response = record.context.errors(), rpc.SubmitReportsResponse()
    taken = _earlier_receipts(record, request)
    reader = ReportReader(record, errors, _retract_replaced(record, request.reports, taken))
    new: list[NewEvent] = []
    for index, report in enumerate(request.reports):
        if report.report_id in taken:
            response.receipts.append(taken[report.report_id])
        elif event := reader.read(report, f"reports[{index}]"):
            new.append(event)
            name, load = event_name(record, record.row.sequence + len(new)), event.load or ""
            response.receipts.add(event=name, load=load)
            if report.report_id:
                taken[report.report_id] = rpc.Receipt(event=name, load=load, duplicate=True)
    errors.raise_if_any()
    if new:
        response.notices.extend(record.append(new))
    return response


def retract_report(record: Record, request: rpc.RetractReportRequest) -> rpc.RetractReportResponse:
    """Retracting it again changes nothing."""
    row = _find_report(record, request.name, "name")
    return rpc.RetractReportResponse(notices=() if row.retracted_by else _retract(record, row))


def event_name(record: Record, sequence: int) -> str:
    """As the API has it."""
    return f"{record.row.name}/events/{sequence}"


def _earlier_receipts(record: Record, request: rpc.SubmitReportsRequest) -> dict[str, rpc.Receipt]:
    if not (ids := [report.report_id for report in request.reports if report.report_id]):
        return {}
    query = sa.select(events.c.report_id, events.c.sequence, events.c.load)
    query = query.where(events.c.plant == record.row.uid, events.c.report_id.in_(ids))
    return {
        row.report_id: rpc.Receipt(
            event=event_name(record, row.sequence), load=row.load, duplicate=True
        )
        for row in record.context.connection.execute(query)
    }


def _find_report(record: Record, name: str, path: str) -> sa.Row[Any]:
    plant, text = fields.plant_id_in(name, path, "events")
    sequence = fields.number_in(name, text, "EVENT_NOT_FOUND")
    query = sa.select(*(column for column in events.c if column.name != "facts"))
    query = query.filter_by(plant=record.row.uid, sequence=sequence)
    if (row := record.context.connection.execute(query).first()) is None or plant != record.row.id:
        raise RefusedError("EVENT_NOT_FOUND", f"there is no {quote(name)}")
    if row.kind != pb.EVENT_KIND_REPORT:
        raise RefusedError("WRONG_STATE", "only a report can be retracted; change the rest again")
    return row


def _retract(record: Record, row: sa.Row[Any]) -> list[Notice]:
    record.journal.mark_retracted(row.sequence, row.load, record.row.sequence + 1)
    said = pb.Event.FromString(row.detail).message
    detail = pb.Event(message=f"Retracted: {said}", subject=f"events/{row.sequence}")
    kind = pb.EVENT_KIND_RETRACTION
    return record.append([NewEvent(kind, record.now, (), detail, load=row.load, order=row.order)])


def _retract_replaced(
    record: Record, reports: Sequence[pb.FloorReport], taken: Collection[str]
) -> set[str]:
    """Returns their loads' ids, since a load that was never planned goes with its report."""
    loads, seen = set(), set(taken)
    for index, report in enumerate(reports):
        if report.replaces:
            row = _find_report(record, report.replaces, f"reports[{index}].replaces")
            if report.report_id == row.report_id:
                problem = "is that of the report which it replaces; give it a new one"
                raise refusal(f"reports[{index}].reportId", problem, "DUPLICATE_ID")
            if report.report_id in seen:
                continue
            if row.retracted_by:
                problem = f"report {row.sequence} has been corrected or retracted already"
                raise RefusedError("WRONG_STATE", problem)
            _retract(record, row)
            loads.add(row.load or "")
        seen.update(filter(None, [report.report_id]))
    return loads
