"""The answers to recent writes, so that one which is sent again is not done again."""

import hashlib
import zlib
from typing import NamedTuple

import sqlalchemy as sa
from google.protobuf.message import Message

from batchline_plant.errors import RefusedError
from batchline_plant.store.folding import DAY
from batchline_plant.store.tables import requests
from batchline_solver.shop.state import Moment

_KEPT = 7 * DAY


class RequestId(NamedTuple):
    """Each key has ids of its own in each plant."""

    plant_id: str
    key: str
    request_id: str


def digest_of(request: Message) -> bytes:
    """Equal for requests that mean the same."""
    name = request.DESCRIPTOR.name.encode()
    return hashlib.sha256(name + request.SerializeToString(deterministic=True)).digest()


def earlier_response(connection: sa.Connection, name: RequestId, digest: bytes) -> bytes | None:
    """Raises RefusedError if the id was used for another request."""
    query = sa.select(requests.c.digest, requests.c.response).filter_by(**name._asdict())
    if (row := connection.execute(query).first()) is None:
        return None
    if row.digest != digest:
        raise RefusedError("REQUEST_ID_REUSED", "this request_id was used for another request")
    return zlib.decompress(row.response)


def remember(
    connection: sa.Connection, name: RequestId, digest: bytes, response: Message, now: Moment
) -> None:
    """Also drops the plant's old ones, now and then. `now` is by the wall clock."""
    data = zlib.compress(response.SerializeToString())
    values = {"digest": digest, "response": data, "created_at": now}
    connection.execute(requests.insert(), name._asdict() | values)
    if digest[0] < 4:
        is_old = requests.c.created_at < now - _KEPT
        connection.execute(requests.delete().where(requests.c.plant_id == name.plant_id, is_old))


def forget_plant(connection: sa.Connection, plant_id: str) -> None:
    """The answers go with the plant."""
    connection.execute(requests.delete().where(requests.c.plant_id == plant_id))
