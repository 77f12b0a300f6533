"""Exports a plant's whole record in parts, and makes a plant from them.

A part is a format's number and a `_Part`. The parts have the sources, the journal and the plans;
the rest follows.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from google.protobuf.message import DecodeError
from msgspec.structs import asdict, replace

from batchline.field_errors import InvalidInputError, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.service import fields, sources
from batchline_plant.service.fields import Count, Int64
from batchline_plant.service.imports import check_room
from batchline_plant.service.model import Model
from batchline_plant.service.paging import Page
from batchline_plant.service.plants import insert_plant, plant_message, read_settings
from batchline_plant.service.record import Context, Record, Settings
from batchline_plant.store import plants
from batchline_plant.store.plans import Origin
from batchline_plant.store.tables import events, plans
from batchline_solver.engine.limits import LIMIT_EXCEEDED
from batchline_solver.shop import state, storing

FORMAT = 1
_PART_BYTES = 2**20  # of rows, so that a part passes gRPC's usual limit of 4 MB


class _Header(state.Record, frozen=True):
    settings: bytes
    created_at: Int64
    told_until: Int64
    sequence: Count
    load_count: Count
    plan_count: Count
    released_plan: Count
    # In the first part, so that no source remembers an import which the journal lacks.
    sources: dict[str, str]


class _Event(state.Record, frozen=True):
    sequence: Count
    kind: fields.Int32
    time: Int64
    told_at: Int64
    earliest: Int64
    not_before: Int64
    key: str
    person: str
    load: str | None
    is_of_run: bool
    order: str | None
    report_id: str | None
    retracted_by: Count | None
    detail: bytes
    facts: bytes


class _Plan(state.Record, frozen=True):
    number: Count
    state: fields.Int32
    summary: bytes
    origin: bytes
    answer: bytes | None
    unedited: bytes | None
    edits: bytes


class _Part(state.Record, frozen=True):
    export: str  # the same in all its parts
    index: int
    is_last: bool
    header: _Header | None = None
    events: tuple[_Event, ...] = ()
    plans: tuple[_Plan, ...] = ()


class _Place(state.Record, frozen=True, array_like=True):
    uid: str
    sequence: Count  # the plant's, at the first part
    index: Count = 0
    event: Count = 0  # the last that has been given
    plan: Count = 0


def export_plant(record: Record, request: rpc.ExportPlantRequest) -> rpc.ExportPlantResponse:
    """Events and plans that come after the first part are left out."""
    page, row, connection = Page(request, _Place), record.row, record.context.connection
    place = page.after or _Place(row.uid, row.sequence)
    if place.uid != row.uid:
        raise refusal("pageToken", "is of a plant that has since been deleted")
    header = None
    if not place.index:
        counts = row.sequence, row.load_count, row.plan_count, row.released_plan
        settings, states = record.settings.plant.SerializeToString(), sources.states_of(record)
        header = _Header(settings, row.created_at, row.told_until, *counts, states)
    told = events.c.sequence.between(place.event + 1, place.sequence)
    journal = _some(connection, events, _Event, row.uid, told, events.c.sequence)
    journal = [
        e if (e.retracted_by or 0) <= place.sequence else replace(e, retracted_by=None)
        for e in journal
    ]
    stored = []
    if not journal:
        later = (plans.c.number > place.plan) & (plans.c.state != pb.PLAN_STATE_SOLVING)
        stored = _some(connection, plans, _Plan, row.uid, later, plans.c.number)
    is_last, name = not (journal or stored), f"{place.uid}.{place.sequence}"
    part = _Part(name, place.index, is_last, header, tuple(journal), tuple(stored))
    event = journal[-1].sequence if journal else place.event
    plan = stored[-1].number if stored else place.plan
    token = (
        "" if is_last else page.token(replace(place, index=place.index + 1, event=event, plan=plan))
    )
    return rpc.ExportPlantResponse(
        content=bytes([FORMAT]) + storing.encode(part), next_page_token=token
    )


def import_plant(
    context: Context, request: rpc.ImportPlantRequest
) -> tuple[Record, rpc.ImportPlantResponse]:
    """The plant is hidden until its last part is in, and its journal has been folded."""
    if request.content[:1] > bytes([FORMAT]):
        raise refusal("content", "was exported by a later release")
    try:
        part = storing.decode(request.content[1:], _Part)
        record = _plant_for(context, request.plant_id, part)
        _insert(record, part)
        if part.is_last:
            _complete(record)
    except InvalidInputError:
        raise
    # The fold trusts its events, so what is wrong with a damaged one shows only there.
    except (
        ValueError,
        LookupError,
        ArithmeticError,
        AssertionError,
        DecodeError,
        zlib.error,
        sa.exc.IntegrityError,
    ):
        raise refusal("content", "is damaged, or is no part of an export") from None
    return record, rpc.ImportPlantResponse(plant=plant_message(record) if part.is_last else None)


def _some(
    connection: sa.Connection,
    table: sa.Table,
    kind: Any,
    plant: str,
    where: sa.ColumnElement[bool],
    order: sa.Column[Any],
) -> list[Any]:
    query = sa.select(*(table.c[name] for name in kind.__struct_fields__))
    query = query.where(table.c.plant == plant, where).order_by(order)
    found, size = [], 0
    with connection.execute(query.execution_options(yield_per=20)) as rows:
        for row in rows:
            found.append(kind(*row))
            size += sum(len(value) if isinstance(value, bytes | str) else 20 for value in row)
            if size >= _PART_BYTES:
                break
    return found


def _plant_for(context: Context, plant_id: str, part: _Part) -> Record:
    connection = context.connection
    row = plants.find(connection, lock=True, id=plant_id)
    is_ours = row is not None and row.creator == context.key and row.next_part is not None
    if (header := part.header) is not None:
        if row and is_ours:
            plants.delete(connection, row)
        plant = pb.Plant.FromString(header.settings)
        settings = read_settings(context, plant, Model(plant.model, context.solver_limits), 1)
        row = plants.PlantRow(
            plant_id, context.key, header.created_at, header.told_until, settings_version=1
        )
        row.sequence, row.load_count = header.sequence, header.load_count
        row.plan_count, row.released_plan = header.plan_count, header.released_plan
        insert_plant(context, row, settings.plant)
    elif not (row and is_ours and row.next_part == _part_name(part.export, part.index)):
        raise refusal("content", "is not the next part of this import; start again with the first")
    else:
        plant = plants.settings_of(connection, row)
        settings = Settings(1, plant, Model(plant.model, context.solver_limits))
    row.next_part = None if part.is_last else _part_name(part.export, part.index + 1)
    return Record(context, row, settings)


def _part_name(export: str, index: int) -> int:
    return zlib.crc32(f"{export} {index}".encode()) >> 1


def _insert(record: Record, part: _Part) -> None:
    row, most = record.row, record.context.limits.max_plant_events
    row.event_count += len(part.events)
    if row.event_count > most:
        raise refusal("content", f"passes the limit max_plant_events, {most:,}", LIMIT_EXCEEDED)
    for name, its_state in part.header.sources.items() if part.header else ():
        sources.store(record, name, its_state, "content")
    for table, rows in (events, list(_event_rows(row, part))), (plans, list(_plan_rows(row, part))):
        if rows:
            record.context.connection.execute(table.insert(), rows)


def _event_rows(row: plants.PlantRow, part: _Part) -> Iterator[dict[str, Any]]:
    for event in part.events:
        pb.Event.FromString(event.detail)
        position = max(event.earliest, event.not_before)
        if event.sequence > row.sequence or not row.created_at <= position <= row.told_until:
            raise ValueError("an event lies outside the plant's life")
        place = {"position": position, "first_position": position, "turn": event.sequence}
        yield asdict(event) | place | {"plant": row.uid, "touched": event.sequence}


def _plan_rows(row: plants.PlantRow, part: _Part) -> Iterator[dict[str, Any]]:
    """A plan that was released while the export went on is left out."""
    for plan in (plan for plan in part.plans if plan.number <= row.plan_count):
        summary, its_state = pb.PlantPlan.FromString(plan.summary), plan.state
        storing.decode(plan.origin, Origin)
        if plan.number == row.released_plan:
            its_state = pb.PLAN_STATE_RELEASED
        elif (
            its_state == pb.PLAN_STATE_RELEASED
            or summary.release_time.ToMilliseconds() > row.told_until
        ):
            continue
        yield asdict(plan) | {"plant": row.uid, "state": its_state, "revision": 0}


def _complete(record: Record) -> None:
    mine = events.c.plant == record.row.uid, events.c.is_of_run
    query = sa.select(events.c.load).where(*mine).group_by(events.c.load)
    for load in record.context.connection.scalars(query.having(sa.func.count() > 1)).all():
        record.journal.place_reports(load, record.row.sequence)
    record.journal.fold_anew()
    check_room(record, sum(o.closed_at is None for o in record.shop.orders.values()), "content")
