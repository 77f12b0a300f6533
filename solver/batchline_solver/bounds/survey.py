"""The work that a problem has left and what it competes for, from which every bound is read."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, takewhile
from typing import TypeVar

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.batches import batch_demands
from batchline_solver.bounds.deadlines import limit_inputs, limit_shortfall, limit_tardiness
from batchline_solver.bounds.flow_time import least_flow_time, of_free_parts, of_started_parts
from batchline_solver.bounds.lateness import (
    least_late_orders,
    least_lead_time,
    least_shortfall,
    least_tardiness,
)
from batchline_solver.bounds.machine_use import (
    BatchDemands,
    least_batch_cost,
    least_energy_cost,
    least_machine_time,
    least_makespan,
    least_setups,
    least_underload,
)
from batchline_solver.bounds.params import PARAMS
from batchline_solver.bounds.pools import Pool, pools_of
from batchline_solver.bounds.remaining import Remaining, each_remaining
from batchline_solver.bounds.resources import resource_capacities
from batchline_solver.bounds.shared_capacity import SharedCapacity
from batchline_solver.model import NO_SETUP, WORKS, Problem, Rank, Terms

# What the arguments in this package hold for. Minimum loads that bind, limits on the start and
# storage only rule plans out, so they are left aside. The other rules are counted.
COVERED = WORKS

Thing = TypeVar("Thing")


class Survey:
    """Bounds on each metric. Given an `incumbent`'s rank, they cover the plans that rank no worse.

    Orders, pools and capacities that it has no time for are left out, which only weakens a bound.
    """

    def __init__(
        self,
        problem: Problem,
        incumbent: Rank | None = None,
        expired: Callable[[], bool] = lambda: False,
        timed_steps: int = PARAMS.timed_steps,
    ) -> None:
        self.problem, self._time_is_up = problem, expired
        self.was_cut_short = False
        self.plant = Availability(problem, timed_steps)
        self.works: list[Remaining] = []  # in the problem's order
        if problem.features in COVERED:
            self.works += self._in_time(each_remaining(self.plant))
        if incumbent and problem.tardiness_first:
            limit_tardiness(self.works, incumbent.tardiness)
        limit_inputs(problem, self.works)
        if incumbent is None:
            return
        # A plan with less tardiness ranks better whatever its shortfall.
        if problem.shortfall_first and (
            not incumbent.tardiness or incumbent.tardiness <= self.tardiness
        ):
            limit_shortfall(self.works, incumbent.shortfall)
            limit_inputs(problem, self.works)
        if incumbent.tardiness == 0 and problem.tardiness_first:
            self.tardiness = 0
        if incumbent.shortfall == 0 and problem.shortfall_first:
            self.shortfall = 0

    def least_rank(self) -> Rank:
        """A bound on each criterion. One that the problem does not rank by is 0."""
        problem = self.problem
        first = Terms(tardiness=problem.tardiness_first, shortfall=problem.shortfall_first)
        rank = problem.rank(self.least_metrics(Terms(*map(max, first, problem.weights))))
        # Where no plan exists a bound can be as good as infinite, which no message can carry.
        return Rank(*(n if n < 2**63 else 0 for n in rank))

    @cached_property
    def tardiness(self) -> int:
        """A bound on the best plan's tardiness."""
        return least_tardiness(self.works, self._capacities(), self._expired)

    @cached_property
    def shortfall(self) -> int:
        """A bound on the best plan's shortfall."""
        return least_shortfall(self.works, self._capacities(), self._expired)

    def least_metrics(self, wanted: Terms) -> Terms:
        """A bound on each metric whose entry in `wanted` is not 0. The others are left at 0."""
        problem, plant, works = self.problem, self.plant, self.works
        if not works:
            return Terms(makespan=min([0, problem.now, *(batch.end for batch in problem.fixed)]))
        setups_wanted = wanted.setup_time or wanted.setup_cost
        setups = least_setups(plant, self._needs) if setups_wanted else NO_SETUP
        return Terms(
            actual_flow_time=wanted.actual_flow_time
            and least_flow_time(works, self._capacities(), self._expired),
            tardiness=wanted.tardiness and self.tardiness,
            late_orders=wanted.late_orders and least_late_orders(works, self._capacities()),
            makespan=wanted.makespan and self._makespan(),
            machine_time=wanted.machine_time and least_machine_time(plant, self._needs),
            setup_time=wanted.setup_time and setups.duration,
            setup_cost=wanted.setup_cost and setups.cost,
            underload=wanted.underload and least_underload(plant, works),
            shortfall=wanted.shortfall and self.shortfall,
            lead_time=wanted.lead_time
            and least_lead_time(works, self._capacities(), self._expired),
            batch_cost=wanted.batch_cost and least_batch_cost(plant.problem, self._needs),
            energy_cost=wanted.energy_cost and least_energy_cost(plant.problem, self._needs),
        )

    def objective_without(self, works: Iterable[Remaining]) -> int:
        """A bound on all of the objective but the flow time of these orders' unstarted parts."""
        others = self.least_metrics(self.problem.weights._replace(actual_flow_time=0))
        apart = {work.index for work in works}
        flow_time = sum(of_free_parts(work) for work in self.works if work.index not in apart)
        flow_time += sum(map(of_started_parts, self.works))
        return self.problem.objective(others._replace(actual_flow_time=flow_time))

    def _makespan(self) -> int:
        weakest = min(0, self.problem.now)
        least = least_makespan(self.works, self._capacities(), self._in_time(self._needs))
        return weakest if least is None else least

    @cached_property
    def _pools(self) -> list[Pool]:
        return [] if self._expired() else list(self._in_time(pools_of(self.plant, self.works)))

    @cached_property
    def _needs(self) -> BatchDemands:
        return [(pool, batch_demands(pool)) for pool in self._in_time(self._pools)]

    @cached_property
    def _all_capacities(self) -> list[SharedCapacity]:
        machines = (shared for pool in self._pools for shared in pool.shared_capacities())
        return list(self._in_time(chain(machines, resource_capacities(self.problem, self.works))))

    def _capacities(self) -> Iterator[SharedCapacity]:
        yield from self._in_time(self._all_capacities)

    def _expired(self) -> bool:
        self.was_cut_short = self.was_cut_short or self._time_is_up()
        return self.was_cut_short

    def _in_time(self, things: Iterable[Thing]) -> Iterator[Thing]:
        return takewhile(lambda _: not self._expired(), things)
