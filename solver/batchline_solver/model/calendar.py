"""When a machine may work, in ticks."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Self, TypeAlias

Span: TypeAlias = tuple[int, int]

# Ticks travel as int32, so nothing happens outside this range.
FIRST_TICK = -(2**31)
LAST_TICK = 2**31 - 1


class Window(NamedTuple):
    """The ticks from `start` up to, but not including, `end`."""

    start: int
    end: int


def join(spans: Iterable[Span]) -> list[Span]:
    """The union of the spans, in order, with touching ones joined."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            if end > joined[-1][1]:
                joined[-1] = joined[-1][0], end
        elif start <= end:
            joined.append((start, end))
    return joined


class Slot(NamedTuple):
    """Room for a run: setup from `opens`, start by `last_start`, start plus length by `closes`.

    Where batches pause, that sum is not their end, so `closes` leaves out the pauses before it.
    """

    opens: int
    last_start: int
    closes: int


@dataclass(frozen=True)
class Calendar:
    """Open time and downtime. The checker reads these as given; the methods use `slots`."""

    # Sorted. They may touch, where rounding closed a real gap, and then do not join.
    open: tuple[Window, ...] = (Window(FIRST_TICK, LAST_TICK),)
    # Sorted. They may overlap or have no length.
    downtime: tuple[Window, ...] = ()
    unattended: bool = False
    # Weekly shifts never end, so `open` is complete only up to this tick. A proof must allow that
    # the machine is open at any time after it.
    known_until: int = LAST_TICK
    # No open stretch that reaches past `known_until` is longer. None if that is not known.
    longest_later: int | None = None
    pauses: bool = False  # a batch stops outside open time, so its length is not its end less start

    @property
    def always_open(self) -> bool:
        """Whether the calendar restricts nothing."""
        return self.open == Calendar.open and not self.downtime

    def opened_when_unknown(self) -> Self:
        """Always open after `known_until`, which admits every run that the real shifts do.

        A run that pauses may then end sooner than it really would.
        """
        edge = self.known_until
        if edge == LAST_TICK:
            return self
        known = [window for window in self.open if window.end < edge]
        opens = min([edge, *(window.start for window in self.open[len(known) :])])
        return replace(self, open=(*known, Window(opens, LAST_TICK)))

    def may_fit_later(self, setup: int, duration: int) -> bool:
        """False if no open stretch that reaches past `known_until` holds the run."""
        attended = setup if self.unattended or self.pauses else setup + duration
        return self.longest_later is None or attended <= self.longest_later

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        """A run obeys the calendar exactly if it fits one of these. Each field is ascending."""
        slots = []
        first = 0
        for up in self._uptime():
            while first < len(self.open) and self.open[first].end < up.start:
                first += 1
            for index in range(first, len(self.open)):
                window = self.open[index]
                if window.start >= up.end:
                    break
                opens, last_start = max(window.start, up.start), min(window.end, up.end)
                closes = up.end if self.unattended else last_start
                if self.pauses:
                    last_start, closes = last_start - 1, opens + self.length_between(opens, up.end)
                if opens <= last_start and opens < closes:
                    slots.append(Slot(opens, last_start, closes))
        return tuple(slots)

    def end_of(self, start: int, length: int) -> int:
        """When a batch of this length ends. Past LAST_TICK, if open time runs out."""
        if not self.pauses or not length:
            return start + length
        worked = self._open_before(start) + length
        index = bisect_left(self._open_sums, worked) - 1
        edge = self.open[index].start if index < len(self.open) else max(start, LAST_TICK)
        return edge + worked - self._open_sums[index]

    def start_to_end_by(self, end: int, length: int) -> int:
        """The last start from which a batch of this length ends by then. It need not be allowed."""
        if not self.pauses or not length:
            return end - length
        worked = self._open_before(end) - length
        if worked < 0:
            return min(end, FIRST_TICK) + worked
        index = bisect_right(self._open_sums, worked) - 1
        return self.open[index].start + worked - self._open_sums[index]

    def length_between(self, start: int, end: int) -> int:
        """The length of a batch with these times."""
        return self._open_before(end) - self._open_before(start) if self.pauses else end - start

    def working_spans(self, start: int, end: int) -> list[Span]:
        """When a batch with these times runs."""
        if not self.pauses:
            return [(start, end)]
        first = max(0, bisect_left(self.open, (start,)) - 1)
        windows = self.open[first : bisect_left(self.open, (end,))]
        spans = ((max(start, opens), min(end, closes)) for opens, closes in windows)
        return [span for span in spans if span[0] < span[1]]

    def earliest_start(self, not_before: int, setup: int, duration: int) -> int | None:
        """The first start from `not_before` on at which the run and the setup before it fit."""
        slots, index = self.slots, bisect_left(self._last_starts, not_before)
        while index < len(slots):
            opens, last_start, closes = slots[index]
            start = opens + setup
            if start < not_before:
                start = not_before
            if start <= last_start and start + duration <= closes:
                return start
            index += 1
        return None

    def latest_start(self, not_after: int, setup: int, duration: int) -> int | None:
        """The last start up to `not_after` at which the run and the setup before it fit."""
        index = bisect_right(self._openings, not_after - setup)
        while index:
            index -= 1
            opens, start, closes = self.slots[index]
            if not_after < start:
                start = not_after
            if closes - duration < start:
                start = closes - duration
            if start - setup >= opens:
                return start
        return None

    def latest_in_stretch(self, start: int, setup: int, duration: int) -> int:
        """How far a run that fits at this start can slip without a break in between."""
        _, last_start, closes = self.slots[bisect_right(self._openings, start - setup) - 1]
        return min(last_start, closes - duration)

    def _open_before(self, tick: int) -> int:
        index = bisect_left(self.open, (tick,))
        return index and self._open_sums[index] - max(0, self.open[index - 1].end - tick)

    @cached_property
    def _open_sums(self) -> list[int]:
        """The open ticks before each window, and last all of them."""
        return list(accumulate((end - start for start, end in self.open), initial=0))

    @cached_property
    def _openings(self) -> list[int]:
        return [slot.opens for slot in self.slots]

    @cached_property
    def _last_starts(self) -> list[int]:
        return [slot.last_start for slot in self.slots]

    def _uptime(self) -> Iterator[Window]:
        since = FIRST_TICK
        for down in self.downtime:
            if since < down.start:
                yield Window(since, down.start)
            since = max(since, down.end)
        if since < LAST_TICK:
            yield Window(since, LAST_TICK)
