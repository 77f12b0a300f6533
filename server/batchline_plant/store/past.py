"""What a plant's shop has forgotten, and the snapshots from which its days can be folded again."""

from collections.abc import Collection, Generator, Iterator
from itertools import islice
from typing import Any, TypeVar

import msgspec
import sqlalchemy as sa

from batchline_plant.store.folding import DAY, Fold
from batchline_plant.store.tables import past, past_lots, snapshots
from batchline_solver.shop import storing
from batchline_solver.shop.forgetting import Past
from batchline_solver.shop.state import (
    Item,
    Load,
    Moment,
    Notice,
    Order,
    Record,
    Shop,
    Span,
)

_DAILY_SNAPSHOTS = 14 * DAY
_OLDER_SNAPSHOTS = 28 * DAY  # one is kept of each such period
_NAMES_IN_A_QUERY = 500

T = TypeVar("T")


class PastOrder(Record, frozen=True):
    """A closed order, with the route that its progress counts in."""

    order: Order
    item: Item | None

    @property
    def is_finished(self) -> bool:
        """Whether all its parts have left their last step."""
        steps = len(self.item.route) if self.item else None
        return all(parts.done == steps for parts in self.order.parts)


class PastOfPlant:
    """One plant's rows, within one transaction."""

    def __init__(self, connection: sa.Connection, plant: str) -> None:
        self._connection, self._plant = connection, plant

    def snapshot_before(self, day: Moment) -> Fold:
        """The last one of an earlier day, or else the beginning."""
        query = sa.select(snapshots.c.day, snapshots.c.shop).order_by(snapshots.c.day.desc())
        query = query.where(snapshots.c.plant == self._plant, snapshots.c.day < day).limit(1)
        row = self._connection.execute(query).first()
        return (
            Fold.at(row.day, storing.restore(storing.decode(row.shop, Shop))) if row else Fold.at()
        )

    def last_day(self) -> Moment | None:
        """That of the newest snapshot."""
        query = sa.select(sa.func.max(snapshots.c.day)).where(snapshots.c.plant == self._plant)
        day: Moment | None = self._connection.scalar(query)
        return day

    def discard_after(self, day: Moment) -> None:
        """Those days are about to be folded again."""
        for table in snapshots, past, past_lots:
            self._connection.execute(
                table.delete().where(table.c.plant == self._plant, table.c.day > day)
            )

    def store_day(self, day: Moment, shop: Shop, over: Past) -> None:
        """The shop at the start of the day, and what it has just forgotten."""
        of_day = {"plant": self._plant, "day": day}
        data = storing.encode(storing.without_indices(shop))
        self._connection.execute(snapshots.insert(), of_day | {"shop": data})
        columns = "kind", "name", "machine", "start", "end", "record"
        rows = [
            of_day | {"number": number} | dict(zip(columns, values, strict=True))
            for number, values in enumerate(_rows(shop, over))
        ]
        lots = [
            of_day | {"number": number, "order": order}
            for number, load in enumerate(over.loads)
            for order in load.orders
        ]
        for table, values in (past, rows), (past_lots, lots):
            if values:
                self._connection.execute(table.insert(), values)
        self._thin_snapshots(day)

    def load(self, name: str) -> Load | None:
        """By its id."""
        query = self._select("load").where(past.c.name == name).order_by(past.c.day.desc())
        return next(self._records(query, Load), None)

    def loads(
        self, machine: str, order: str, times: Span, after: tuple[Moment, str] | None
    ) -> Generator[Load, None, None]:
        """By start and id. An empty machine or order rules none out."""
        query = self._within(self._select("load"), machine, times)
        if order:
            own = (past_lots.c[name] == past.c[name] for name in ("plant", "day", "number"))
            query = query.join(past_lots, sa.and_(*own)).where(past_lots.c.order == order)
        if after:
            is_later = (past.c.start == after[0]) & (past.c.name > after[1])
            query = query.where((past.c.start > after[0]) | is_later, past.c.end >= after[0])
        return self._records(query.order_by(past.c.start, past.c.name), Load)

    def loads_of(self, orders: Collection[str]) -> Generator[Load, None, None]:
        """Those that held any of these orders, which must be few enough for one query."""
        held = sa.select(past_lots.c.day, past_lots.c.number).distinct()
        found = held.where(
            past_lots.c.plant == self._plant, past_lots.c.order.in_(list(orders))
        ).subquery()
        own = (found.c.day == past.c.day) & (found.c.number == past.c.number)
        query = sa.select(past.c.record).join(found, own).where(past.c.plant == self._plant)
        return self._records(query, Load)

    def orders(self, names: Collection[str]) -> dict[str, PastOrder]:
        """Each as it was last closed."""
        found, rest = {}, iter(names)
        while some := list(islice(rest, _NAMES_IN_A_QUERY)):
            query = self._select("order").add_columns(past.c.name).where(past.c.name.in_(some))
            for row in self._connection.execute(query.order_by(past.c.day)):
                found[row.name] = msgspec.json.decode(row.record, type=PastOrder)
        return found

    def order_names(self, after: str, most: int) -> list[str]:
        """In the order of their bytes."""
        query = sa.select(past.c.name).distinct().order_by(past.c.name).limit(most)
        query = query.where(
            past.c.plant == self._plant, past.c.kind == "order", past.c.name > after
        )
        return list(self._connection.scalars(query))

    def notices(self, since: Moment) -> Generator[Notice, None, None]:
        """The oldest first."""
        query = self._select("notice").where(past.c.end >= since)
        return self._records(query.order_by(past.c.day, past.c.number), Notice)

    def breakdowns(self, machine: str, times: Span) -> list[tuple[str, Span]]:
        """Each with its machine."""
        query = self._within(self._select("breakdown"), machine, times)
        rows = self._connection.execute(query.add_columns(past.c.machine, past.c.start, past.c.end))
        return [(row.machine, Span(row.start, row.end)) for row in rows]

    def _select(self, kind: str) -> sa.Select[Any]:
        return sa.select(past.c.record).where(past.c.plant == self._plant, past.c.kind == kind)

    def _within(self, query: sa.Select[Any], machine: str, times: Span) -> sa.Select[Any]:
        query = query.where(past.c.end >= times.start, past.c.start < times.end)
        return query.where(past.c.machine == machine) if machine else query

    def _records(self, query: sa.Select[Any], kind: type[T]) -> Generator[T, None, None]:
        decoder = msgspec.json.Decoder(kind)
        with self._connection.execute(query.execution_options(yield_per=500)) as rows:
            yield from (decoder.decode(row.record) for row in rows)

    def _thin_snapshots(self, today: Moment) -> None:
        mine = snapshots.c.plant == self._plant
        query = sa.select(snapshots.c.day).where(mine, snapshots.c.day < today - _DAILY_SNAPSHOTS)
        days = sorted(self._connection.scalars(query), reverse=True)
        firsts = {day // _OLDER_SNAPSHOTS: day for day in days}
        if spare := set(days).difference(firsts.values()):
            self._connection.execute(snapshots.delete().where(mine, snapshots.c.day.in_(spare)))


def _rows(shop: Shop, over: Past) -> Iterator[tuple[str, str, str, Moment, Moment, bytes]]:
    """Loads come first, so that their numbers are their indices."""
    encode = msgspec.json.encode
    for load in over.loads:
        yield "load", load.id, load.machine, load.start, load.end, encode(load)
    for name, order in over.orders.items():
        record, closed = PastOrder(order, shop.items.get(order.terms.item)), order.closed_at or 0
        yield "order", name, "", closed, closed, encode(record)
    for notice in over.notices:
        yield "notice", "", notice.machine, notice.time, notice.time, encode(notice)
    for machine, span in over.breakdowns:
        yield "breakdown", "", machine, span.start, span.end, b""
