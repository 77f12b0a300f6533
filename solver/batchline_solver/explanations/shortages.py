"""For how long a plan leaves an order's step without the crew or the tools that it needs."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from batchline_solver.checker import Audit
from batchline_solver.explanations.resource_usage import levels
from batchline_solver.model import FIRST_TICK, LAST_TICK, Item, Need, Problem, Window


class Shortage(NamedTuple):
    """For how long one resource was short during a wait."""

    taken: int  # ticks in which there was enough, but too little of it was free
    absent: int  # ticks in which there was too little at all
    resource: int


class Shortages:
    """Keeps running sums over the plan's use of each resource, so that each question is quick."""

    def __init__(self, problem: Problem, audit: Audit) -> None:
        self._problem, self._uses = problem, audit.uses
        self._totals = cache(self._add_up)

    def during(self, item: Item, step: int, machine: int, wait: Window) -> Iterator[Shortage]:
        """One for each resource without which the step cannot begin on the machine."""
        tools = (Need(*tool[:2]) for tool in item.tools if tool.from_step == step)
        for need in *tools, *item.route[step].needs, *self._problem.machines[machine].setup_needs:
            ticks, *totals = self._totals(need)
            taken, absent = (
                _until(ticks, total, wait.end) - _until(ticks, total, wait.start)
                for total in totals
            )
            yield Shortage(taken, absent, need.resource)

    def _add_up(self, need: Need) -> tuple[list[int], list[int], list[int]]:
        """The ticks at which a level changes, and the two kinds of shortage up to each."""
        resource, always = self._problem.resources[need.resource], Window(FIRST_TICK, LAST_TICK)
        found = levels(resource, self._uses[need.resource], always)
        ticks = [*(level.start for level in found), LAST_TICK + 1]
        spells = list(zip(found, (end - start for start, end in pairwise(ticks)), strict=True))
        taken = (n * (at.supply - at.used < need.quantity <= at.supply) for at, n in spells)
        absent = (n * (at.supply < need.quantity) for at, n in spells)
        return ticks, list(accumulate(taken, initial=0)), list(accumulate(absent, initial=0))


def _until(ticks: list[int], totals: list[int], tick: int) -> int:
    index = bisect_right(ticks, tick) - 1
    return totals[index] + (tick - ticks[index] if totals[index + 1] > totals[index] else 0)
