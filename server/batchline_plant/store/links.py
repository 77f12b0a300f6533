"""The links by which tablets sign in. A secret is random and long, so a plain hash protects it."""

import hashlib
import secrets
from typing import NamedTuple

import sqlalchemy as sa

from batchline_plant.store.tables import links
from batchline_solver.shop.state import Moment

SECRET_PREFIX = "link_"  # by it, a host tells a link's secret from a mistyped API key
_KEY_PREFIX = "link:"  # the name of an API key has no colon


class LinkRow(NamedTuple):
    """The columns of `tables.links`, but for the hash."""

    plant: str  # its uid
    id: str
    label: str
    machine: str
    created_at: Moment

    @property
    def key(self) -> str:
        """What stands for it where an API key's name would."""
        return _KEY_PREFIX + self.id


_SELECT = sa.select(*(links.c[name] for name in LinkRow._fields))


def is_key(key: str) -> bool:
    """Whether the caller is a link, even one that has been revoked."""
    return key.startswith(_KEY_PREFIX)


def of_key(connection: sa.Connection, key: str) -> LinkRow | None:
    """None for an API key, and for a link that has been revoked."""
    return _one(connection, links.c.id == key.removeprefix(_KEY_PREFIX)) if is_key(key) else None


def of_secret(connection: sa.Connection, secret: str) -> LinkRow | None:
    """None if no link has it."""
    return _one(connection, links.c.digest == _digest(secret))


def of_plant(connection: sa.Connection, plant: str) -> list[LinkRow]:
    """The oldest first."""
    query = _SELECT.where(links.c.plant == plant).order_by(links.c.created_at, links.c.id)
    return [LinkRow(*row) for row in connection.execute(query)]


def insert(
    connection: sa.Connection, plant: str, label: str, machine: str, now: Moment
) -> tuple[LinkRow, str]:
    """The new link, and its secret."""
    link = LinkRow(plant, secrets.token_hex(6), label, machine, now)
    secret = SECRET_PREFIX + secrets.token_urlsafe(32)
    connection.execute(links.insert(), link._asdict() | {"digest": _digest(secret)})
    return link, secret


def delete(connection: sa.Connection, plant: str, link_id: str) -> bool:
    """False if the plant has no such link."""
    return bool(connection.execute(links.delete().filter_by(plant=plant, id=link_id)).rowcount)


def _one(connection: sa.Connection, where: sa.ColumnElement[bool]) -> LinkRow | None:
    row = connection.execute(_SELECT.where(where)).first()
    return LinkRow(*row) if row else None


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()
