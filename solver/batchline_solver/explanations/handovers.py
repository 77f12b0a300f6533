"""The order in which a plan hands a resource on: from one use to the next that takes its units.

Any timing that keeps these handovers uses no more than there is.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from batchline_solver.checker import Use
from batchline_solver.model import LAST_TICK, Calendar, Resource, Window
from batchline_solver.model.calendar import join

# Among the events of one tick.
_RETURN, _SUPPLY, _TAKE = range(3)


class Handover(NamedTuple):
    giver: Use
    taker: Use | None  # None if the supply falls, as when part of a crew leaves
    tick: int


def split_off_breaks(resource: Resource) -> tuple[Resource, Calendar]:
    """The resource as if it stayed on through each break, and the time between the breaks.

    A break is a time with none of it at all. Work that slips into one can wait until it is over.
    """
    ends = (*resource.ticks[1:], LAST_TICK)
    spans = zip(resource.ticks, ends, resource.levels, strict=True)
    present = join((start, end) for start, end, level in spans if level)
    levels: Iterator[int] = accumulate(resource.levels, lambda before, level: level or before)
    return replace(resource, levels=tuple(levels)), Calendar(
        tuple(Window(*span) for span in present)
    )


def handovers(resource: Resource, uses: list[Use]) -> Iterator[Handover]:
    """Each use takes the units that have been free for longest."""
    levels = zip(resource.ticks, resource.levels, strict=True)
    events = [(tick, _SUPPLY, level) for tick, level in levels]
    for number, use in enumerate(uses):
        if use.start < use.end:
            events += (use.start, _TAKE, number), (use.end, _RETURN, number)
    # Free units: since when, the use that had them last or -1, and how many.
    free: list[tuple[float, int, int]] = []
    supply = owed = 0  # facts may take more than there is
    for tick, kind, value in sorted(events):
        taker, change = None, value - supply
        if kind == _SUPPLY:
            supply = value
        elif kind == _RETURN:
            change = uses[value].quantity
        else:
            taker, change = uses[value], -uses[value].quantity
        if change > 0:
            repaid = min(owed, change)
            owed, change = owed - repaid, change - repaid
            if kind == _RETURN and repaid:
                yield Handover(uses[value], None, tick)
            if change:
                since, giver = (tick, value) if kind == _RETURN else (-math.inf, -1)
                heapq.heappush(free, (since, giver, change))
            continue
        while change and free:
            since, giver, units = heapq.heappop(free)
            if units > -change:
                heapq.heappush(free, (since, giver, units + change))
            change = min(0, change + units)
            if giver >= 0:
                yield Handover(uses[giver], taker, tick)
        owed -= change
