"""The last days of a journal in memory, with the shop at many places in them.

A late event is folded from the last place before it, and so costs little more than one on time.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

from batchline_solver.shop.events import Event
from batchline_solver.shop.fold import advance, apply
from batchline_solver.shop.forgetting import Past, forget
from batchline_solver.shop.state import LONG_AGO, Moment, Shop

DAY = 24 * 60 * 60 * 1000
# How long the shop keeps what is over, before that goes into the tables of the past.
KEPT_ENDED, KEPT_WITHDRAWN = 3 * DAY, 8 * DAY
_DAYS_IN_MEMORY = 2
_ENTRIES_BETWEEN_MARKS = 16
_MOST_MARKS = 48


class Key(NamedTuple):
    """An event's place in the fold."""

    position: Moment
    turn: int = -1  # with the defaults, it is before all events at that time
    time: Moment = LONG_AGO
    sequence: int = 0

    @property
    def day(self) -> Moment:
        """The start of its day, in UTC."""
        return self.position - self.position % DAY


class Entry(NamedTuple):
    """One event of the journal that counts."""

    key: Key
    kind: int
    facts: tuple[Event, ...]


class Mark(NamedTuple):
    """The shop after all entries up to this key. It is never changed."""

    key: Key
    shop: Shop


OnNewDay: TypeAlias = Callable[[Moment, Shop, Past], None]


@dataclass(frozen=True)
class Fold:
    """`entries` are those after the first mark, and the last mark is after all of them."""

    marks: tuple[Mark, ...]
    entries: tuple[Entry, ...] = ()

    @classmethod
    def at(cls, day: Moment = LONG_AGO, shop: Shop | None = None) -> Self:
        """From a snapshot, or else from the beginning."""
        return cls((Mark(Key(day), shop or Shop()),))

    @property
    def shop(self) -> Shop:
        """After the last entry. Copy it to change it."""
        return self.marks[-1].shop

    def before(self, key: Key) -> "tuple[Fold, tuple[Entry, ...]] | None":
        """The fold up to the last mark before the key, and the entries after that mark.

        None if there is no such mark. A snapshot will not do for a change in its own day, since a
        day that loses its last event must lose its snapshot too.
        """
        marks = tuple(mark for mark in self.marks if mark.key < key)
        if not marks or (not marks[-1].key.sequence and marks[-1].key.day >= key.day):
            return None
        kept = bisect_right(self.entries, marks[-1].key, key=lambda entry: entry.key)
        return Fold(marks, self.entries[:kept]), self.entries[kept:]

    def followed_by(self, later: Iterable[Entry], on_new_day: OnNewDay | None = None) -> "Fold":
        """The entries must be in order, and after the last mark."""
        marks, entries = list(self.marks), list(self.entries)
        last, shop, unmarked = marks[-1].key, self.shop.copy(), 0
        for entry in later:
            if is_new_day := entry.key.day > last.day:
                past = _start_day(shop, entry.key.day)
                if on_new_day:
                    on_new_day(entry.key.day, shop, past)
                _drop_before(entry.key.day - (_DAYS_IN_MEMORY - 1) * DAY, marks, entries)
            for event in entry.facts:
                apply(shop, event, entry.key.sequence)
            entries.append(entry)
            last, unmarked = entry.key, unmarked + 1
            if is_new_day or unmarked >= _ENTRIES_BETWEEN_MARKS:
                _add_mark(marks, Mark(last, shop.copy()))
                unmarked = 0
        if unmarked:
            _add_mark(marks, Mark(last, shop))
        return Fold(tuple(marks), tuple(entries))


def _start_day(shop: Shop, day: Moment) -> Past:
    advance(shop, day, with_reported_starts=False)
    over = day - KEPT_ENDED
    return forget(shop, ended=over, closed=over, withdrawn=day - KEPT_WITHDRAWN)


def _drop_before(day: Moment, marks: list[Mark], entries: list[Entry]) -> None:
    older = sum(mark.key.position < day for mark in marks)
    del marks[: max(0, older - 1)]
    del entries[: bisect_right(entries, marks[0].key, key=lambda entry: entry.key)]


def _add_mark(marks: list[Mark], mark: Mark) -> None:
    """Past the limit, the older half is thinned: most late events are only a little late."""
    marks.append(mark)
    if len(marks) > _MOST_MARKS:
        del marks[1 : _MOST_MARKS // 2 : 2]
