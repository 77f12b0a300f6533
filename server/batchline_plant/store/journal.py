"""A plant's events: writes them, and keeps their fold, its snapshots and its past in step."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from heapq import merge
from typing import Any, NamedTuple, TypeAlias

import sqlalchemy as sa
from msgspec.structs import replace

from batchline.v1 import plant_pb2 as pb
from batchline_plant.store.folding import Entry, Fold, Key
from batchline_plant.store.past import PastOfPlant
from batchline_plant.store.tables import events
from batchline_solver.shop import storing
from batchline_solver.shop.events import Event
from batchline_solver.shop.forgetting import Past
from batchline_solver.shop.state import LONG_AGO, Moment, Notice, Shop

_KEY = events.c.position, events.c.turn, events.c.time, events.c.sequence
_HISTORY = events.c.retracted_by, events.c.first_position
_ROWS_AT_ONCE = 2_000
_MOST_CHANGES = 2_000  # a fold that is further behind is made again from a snapshot

Change: TypeAlias = Callable[[Iterable[Entry]], Iterable[Entry]]


@dataclass
class NewEvent:
    """An event to be appended. Its facts count from `time`, unless `earliest` is given."""

    kind: "pb.EventKind.ValueType"
    time: Moment
    facts: Sequence[Event]
    detail: pb.Event = field(default_factory=pb.Event)
    earliest: Moment | None = None
    not_before: Moment = LONG_AGO
    load: str | None = None
    is_of_run: bool = False
    order: str | None = None

    def key(self, sequence: int) -> Key:
        """Its place, but for other reports on the same run."""
        earliest = self.time if self.earliest is None else self.earliest
        return Key(max(earliest, self.not_before), sequence, self.time, sequence)


class Cached(NamedTuple):
    """A fold of the journal as it was at this sequence."""

    sequence: int
    fold: Fold


class Journal:
    """One plant's journal, within one transaction."""

    def __init__(
        self, connection: sa.Connection, plant: str, sequence: int, cached: Cached | None
    ) -> None:
        self._connection, self._plant = connection, plant
        self._mine = events.c.plant == plant
        self._stored_sequence = sequence
        self._cached = cached if cached and cached.sequence <= sequence else None
        self.past = PastOfPlant(connection, plant)
        self.folded: Fold | None = None  # once it is up to date
        self.forgotten_notices: list[Notice] = []  # those that this transaction put into the past

    @property
    def shop(self) -> Shop:
        """After the last event. Copy it to change it."""
        return self._fold().shop

    def append(self, first: int, new: Sequence[NewEvent], told: dict[str, object]) -> None:
        """They get the sequence numbers from `first` on. `told` has the columns that all share."""
        self._fold()
        last, rows = first + len(new) - 1, []
        for sequence, event in enumerate(new, first):
            key = event.key(sequence)
            rows.append(
                told
                | {
                    "plant": self._plant,
                    "sequence": sequence,
                    "kind": event.kind,
                    "time": event.time,
                    "earliest": event.time if event.earliest is None else event.earliest,
                    "not_before": event.not_before,
                    "position": key.position,
                    "first_position": key.position,
                    "turn": sequence,
                    "touched": last,
                    "load": event.load,
                    "is_of_run": event.is_of_run,
                    "order": event.order,
                    "report_id": event.detail.report.report_id or None,
                    "detail": event.detail.SerializeToString(),
                    "facts": storing.encode(event.facts),
                }
            )
        self._connection.execute(events.insert(), rows)
        for load in {event.load for event in new if event.is_of_run and event.load}:
            self.place_reports(load, last)
        self._take_in(self._changes(self._stored_sequence), is_writer=True)
        self._stored_sequence = last

    def mark_retracted(self, sequence: int, load: str | None, by: int) -> None:
        """The retraction itself must be appended next, as event `by`."""
        self._fold()
        update = events.update().where(self._mine, events.c.sequence == sequence)
        self._connection.execute(update.values(retracted_by=by, touched=by))
        if load:
            self.place_reports(load, by)

    def place_reports(self, load: str, touched: int) -> None:
        """All reports on a load's run count from one time, so their order of arrival is lost."""
        query = sa.select(*_KEY, events.c.earliest, events.c.not_before, *_HISTORY)
        query = query.where(self._mine, events.c.load == load, events.c.is_of_run)
        rows = self._connection.execute(query).all()
        if not (live := [row for row in rows if row.retracted_by is None]):
            return
        position = max(min(row.earliest for row in live), *(row.not_before for row in live))
        turn = min(row.sequence for row in rows)
        if moved := [row.sequence for row in live if (row.position, row.turn) != (position, turn)]:
            update = events.update().where(self._mine, events.c.sequence.in_(moved))
            first = min(position, *(row.first_position for row in live))
            values = {"position": position, "first_position": first, "turn": turn}
            self._connection.execute(update.values(**values, touched=touched))

    def fold_anew(self) -> None:
        """For a journal that has been written without `append`."""
        self.folded = self._refolded(None, Key(LONG_AGO), lambda entries: entries, is_writer=True)

    def trial(self, since: Key, change: Change) -> Shop:
        """The shop if the entries from about this key on were changed. Nothing is stored."""
        return self._refolded(self._fold(), since, change, is_writer=False, in_memory=change).shop

    def entries_told_after(self, sequence: int) -> list[Entry]:
        """Those that count, in the order of the fold."""
        query = self._select().where(events.c.sequence > sequence, events.c.retracted_by.is_(None))
        return sorted((_entry(row) for row in self._connection.execute(query)), key=_key)

    def _fold(self) -> Fold:
        if self.folded is None and (cached := self._cached):
            self.folded = cached.fold
            if self._stored_sequence - cached.sequence > _MOST_CHANGES:
                self.folded = None
            elif cached.sequence < self._stored_sequence:
                self._take_in(self._changes(cached.sequence), is_writer=False)
        if self.folded is None:
            self.folded = self._from_snapshot()
        return self.folded

    def _from_snapshot(self) -> Fold:
        last_day = self.past.last_day()
        start = Fold.at() if last_day is None else self.past.snapshot_before(last_day)
        return start.followed_by(self._entries_after(start.marks[0].key))

    def _changes(self, sequence: int) -> Sequence[sa.Row[Any]]:
        query = self._select().add_columns(*_HISTORY)
        return self._connection.execute(query.where(events.c.touched > sequence)).all()

    def _take_in(self, rows: Sequence[sa.Row[Any]], *, is_writer: bool) -> None:
        """Brings the fold up to date with these new, moved and retracted events."""
        assert self.folded is not None
        if not rows:
            return
        changed = {row.sequence for row in rows}
        fresh = sorted((_entry(row) for row in rows if row.retracted_by is None), key=_key)
        since = min(
            Key(row.first_position)
            if row.first_position < row.position
            else Key(row.position, row.turn)
            for row in rows
        )

        def in_memory(entries: Iterable[Entry]) -> Iterable[Entry]:
            kept = (entry for entry in entries if entry.key.sequence not in changed)
            return merge(kept, fresh, key=_key)

        if is_writer or self.folded.before(since):
            self.folded = self._refolded(self.folded, since, iter, is_writer, in_memory)
        else:
            self.folded = self._from_snapshot()

    def _refolded(
        self,
        fold: Fold | None,
        since: Key,
        stored: Change,
        is_writer: bool,
        in_memory: Change = iter,
    ) -> Fold:
        """From a mark with the entries `in_memory`, or else from a snapshot with the `stored`."""
        if rewound := fold and fold.before(since):
            start, entries = rewound[0], in_memory(rewound[1])
        else:
            start = self.past.snapshot_before(since.day)
            entries = stored(self._entries_after(start.marks[0].key))
        if not is_writer:
            return start.followed_by(entries)
        if fold is None or start.marks[-1].key.day < fold.marks[-1].key.day:
            self.past.discard_after(start.marks[-1].key.day)
        return start.followed_by(entries, self._store_day)

    def _store_day(self, day: Moment, shop: Shop, over: Past) -> None:
        self.past.store_day(day, shop, over)
        self.forgotten_notices += over.notices

    def _select(self) -> sa.Select[Any]:
        return sa.select(*_KEY, events.c.kind, events.c.facts).where(self._mine)

    def _entries_after(self, key: Key) -> Iterator[Entry]:
        """A few at a time, since a year of plans does not fit in memory."""
        query = self._select().where(events.c.retracted_by.is_(None)).order_by(*_KEY)
        while True:
            page = query.where(sa.tuple_(*_KEY) > tuple(key)).limit(_ROWS_AT_ONCE)
            rows = self._connection.execute(page).all()
            yield from map(_entry, rows)
            if len(rows) < _ROWS_AT_ONCE:
                return
            key = Key(*rows[-1][: len(_KEY)])


def entry_of(event: NewEvent, sequence: int) -> Entry:
    """As it will be folded."""
    key = event.key(sequence)
    return Entry(key, event.kind, tuple(replace(fact, time=key.position) for fact in event.facts))


def _entry(row: sa.Row[Any]) -> Entry:
    facts = storing.decode(row.facts, tuple[Event, ...])
    moved = (f if f.time == row.position else replace(f, time=row.position) for f in facts)
    return Entry(Key(*row[: len(_KEY)]), row.kind, tuple(moved))


def _key(entry: Entry) -> Key:
    return entry.key
