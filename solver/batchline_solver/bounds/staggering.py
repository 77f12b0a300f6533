"""How long before its last part an order's other parts must start, through the calendars.

Parts are ranked at each step from the last, which has rank 0. A few ranks are timed, each backward
along the route, and a part starts no later than any of a lower rank.
"""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from batchline_solver.bounds.route_timing import RouteTiming
from batchline_solver.bounds.step_timing import NEVER, StepTiming

_Starts = dict[int, list[int]]  # by rank and step: the latest


class Staggering(NamedTuple):
    """The latest starts of an order's parts."""

    last_part: list[int]  # by step. Where the order is kept whole, it starts with the first part.
    first_starts: list[tuple[int, int]]  # so many parts start their route by this tick; ascending


def stagger(route: RouteTiming, deadline: int, parts: int, timed: int) -> Staggering | None:
    """Times so many ranks, 2 or more.

    It holds for an order that is not begun. None if it has nothing to add to the last part's start.
    """
    if not _take_turns(route, parts):
        return None
    ranks = sorted({(parts - 1) * place // (timed - 1) for place in range(timed)})
    caps = route.latest(deadline)
    starts = _time_ranks(route, deadline, ranks, caps, parts)
    first = starts[ranks[-1]]
    whole = [first[s] if is_whole(op, parts) else caps[s] for s, op in enumerate(route.operations)]
    if whole != caps:
        starts = _time_ranks(route, deadline, ranks, whole, parts)
    if starts[ranks[-1]][0] <= -NEVER:
        return None
    counts = Counter[int]()
    for rank, after in pairwise([*ranks, parts]):
        counts[starts[rank][0]] += after - rank
    return Staggering(starts[0], [(counts[tick], tick) for tick in sorted(counts)])


def _take_turns(route: RouteTiming, parts: int) -> bool:
    return parts > 1 and (
        any(each.step.duration_per_part or each.wave < parts for each in route.operations)
        or any(hold.wave < parts for hold in route.holds)
    )


def is_whole(operation: StepTiming, parts: int) -> bool:
    """Whether so many parts of an order must be in one batch."""
    return operation.step.keep_whole and any(option.holds >= parts for option in operation.options)


def _time_ranks(
    route: RouteTiming, deadline: int, ranks: list[int], caps: list[int], parts: int
) -> _Starts:
    starts: _Starts = {}
    ends: _Starts = {}
    for rank in ranks:
        own_starts, own_ends, end_by = list(caps), list(caps), deadline
        for step, operation in reversed(list(enumerate(route.operations))):
            start_by, own_time = caps[step], operation.step.duration_per_part
            for later, theirs in starts.items():
                ahead = rank - later
                start_by = min(start_by, theirs[step] - ahead // operation.wave * operation.cycle)
                if own_time:  # some machine has so many more parts to do before the later one ends
                    more = ahead // len(operation.options) * own_time
                    start_by = min(start_by, ends[later][step] - operation.duration - more)
                for tool, wave, ticks in route.holds:
                    if tool.to_step == step and 0 < wave <= ahead:
                        taken = theirs[tool.from_step] - (ahead // wave - 1) * ticks
                        end_by = min(end_by, taken)
            if is_whole(operation, parts):
                start_by = min(start_by, end_by - operation.duration - (parts - 1) * own_time)
            own_starts[step] = operation.latest_start(start_by, end_by)
            own_ends[step] = operation.latest_end(end_by) if own_time else end_by
            end_by = own_starts[step] - operation.step.min_wait
        starts[rank], ends[rank] = own_starts, own_ends
    return starts
