"""Crews, tools and power: how much there is over time, and what takes it."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Self

from batchline_solver.model.calendar import FIRST_TICK, LAST_TICK, Window


class Need(NamedTuple):
    """What a batch or a setup takes of a resource while it lasts."""

    resource: int
    quantity: int  # for a whole batch or setup


class Tool(NamedTuple):
    """What each part holds from the start of `from_step` to the end of `to_step`."""

    resource: int
    quantity: int  # for each part
    from_step: int
    to_step: int


@dataclass(frozen=True)
class Resource:
    """From `ticks[i]` until the next tick, there is `levels[i]` of it."""

    id: str
    ticks: tuple[int, ...]  # ascending, from FIRST_TICK
    levels: tuple[int, ...]
    # Weekly shifts never end, so the levels are exact only before this tick. A proof must allow
    # that there is `most` at any time after it.
    known_until: int
    most: int

    @classmethod
    def of(
        cls, name: str, supplies: Iterable[tuple[int, Iterable[Window]]], known_until: int
    ) -> Self:
        """Each supply is a quantity and its open time."""
        changes, most = Counter({FIRST_TICK: 0}), 0
        for quantity, windows in supplies:
            most += quantity
            for start, end in windows:
                changes[start] += quantity
                changes[end] -= quantity
        ticks = sorted(t for t in changes if t == FIRST_TICK or (changes[t] and t < LAST_TICK))
        levels = tuple(accumulate(changes[tick] for tick in ticks))
        return cls(name, tuple(ticks), levels, known_until, most)

    @classmethod
    def always(cls, name: str, quantity: int) -> Self:
        """So much at every tick."""
        return cls(name, (FIRST_TICK,), (quantity,), LAST_TICK, quantity)

    @cached_property
    def peak(self) -> int:
        """The most at any known tick."""
        return max(self.levels)

    @property
    def ceiling(self) -> int:
        """No tick has more, known or not."""
        return self.peak if self.known_until == LAST_TICK else self.most

    def level_at(self, tick: int) -> int:
        """How much there is at the tick."""
        return self.levels[max(0, bisect_right(self.ticks, tick) - 1)]

    def opened_when_unknown(self) -> Self:
        """With the most from `known_until` on, which admits every use that the real shifts do."""
        if self.known_until == LAST_TICK:
            return self
        known = max(1, bisect_right(self.ticks, self.known_until - 1))
        ticks, levels = (*self.ticks[:known], self.known_until), (*self.levels[:known], self.most)
        return replace(self, ticks=ticks, levels=levels)
