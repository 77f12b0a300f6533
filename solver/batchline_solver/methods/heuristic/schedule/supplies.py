"""How much of each resource is still free, over time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from batchline_solver.methods.heuristic.schedule.sublots import FOREVER, Booking
from batchline_solver.model import Resource
from batchline_solver.model.calendar import Span


class Profile:
    """One resource. The levels at an index hold from its tick until the next."""

    def __init__(self, resource: Resource) -> None:
        self._ticks = [-4 * FOREVER, *resource.ticks[1:], 4 * FOREVER]
        self._free = [*resource.levels, 0]
        self._planned = [0] * len(self._free)  # the use that is not a fact

    def book(self, start: int, end: int, quantity: int, is_fact: bool) -> None:
        """Takes so much for this time. A negative quantity gives it back."""
        if start >= end:
            return
        first, last = self._split(start), self._split(end)
        free, planned, counted = self._free, self._planned, 0 if is_fact else quantity
        for index in range(first, last):
            free[index] -= quantity
            planned[index] += counted
        self._merge(last)
        self._merge(first)

    def least_free(self, start: int, end: int, is_fact: bool = False) -> int:
        """The most that could be taken all that time. A fact is held back only by planned use."""
        if start >= end:
            return FOREVER
        span = slice(bisect_right(self._ticks, start) - 1, bisect_left(self._ticks, end))
        if not is_fact:
            return min(self._free[span])
        levels = zip(self._free[span], self._planned[span], strict=True)
        return min([free for free, planned in levels if planned], default=FOREVER)

    def earliest(self, start: int, length: int, quantity: int) -> int:
        """The first start from this one on at which so much is free for so long."""
        ticks, free = self._ticks, self._free
        index = bisect_right(ticks, start) - 1
        while length and ticks[index] < start + length and start < FOREVER:
            if free[index] < quantity:
                start = ticks[index + 1]
            index += 1
        return start

    def latest(self, start: int, length: int, quantity: int, is_fact: bool = False) -> int:
        """The last start up to this one at which so much is free for so long."""
        ticks, free = self._ticks, self._free
        index = bisect_left(ticks, start + length) - 1
        while length and ticks[index + 1] > start > -FOREVER:
            if free[index] < quantity and (self._planned[index] or not is_fact):
                start = ticks[index] - length
            index -= 1
        return start

    def shortage(self, start: int, end: int, quantity: int) -> Span | None:
        """From the first to the last stretch that meets this time, and has less than so much."""
        indices = range(bisect_right(self._ticks, start) - 1, bisect_left(self._ticks, end))
        short = [index for index in indices if self._free[index] < quantity]
        return (self._ticks[short[0]], self._ticks[short[-1] + 1]) if short else None

    def _split(self, tick: int) -> int:
        index = bisect_left(self._ticks, tick)
        if self._ticks[index] != tick:
            self._ticks.insert(index, tick)
            self._free.insert(index, self._free[index - 1])
            self._planned.insert(index, self._planned[index - 1])
        return index

    def _merge(self, index: int) -> None:
        free, planned = self._free, self._planned
        if free[index] == free[index - 1] and planned[index] == planned[index - 1]:
            del self._ticks[index], free[index], planned[index]


class Supplies(list[Profile]):
    """By resource."""

    def replace(self, old: Iterable[Booking], new: Iterable[Booking] = ()) -> None:
        """Gives back the old bookings, and takes the new."""
        for resource, start, end, quantity, is_fact in old:
            self[resource].book(start, end, -quantity, is_fact)
        for resource, start, end, quantity, is_fact in new:
            self[resource].book(start, end, quantity, is_fact)

    def can_bear(self, booked: Iterable[Booking]) -> bool:
        """Whether these bookings, which have been taken, overdraw nothing."""
        return all(self[b.resource].least_free(b.start, b.end, b.is_fact) >= 0 for b in booked)
