"""Keeps what connectors and imports must remember. The plant itself never reads it."""

import hashlib

import sqlalchemy as sa

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.service import fields
from batchline_plant.service.record import Record
from batchline_plant.store.tables import sources
from batchline_solver.engine.limits import LIMIT_EXCEEDED

_MOST_SOURCES, _MOST_MEBIBYTES = 100, 32  # of one plant, so that they fit in one part of an export


def get_source(record: Record, request: rpc.GetSourceRequest) -> rpc.GetSourceResponse:
    """One that was never written is empty."""
    state = _state(record, _name(record, request.name, "name"))
    source = pb.Source(name=request.name, state=state, etag=_etag(state))
    return rpc.GetSourceResponse(source=source)


def update_source(record: Record, request: rpc.UpdateSourceRequest) -> rpc.UpdateSourceResponse:
    """The response lacks the state, since every response to a write is stored for a week."""
    given = request.source
    old = _state(record, name := _name(record, given.name, "source.name"))
    fields.check_etag(given.etag, _etag(old), "source.etag", f"source {quote(name)}")
    if given.state != old:
        store(record, name, given.state, "source.state")
        record.touch()
    return rpc.UpdateSourceResponse(source=pb.Source(name=given.name, etag=_etag(given.state)))


def states_of(record: Record) -> dict[str, str]:
    """By the source's name."""
    query = sa.select(sources.c.name, sources.c.state).filter_by(plant=record.row.uid)
    return {row.name: row.state for row in record.context.connection.execute(query)}


def store(record: Record, name: str, state: str, path: str) -> None:
    """An empty state has no row. `path` is where the request has the state."""
    connection, plant = record.context.connection, record.row.uid
    connection.execute(sources.delete().filter_by(plant=plant, name=name))
    if not state:
        return
    query = sa.select(sa.func.length(sources.c.state)).where(sources.c.plant == plant)
    sizes = [*connection.scalars(query), len(state.encode())]
    if len(sizes) > _MOST_SOURCES or sum(sizes) > _MOST_MEBIBYTES * 2**20:
        problem = f"a plant keeps up to {_MOST_SOURCES} sources, with {_MOST_MEBIBYTES} MiB in all"
        raise refusal(path, problem, LIMIT_EXCEEDED)
    connection.execute(sources.insert(), {"plant": plant, "name": name, "state": state})


def _name(record: Record, resource: str, path: str) -> str:
    errors = record.context.errors()
    name = fields.tag(fields.plant_id_in(resource, path, "sources")[1], path, errors)
    errors.raise_if_any()
    return name


def _state(record: Record, name: str) -> str:
    query = sa.select(sources.c.state).filter_by(plant=record.row.uid, name=name)
    return record.context.connection.scalar(query) or ""


def _etag(state: str) -> str:
    return hashlib.sha256(state.encode()).hexdigest()[:16]
