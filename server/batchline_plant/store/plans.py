"""A plant's proposals and released plans."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from msgspec import field

from batchline.v1 import plant_pb2 as pb
from batchline_plant.store.tables import plans
from batchline_solver.shop import storing
from batchline_solver.shop.events import OrderEdited
from batchline_solver.shop.state import Moment, Record, Run

UNRELEASED = pb.PLAN_STATE_SOLVING, pb.PLAN_STATE_PROPOSED, pb.PLAN_STATE_FAILED


class Finish(Record, frozen=True, array_like=True):
    """How an order ended."""

    due: Moment | None
    completion: Moment | None
    priority: int
    is_by_booking: bool  # the time is that at which an ERP said so


class Origin(Record, frozen=True):
    """What a plan was proposed from. Its messages are in protobuf's binary format."""

    request: bytes  # a ReplanRequest, with the model that it plans for and no orders
    # Of a what-if: the plant's own model at the time if that is another, and its edits to orders.
    base_model: bytes | None = None
    order_edits: tuple[OrderEdited, ...] = ()
    plan_in_force: int = 0
    running: tuple[str, ...] = ()  # the loads that it has as facts
    # Loads of that plan which it takes to have started, and which may not have by its release.
    taken_as_begun: dict[str, Run] = field(default_factory=dict)
    finished: dict[str, Finish] = field(default_factory=dict)  # orders that are not yet closed
    # By open order, its outlook's state and completion in the plant itself.
    previous: dict[str, tuple[int, Moment | None]] = field(default_factory=dict)
    is_repair_of_edits: bool = False


@dataclass
class PlanRow:
    """A plan without its bulk."""

    number: int
    state: "pb.PlanState.ValueType"
    summary: pb.PlantPlan
    revision: int = 0


class PlansOfPlant:
    """One plant's rows, within one transaction."""

    def __init__(self, connection: sa.Connection, plant: str) -> None:
        self._connection, self._plant = connection, plant
        self._mine = plans.c.plant == plant

    def find(self, number: int) -> PlanRow | None:
        """By its number."""
        return next(iter(self._rows(plans.c.number == number, most=1)), None)

    def newest(self, states: Collection[int], before: int | None, most: int) -> list[PlanRow]:
        """Those in any of these states, with a number below `before`."""
        is_earlier = sa.true() if before is None else plans.c.number < before
        return self._rows(plans.c.state.in_(states) & is_earlier, most)

    def insert(self, row: PlanRow, origin: Origin, shop: bytes | None) -> None:
        """A proposal that has no answer yet."""
        values = {"plant": self._plant, "number": row.number, "shop": shop}
        values |= {"origin": storing.encode(origin), "edits": storing.encode([])}
        self._connection.execute(plans.insert(), values | _values(row))

    def update(self, row: PlanRow, **bulk: bytes | None) -> None:
        """Gives it a new etag. `bulk` has any other columns that change."""
        row.revision += 1
        statement = plans.update().where(self._mine, plans.c.number == row.number)
        self._connection.execute(statement, _values(row) | bulk)

    def delete(self, number: int) -> None:
        """With its bulk."""
        self._connection.execute(plans.delete().where(self._mine, plans.c.number == number))

    def column(self, number: int, name: str) -> bytes | None:
        """One of the large ones."""
        query = sa.select(plans.c[name]).where(self._mine, plans.c.number == number)
        data: bytes | None = self._connection.scalar(query)
        return data

    def origin(self, number: int) -> Origin:
        """Of a plan that exists."""
        return storing.decode(self.column(number, "origin") or b"", Origin)

    def bulk(self, number: int, name: str = "answer") -> pb.PlantPlan:
        """Its answer, its violations and its outlooks. Empty if it has none."""
        data = self.column(number, name)
        return pb.PlantPlan.FromString(zlib.decompress(data) if data else b"")

    def edits(self, number: int) -> list[pb.PlanEdit]:
        """The oldest first."""
        listed = storing.decode(self.column(number, "edits") or b"", list[bytes])
        return [pb.PlanEdit.FromString(each) for each in listed]

    def _rows(self, where: sa.ColumnElement[bool], most: int) -> list[PlanRow]:
        query = sa.select(plans.c.number, plans.c.state, plans.c.summary, plans.c.revision)
        query = query.where(self._mine, where).order_by(plans.c.number.desc()).limit(most)
        return [
            PlanRow(row.number, row.state, pb.PlantPlan.FromString(row.summary), row.revision)
            for row in self._connection.execute(query)
        ]


def packed(bulk: pb.PlantPlan) -> bytes:
    """As the columns `answer` and `unedited` have it."""
    return zlib.compress(bulk.SerializeToString(), 1)


def unsolved(connection: sa.Connection) -> list[tuple[str, int]]:
    """Of all plants: each plant's uid with the plan's number."""
    query = sa.select(plans.c.plant, plans.c.number).where(plans.c.state == pb.PLAN_STATE_SOLVING)
    return [(row.plant, row.number) for row in connection.execute(query.order_by(plans.c.number))]


def _values(row: PlanRow) -> dict[str, Any]:
    return {
        "state": row.state,
        "revision": row.revision,
        "summary": row.summary.SerializeToString(),
    }
