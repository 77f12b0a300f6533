"""The least time that one part takes along its route."""

from itertools import accumulate
from typing import NamedTuple

from batchline_solver.model.plant import Item
from batchline_solver.model.problem import Problem


class RouteTimes(NamedTuple):
    """By step. They count least waits and the fastest machines, and no calendar."""

    shortest: list[int]
    heads: list[int]  # from the start of the route to the start of the step
    tails: list[int]  # from the end of the step to the end of the route
    length: int


def route_times(problem: Problem, item: Item, *, unusable: int = 0) -> RouteTimes:
    """A step that has no usable machine counts as `unusable` ticks."""
    shortest = [
        min(problem.usable_machines(s).values(), default=unusable) + s.duration_per_part
        for s in item.route
    ]
    ends = list(accumulate(s.min_wait + d for s, d in zip(item.route, shortest, strict=True)))
    heads = [end - duration for end, duration in zip(ends, shortest, strict=True)]
    return RouteTimes(shortest, heads, [ends[-1] - end for end in ends], ends[-1])
