"""Takes reports from the floor, and takes them back."""

import sqlalchemy as sa

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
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
    reader, taken = ReportReader(record, errors), _earlier_receipts(record, request)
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
    _, text = fields.plant_id_in(request.name, "name", "events")
    sequence = fields.number_in(request.name, text, "EVENT_NOT_FOUND")
    query = sa.select(events.c.kind, events.c.load, events.c.order, events.c.retracted_by)
    query = query.add_columns(events.c.detail).filter_by(plant=record.row.uid, sequence=sequence)
    if (row := record.context.connection.execute(query).first()) is None:
        raise RefusedError("EVENT_NOT_FOUND", f"there is no {quote(request.name)}")
    if row.kind != pb.EVENT_KIND_REPORT:
        raise RefusedError("WRONG_STATE", "only a report can be retracted; change the rest again")
    if row.retracted_by is not None:
        return rpc.RetractReportResponse()
    record.journal.mark_retracted(sequence, row.load, record.row.sequence + 1)
    said = pb.Event.FromString(row.detail).message
    detail = pb.Event(message=f"Retracted: {said}", subject=f"events/{sequence}")
    event = NewEvent(
        pb.EVENT_KIND_RETRACTION, record.now, (), detail, load=row.load, order=row.order
    )
    return rpc.RetractReportResponse(notices=record.append([event]))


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
