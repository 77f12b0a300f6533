"""The price of power over time."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Self

from batchline_solver.model.calendar import FIRST_TICK, LAST_TICK


@dataclass(frozen=True)
class Tariff:
    """From `ticks[i]` until the next tick, a unit of power costs `prices[i]` for each tick."""

    ticks: tuple[int, ...] = (FIRST_TICK,)  # ascending, from FIRST_TICK
    prices: tuple[int, ...] = (1,)
    # Weekly prices never end, so these are exact only before this tick. A proof must allow that
    # the price is `least_later` at any time after it.
    known_until: int = LAST_TICK
    least_later: int = 0

    @property
    def is_flat(self) -> bool:
        """Whether the price never changes."""
        return len(self.ticks) == 1 and self.known_until == LAST_TICK

    def total_before(self, tick: int) -> int:
        """The running sum of the prices. Only the difference of two has a meaning."""
        index = max(0, bisect_right(self.ticks, tick) - 1)
        return self._totals[index] + (tick - self.ticks[index]) * self.prices[index]

    def between(self, start: int, end: int) -> int:
        """What a unit of power costs for these ticks."""
        return self.total_before(end) - self.total_before(start)

    def changes(self, start: int, end: int) -> tuple[int, ...]:
        """The ticks after the first and before the second at which the price changes."""
        return self.ticks[bisect_right(self.ticks, start) : bisect_left(self.ticks, end)]

    def prices_between(self, start: int, end: int) -> tuple[int, ...]:
        """The price at the first tick, and after each of the `changes`."""
        first = max(0, bisect_right(self.ticks, start) - 1)
        return self.prices[first : first + 1 + len(self.changes(start, end))]

    def cheapest_when_unknown(self) -> Self:
        """With the least price from `known_until` on, which overstates the cost of no plan."""
        if self.known_until == LAST_TICK:
            return self
        known = max(1, bisect_left(self.ticks, self.known_until))
        ticks = (*self.ticks[:known], self.known_until)
        return replace(self, ticks=ticks, prices=(*self.prices[:known], self.least_later))

    @cached_property
    def _totals(self) -> list[int]:
        spans = zip(pairwise(self.ticks), self.prices, strict=False)
        return list(accumulate(((end - start) * price for (start, end), price in spans), initial=0))
