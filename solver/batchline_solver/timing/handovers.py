"""The order in which a plan hands a resource on: from one hold to the next that takes its units.

Any timing that keeps these handovers uses no more than there is. In the project scheduling
literature they are a resource flow.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from heapq import heapify, heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from batchline_solver.model import LAST_TICK, Calendar, Resource, Window
from batchline_solver.model.calendar import join

NEVER = 2**40  # later than any tick

# The order of the events of one tick.
_RETURN, _SUPPLY, _TAKE = range(3)
# In place of a hold's number: the supply, which gives units as it rises and takes them as it falls.
_NO_HOLD = -1


class Hold(NamedTuple):
    """Some units of a resource are taken from an event of one batch to an event of another."""

    start: int
    end: int
    quantity: int
    begun_by: int
    ended_by: int
    can_wait: bool  # False for a fact, which takes its units even if there are none
    lead: int = 0  # how long before the start of `begun_by` it begins
    ends_at_start: bool = False  # of `ended_by`, rather than at its end
    may_vanish: bool = False  # other times could put its end before its start


class Handover(NamedTuple):
    """Units pass from one hold to another. None stands for the supply changing at `tick`."""

    giver: Hold | None
    taker: Hold | None
    tick: int


def split_off_breaks(resource: Resource) -> tuple[Resource, Calendar]:
    """The resource as if it stayed on through each break, and the time between the breaks.

    A break is a time with none of it at all. Work that slips into one can wait until it is over.
    """
    ends = (*resource.ticks[1:], LAST_TICK)
    spans = zip(resource.ticks, ends, resource.levels, strict=True)
    present = join((start, end) for start, end, level in spans if level)
    levels: Iterator[int] = accumulate(resource.levels, lambda before, level: level or before)
    between_breaks = Calendar(tuple(Window(*span) for span in present))
    return replace(resource, levels=tuple(levels)), between_breaks


def handovers(resource: Resource, holds: list[Hold]) -> Iterator[Handover]:
    """Each hold takes the units that have been free for longest.

    In an outdated plan a hold may find too few. It then waits for the next that come free.
    """
    changes = zip(resource.ticks, resource.levels, (0, *resource.levels), strict=False)
    events = [(tick, _SUPPLY, level - was) for tick, level, was in changes if level != was]
    events += [(hold.start, _TAKE, at) for at, hold in enumerate(holds) if hold.start < hold.end]
    heapify(events)
    free: deque[tuple[int, int, int]] = deque()  # units: who gave them back, when, and how many
    wanted: deque[tuple[int, int, int]] = deque()  # units: who asked for them, when, and how many
    while events:
        tick, kind, value = heappop(events)
        if kind == _RETURN:
            free.append((value, tick, holds[value].quantity))
        elif kind == _SUPPLY and value > 0:
            free.appendleft((_NO_HOLD, tick, value))
        elif kind == _SUPPLY:
            wanted.appendleft((_NO_HOLD, tick, -value))
        elif holds[value].can_wait:
            wanted.append((value, tick, holds[value].quantity))
        else:
            wanted.appendleft((value, tick, holds[value].quantity))
            heappush(events, (holds[value].end, _RETURN, value))
        while free and wanted:
            (giver, since, units), (taker, asked, needed) = free.popleft(), wanted.popleft()
            if units > needed:
                free.appendleft((giver, since, units - needed))
            elif units < needed:
                wanted.appendleft((taker, asked, needed - units))
            hold = None if taker == _NO_HOLD else holds[taker]
            if hold and hold.can_wait and units >= needed:
                heappush(events, (hold.end + tick - asked, _RETURN, taker))
            if giver == _NO_HOLD:
                if hold and hold.can_wait:
                    yield Handover(None, hold, since)
            elif holds[giver].end < NEVER:
                # Facts may overdraw. Units that they lacked must come back no later than now.
                is_direct = hold and (hold.can_wait or asked == tick)
                yield Handover(holds[giver], hold if is_direct else None, tick)
