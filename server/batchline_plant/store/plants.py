"""The row of each plant, and who has a role on it."""

import uuid
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import sqlalchemy as sa

from batchline.v1 import plant_pb2 as pb
from batchline_plant.store import links, requests
from batchline_plant.store.tables import OF_A_PLANT, members, plants
from batchline_solver.shop.state import Moment


@dataclass
class PlantRow:
    """The columns of `tables.plants`, but for the settings, which are large and seldom change."""

    id: str
    creator: str
    created_at: Moment
    told_until: Moment
    uid: str = field(default_factory=lambda: uuid.uuid4().hex)
    sequence: int = 0
    settings_version: int = 0
    event_count: int = 0
    load_count: int = 0
    plan_count: int = 0
    released_plan: int = 0
    next_part: int | None = None

    @property
    def name(self) -> str:
        """As the API has it."""
        return f"plants/{self.id}"


_SELECT = sa.select(*(plants.c[each.name] for each in fields(PlantRow)))


def find(connection: sa.Connection, *, lock: bool = False, **by: str) -> PlantRow | None:
    """By `id` or `uid`. With `lock`, no other transaction writes to the plant until this ends."""
    query = _SELECT.filter_by(**by)
    row = connection.execute(query.with_for_update() if lock else query).first()
    return PlantRow(*row) if row else None


def visible_to(connection: sa.Connection, key: str, after: str, most: int) -> list[PlantRow]:
    """By id."""
    is_member = plants.c.uid.in_(sa.select(members.c.plant).where(members.c.key == key))
    link = links.of_key(connection, key)
    has_role = plants.c.uid == link.plant if link else (plants.c.creator == key) | is_member
    query = _SELECT.where(has_role, plants.c.next_part.is_(None))
    query = query.where(plants.c.id > after).order_by(plants.c.id).limit(most)
    return [PlantRow(*row) for row in connection.execute(query)]


def count_created_by(connection: sa.Connection, key: str) -> int:
    """Those that are being imported included."""
    return connection.scalar(sa.select(sa.func.count()).where(plants.c.creator == key)) or 0


def insert(connection: sa.Connection, row: PlantRow, settings: pb.Plant) -> None:
    """Raises IntegrityError if the id is taken."""
    connection.execute(plants.insert(), asdict(row) | {"settings": settings.SerializeToString()})


def update(connection: sa.Connection, row: PlantRow, settings: pb.Plant | None = None) -> None:
    """The settings stay as they are, unless they are given."""
    values: dict[str, Any] = {k: v for k, v in vars(row).items() if k not in ("uid", "id")}
    if settings is not None:
        values["settings"] = settings.SerializeToString()
    connection.execute(plants.update().where(plants.c.uid == row.uid), values)


def settings_of(connection: sa.Connection, row: PlantRow) -> pb.Plant:
    """Without the members."""
    query = sa.select(plants.c.settings).where(plants.c.uid == row.uid)
    return pb.Plant.FromString(connection.execute(query).scalar_one())


def delete(connection: sa.Connection, row: PlantRow) -> None:
    """With all that belongs to it."""
    for table in OF_A_PLANT:
        connection.execute(table.delete().where(table.c.plant == row.uid))
    connection.execute(plants.delete().where(plants.c.uid == row.uid))
    requests.forget_plant(connection, row.id)


def role_of(connection: sa.Connection, row: PlantRow, key: str) -> "pb.Role.ValueType":
    """The creator may always plan."""
    if key == row.creator:
        return pb.ROLE_PLAN
    if links.is_key(key):
        link = links.of_key(connection, key)
        return pb.ROLE_REPORT if link and link.plant == row.uid else pb.ROLE_UNSPECIFIED
    query = sa.select(members.c.role).where(members.c.plant == row.uid, members.c.key == key)
    return pb.Role.ValueType(connection.scalar(query) or pb.ROLE_UNSPECIFIED)


def members_of(connection: sa.Connection, row: PlantRow) -> list[pb.Member]:
    """By key."""
    query = members.select().where(members.c.plant == row.uid).order_by(members.c.key)
    return [pb.Member(key=each.key, role=each.role) for each in connection.execute(query)]


def set_members(connection: sa.Connection, row: PlantRow, listed: Iterable[pb.Member]) -> None:
    """In place of those that it had."""
    connection.execute(members.delete().where(members.c.plant == row.uid))
    if rows := [{"plant": row.uid, "key": each.key, "role": each.role} for each in listed]:
        connection.execute(members.insert(), rows)
