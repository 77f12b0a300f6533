"""Reads the journal, and erases a person's name from it."""

from typing import Any

import sqlalchemy as sa

from batchline.field_errors import refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.service import fields
from batchline_plant.service.paging import Page
from batchline_plant.service.record import Record
from batchline_plant.service.reports import event_name
from batchline_plant.store.tables import events


def list_events(record: Record, request: rpc.ListEventsRequest) -> rpc.ListEventsResponse:
    """In the order of telling, or its reverse."""
    if request.kind not in pb.EventKind.values():
        raise refusal("kind", "is not a kind of event", "UNKNOWN_ENUM_VALUE")
    page, sequence = Page(request, fields.Count), events.c.sequence
    query = sa.select(*(column for column in events.c if column.name != "facts"))
    query = query.where(events.c.plant == record.row.uid, sequence > request.after_sequence)
    for name in "kind", "load", "order":
        if value := getattr(request, name):
            query = query.where(events.c[name] == value)
    if page.after is not None:
        query = query.where(
            sequence < page.after if request.newest_first else sequence > page.after
        )
    query = query.order_by(sequence.desc() if request.newest_first else sequence)
    found = record.context.connection.execute(query.limit(page.size + 1)).all()
    rows, token = page.of(found, lambda row: row.sequence)
    return rpc.ListEventsResponse(events=(_message(record, r) for r in rows), next_page_token=token)


def erase_person(record: Record, request: rpc.ErasePersonRequest) -> rpc.ErasePersonResponse:
    """Only the journal's own column has the name, and this call leaves no event."""
    if not request.person:
        raise refusal("person", "is required", "REQUIRED")
    connection = record.context.connection
    update = events.update().filter_by(plant=record.row.uid, person=request.person)
    count = connection.execute(update.values(person="")).rowcount
    if count:
        record.touch()
    return rpc.ErasePersonResponse(event_count=count)


def _message(record: Record, row: sa.Row[Any]) -> pb.Event:
    event = pb.Event.FromString(row.detail)
    event.MergeFrom(
        pb.Event(
            name=event_name(record, row.sequence),
            kind=row.kind,
            time=fields.timestamp(row.time),
            create_time=fields.timestamp(row.told_at),
            key=row.key,
            person=row.person,
            retracted_by=row.retracted_by and event_name(record, row.retracted_by),
            subject=event.subject and f"{record.row.name}/{event.subject}",
        )
    )
    return event
