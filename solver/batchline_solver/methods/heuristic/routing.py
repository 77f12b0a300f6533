"""Finds one run for each step of a lot, backward from a date or forward from one.

Both directions are one algorithm on a mirrored clock. Going forward a lot enters a run at its start
and leaves at its end; going backward it enters at minus the end and leaves at minus the start.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from math import ceil
from typing import NamedTuple

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.partial_schedule import START, PartialSchedule
from batchline_solver.methods.heuristic.sublots import FOREVER, DraftBatch, StepSpec
from batchline_solver.model import Window

# Added to the cost of a run that the lot could not wait for.
_OUT_OF_REACH = 2.0 * FOREVER
_NEAR_RUNS = 6


class Prices(NamedTuple):
    """How many ticks a lot would give up to save one unit of each, if it were a single part."""

    busy_time: float = 0  # machine time that other orders could have used
    machine_time: float = 0
    setup_time: float = 0
    setup_cost: float = 0
    noise: Callable[[], float] | None = None  # ticks to add to a choice


@dataclass(slots=True)
class _Query:
    """The search for one step's run, and the best found so far."""

    spec: StepSpec
    quantity: int
    leave_from: int
    leave_by: int
    enter_from: int = -FOREVER
    enter_by: int = FOREVER  # a later run is of use only to tell how long to hold the step before
    run: DraftBatch | None = None
    enter: int = 0
    leave: int = 0
    cost: float = 2 * _OUT_OF_REACH
    cutoff: int = FOREVER  # no run entered after this can win


class Router:
    def __init__(
        self,
        schedule: PartialSchedule,
        effort: Effort,
        prices: Prices,
        forward: bool,
        cautious: bool,
    ) -> None:
        self._cautious = cautious
        self._schedule = schedule
        self._effort = effort
        self._prices = prices
        self._forward = forward

    def route(
        self, route: Sequence[StepSpec], quantity: int, starts: Window, ends: Window
    ) -> list[DraftBatch] | None:
        """Runs with room for at least one part, the first starting and the last ending as given."""
        waits = [(spec.min_wait, spec.max_wait) for spec in route[1:]]
        if self._forward:
            return self._walk(route, waits, quantity, starts, ends)
        entry, finish = Window(-ends.end, -ends.start), Window(-starts.end, -starts.start)
        runs = self._walk(route[::-1], waits[::-1], quantity, entry, finish)
        return runs and runs[::-1]

    def _walk(
        self,
        route: Sequence[StepSpec],
        waits: list[tuple[int, int]],
        quantity: int,
        entry: Window,
        finish: Window,
    ) -> list[DraftBatch] | None:
        """Take the steps in turn. Where a wait would be too long, redo the step before it later."""
        queries = [_Query(spec, quantity, -FOREVER, finish.end) for spec in route]
        queries[0].enter_from, queries[0].enter_by = entry
        queries[-1].leave_from = finish.start
        for (later, sooner), wait in zip(pairwise(queries[::-1]), waits[::-1], strict=True):
            sooner.leave_by = later.leave_by - later.spec.shortest - wait[0]
        index = 0
        while not self._effort.expired:
            query = queries[index]
            self._choose(query)
            if query.run is None or (index == 0 and query.enter > query.enter_by):
                break
            if query.enter > query.enter_by:
                index -= 1
                queries[index].leave_from = query.enter - waits[index][1]
            elif index == len(waits):
                return [query.run for query in queries if query.run]
            else:
                least, most = waits[index]
                index += 1
                queries[index].enter_from = query.leave + least
                queries[index].enter_by = query.leave + most
        return None

    def _choose(self, query: _Query) -> None:
        query.run, query.cost, query.cutoff = None, 2 * _OUT_OF_REACH, query.leave_by
        with_room = self._runs_with_room(query)
        # A run close by rules out most gaps, and a gap close by rules out most other runs.
        for run in islice(with_room, _NEAR_RUNS):
            self._try_joining(query, run)
        for machine, duration in query.spec.durations.items():
            self._try_new_run(query, machine, duration)
        tried = 0
        for run in with_room:
            self._try_joining(query, run)
            tried += 1
        self._effort.spend(2 + len(query.spec.durations) + tried // 4)

    def _try_new_run(self, query: _Query, machine: int, duration: int) -> None:
        spec, line, prices = query.spec, self._schedule.timelines[machine], self._prices
        parts = min(query.quantity, line.capacity // spec.size)
        price = (prices.busy_time + prices.machine_time) * duration
        first = max(query.enter_from, query.leave_from - duration)
        leave_by = min(query.leave_by, ceil(query.cost - min(price / parts, FOREVER)) - 1)
        last = min(query.cutoff, leave_by - duration)
        if first > last:
            return
        if self._forward:
            found = line.earliest(spec.recipe, duration, first, last)
        else:
            first, last = -last - duration, -first - duration
            found = line.latest(spec.recipe, duration, first, last, self._cautious)
        if found is None:
            return
        start, gap = found
        setup_time, setup_cost = line.added_setup(gap, spec.recipe)
        price += (
            prices.busy_time + prices.setup_time
        ) * setup_time + prices.setup_cost * setup_cost
        if self._wins(query, start, start + duration, max(price, 0) / parts):
            query.run = DraftBatch(machine, start, start + duration, spec.recipe, line.capacity)

    def _runs_with_room(self, query: _Query) -> Iterator[DraftBatch]:
        """Nearest first, until they are too far off to win."""
        spec, forward = query.spec, self._forward
        runs = self._schedule.joinable[spec.stage, spec.recipe]
        if forward:
            indices = range(bisect_left(runs, query.enter_from, key=START), len(runs))
        else:
            last = min(-query.enter_from - spec.shortest, -query.leave_from)
            indices = range(bisect_right(runs, last, key=START) - 1, -1, -1)
        for index in indices:
            run = runs[index]
            if (run.start if forward else -run.end) > query.cutoff:
                return
            yield run

    def _try_joining(self, query: _Query, run: DraftBatch) -> None:
        spec = query.spec
        if run.room < spec.size or run.machine not in spec.durations:
            return
        end = max(run.end, run.start + spec.durations[run.machine])
        enter, leave = (run.start, end) if self._forward else (-end, -run.start)
        if (
            end - run.start > spec.max_duration
            or enter < query.enter_from
            or not query.leave_from <= leave <= query.leave_by
            or (end > run.end and not self._can_stretch(run, end))
        ):
            return
        rate = self._prices.busy_time + self._prices.machine_time
        parts = min(query.quantity, run.room // spec.size)
        if self._wins(query, run.start, end, rate * (end - run.end) / parts):
            query.run = run

    def _can_stretch(self, run: DraftBatch, end: int) -> bool:
        """Whether a run can last longer at no cost to the lots already in it."""
        for sublot, step in run.members.items():
            order = self._schedule.problem.orders[sublot.order]
            if step + 1 == len(sublot.runs) and run.end <= order.due < end:
                return False
        return self._schedule.can_end(run, end)

    def _wins(self, query: _Query, start: int, end: int, surcharge: float) -> bool:
        """Whether a run at these times is the best so far. If so, the query takes its times."""
        enter, leave = (start, end) if self._forward else (-end, -start)
        if enter > query.enter_by:
            cost, cutoff = _OUT_OF_REACH + enter, enter
        else:
            noise = self._prices.noise
            cost = leave + min(surcharge, FOREVER) + (noise() if noise else 0)
            cutoff = min(query.enter_by, int(cost) - query.spec.shortest)
        if cost >= query.cost:
            return False
        query.enter, query.leave, query.cost, query.cutoff = enter, leave, cost, cutoff
        return True
