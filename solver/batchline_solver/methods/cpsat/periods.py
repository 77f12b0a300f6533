"""Solves the orders of ever longer periods on their own, and keeps each optimum as a cut.

Firm orders with about the same deadline form a cluster, and neighbouring clusters a period. Taking
orders out of a plan leaves a plan for the rest, so a period's optimum bounds its flow time in every
longer period and in the whole problem. This is known as Russian doll search.
"""

from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from itertools import combinations
from threading import Event
from typing import NamedTuple, TypeAlias

from batchline_solver.bounds import Survey
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.cpsat import settings
from batchline_solver.methods.cpsat.budget import OutOfBudgetError, RunningBudget
from batchline_solver.methods.cpsat.exact_scope import exact_scope
from batchline_solver.methods.cpsat.firm_orders import (
    UNREACHABLE,
    FirmOrders,
    flow_time_in,
    without_orders,
)
from batchline_solver.methods.cpsat.formulation import Formulation
from batchline_solver.methods.cpsat.params import PERIOD
from batchline_solver.methods.cpsat.period_problem import PeriodProblem, period_problem
from batchline_solver.methods.cpsat.runner import solve_model
from batchline_solver.methods.cpsat.scope import FlowTimeCuts, Scope
from batchline_solver.methods.cpsat.size import scope_size
from batchline_solver.model import Batch, Problem, Terms
from batchline_solver.model.variants import only_orders

Period: TypeAlias = tuple[int, int]  # a slice of the clusters


class _Optimum(NamedTuple):
    bound: int
    batches: list[Batch] | None = None  # only if they meet the bound


def periods_of(best: BestKnown, seconds: float) -> "PeriodSearch | None":
    """None unless their argument holds, and each cluster is small enough to be solved in time."""
    if len(best.problem.orders) > PERIOD.most_orders:
        return None
    firm = FirmOrders(best)
    if not firm.are_most or not (subject := period_problem(best.problem, firm.deadlines)):
        return None
    periods = PeriodSearch(firm, subject)
    return periods if periods.is_worthwhile(seconds) else None


class PeriodSearch:
    """What is proven of each period. A second run goes on with those that are not solved."""

    def __init__(self, firm: FirmOrders, subject: PeriodProblem) -> None:
        self._clusters = _joined_where_small(firm)
        self._firm = firm
        self._problem, self._is_relaxed = subject
        self._whole = 0, len(self._clusters)
        self._singles = [(first, first + 1) for first in range(len(self._clusters))]
        self._least = dict.fromkeys(self._singles, 0)
        self._solved: dict[Period, list[Batch]] = {}

    def is_worthwhile(self, seconds: float) -> bool:
        """Whether there is a period besides the problem itself, and time for each cluster."""
        differs = self._is_relaxed or len(self._clusters) > 1
        return differs and all(self._searchable_scope(each, seconds) for each in self._singles)

    @property
    def is_exact(self) -> bool:
        """Whether each cluster is solved under every rule, which no other bound could better."""
        return not self._is_relaxed and all(each in self._solved for each in self._singles)

    @property
    def is_complete(self) -> bool:
        """Whether only the problem itself is left to solve."""
        return self._whole in self._solved if self._is_relaxed else self._is_prepared(self._whole)

    def cuts(self, period: Period | None = None) -> FlowTimeCuts:
        """Those within the period, or else all."""
        first, end = period or self._whole
        least = {
            (a - first, b - first): bound
            for (a, b), bound in self._least.items()
            if first <= a and b <= end
        }
        return FlowTimeCuts(self._clusters[first:end], least)

    def run(self, budget: RunningBudget) -> None:
        """Solves a period on each worker, the shortest first, until none is left to try."""
        running: dict[Future[_Optimum], Period] = {}
        tried = set() if self._is_relaxed else {self._whole}
        proven = Event()  # the periods still under way can then add nothing
        budget = budget.until(proven.is_set)
        with ThreadPoolExecutor(budget.limits.workers) as pool:
            while True:
                if self._firm.best.proven():
                    proven.set()
                waiting = set(self._next_periods()) - tried
                if waiting and len(running) < budget.limits.workers and not budget.exhausted():
                    tried.add(period := min(waiting, key=self._difficulty))
                    self._take_quick_bound(period, budget)
                    if not self._is_solved_by_the_plan(period) and (
                        scope := self._searchable_scope(period, budget.seconds_left())
                    ):
                        arguments = scope, self._bound(period), self._starts(period), budget
                        running[pool.submit(_solve, self._problem, *arguments)] = period
                elif running:
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        self._take(running.pop(future), future.result())
                else:
                    return

    def take_quick_bounds(self, budget: RunningBudget) -> None:
        """For each period that is not solved, the shortest first, as most will never be."""
        periods = combinations(range(len(self._clusters) + 1), 2)
        for period in sorted(set(periods) - self._solved.keys(), key=self._difficulty):
            if not budget.exhausted():
                self._take_quick_bound(period, budget)

    def _take_quick_bound(self, period: Period, budget: RunningBudget) -> None:
        """It must hold for the period's own problem, or as a cut it could hide the optimum."""
        if self._problem.fixed:
            return  # taking out the other orders would take out their fixed batches too
        orders = sorted(self._orders(period))
        survey = Survey(only_orders(self._problem, orders), expired=budget.limits.expired)
        for work in survey.works:
            work.end_by(self._firm.deadlines[orders[work.index]])
        budget.charge(PERIOD.work_to_bound_an_order * len(orders))
        bound = survey.least_metrics(Terms(actual_flow_time=1)).actual_flow_time
        if bound < UNREACHABLE:
            self._take(period, _Optimum(bound))

    def _is_solved_by_the_plan(self, period: Period) -> bool:
        """Takes the best plan's batches as the period's optimum, if they meet its bound."""
        plan, orders, bound = self._firm.best.plan, self._orders(period), self._bound(period)
        if plan is None or flow_time_in(self._problem, plan, orders) > bound:
            return False
        others = set(range(len(self._problem.orders))) - orders
        self._take(period, _Optimum(bound, list(without_orders(self._problem, plan, others))))
        return True

    def _next_periods(self) -> Iterator[Period]:
        """From each cluster, the shortest that is not solved, if all within it are."""
        for first in range(len(self._clusters)):
            ends = range(first + 1, len(self._clusters) + 1)
            end = next((end for end in ends if (first, end) not in self._solved), None)
            if end is not None and self._is_prepared((first, end)):
                yield first, end

    def _is_prepared(self, period: Period) -> bool:
        first, end = period
        return end - first == 1 or {(first + 1, end), (first, end - 1)} <= self._solved.keys()

    def _orders(self, period: Period) -> set[int]:
        return {order for cluster in self._clusters[slice(*period)] for order in cluster}

    def _difficulty(self, period: Period) -> tuple[int, int, int]:
        parts = sum(self._problem.orders[order].quantity for order in self._orders(period))
        return period[1] - period[0], parts, period[0]

    def _searchable_scope(self, period: Period, seconds: float) -> Scope | None:
        ends = {order: self._firm.deadlines[order] for order in sorted(self._orders(period))}
        scope = exact_scope(self._problem, ends)
        if scope is None or not scope_size(self._problem, scope).searchable_in(seconds):
            return None
        return replace(scope, cuts=self.cuts(period))

    def _bound(self, period: Period) -> int:
        return _best_division(period, self._least)[0]

    def _side_by_side(self, period: Period) -> list[Batch] | None:
        """Optima that add up to the period's bound. If they do not collide, they are its own."""
        parts = _best_division(period, self._least)[1]
        if not all(part in self._solved for part in parts):
            return None
        return [batch for part in parts for batch in self._solved[part]]

    def _starts(self, period: Period) -> list[list[Batch]]:
        plans = self._side_by_side(period), self._firm.best.plan
        return [list(plan) for plan in plans if plan]

    def _take(self, period: Period, optimum: _Optimum) -> None:
        firm = self._firm
        firm.best.methods_run.append(settings.PERIODS)
        if optimum.batches is not None or optimum.bound > self._bound(period):
            self._least[period] = optimum.bound
        firm.raise_bound(self._bound(self._whole), settings.PERIODS)
        if optimum.batches is None:
            return
        self._solved[period] = optimum.batches
        every = self._side_by_side(self._whole)
        if not (every and firm.offer(firm.deadlines, every, settings.PERIODS)):
            firm.offer(self._orders(period), optimum.batches, settings.PERIODS)


def _best_division(period: Period, least: Mapping[Period, int]) -> tuple[int, list[Period]]:
    """The highest sum of bounds over periods that make up this one, and those periods."""
    first, end = period
    best: dict[int, tuple[int, list[Period]]] = {first: (0, [])}
    for b in range(first + 1, end + 1):
        # Of equal sums this takes the longest last period, which leaves the fewest collisions.
        a = max(
            (a for a in range(first, b) if (a, b) in least), key=lambda a: best[a][0] + least[a, b]
        )
        best[b] = best[a][0] + least[a, b], [*best[a][1], (a, b)]
    return best[end]


def _joined_where_small(firm: FirmOrders) -> list[list[int]]:
    """The orders by deadline. Small clusters are joined, the nearest two first."""
    clusters = firm.clusters()
    while gaps := [
        (firm.deadlines[clusters[at + 1][0]] - firm.deadlines[clusters[at][-1]], at)
        for at in range(len(clusters) - 1)
        if len(clusters[at]) + len(clusters[at + 1]) <= PERIOD.small_cluster
    ]:
        at = min(gaps)[1]
        clusters[at] += clusters.pop(at + 1)
    return clusters


def _solve(
    problem: Problem, scope: Scope, least: int, starts: list[list[Batch]], budget: RunningBudget
) -> _Optimum:
    """Starts from the first plan that the model can express. That may already meet the bound."""
    try:
        formulation = Formulation(problem, scope, budget)
        goal, model = formulation.costs.flow_time, formulation.model
        model.minimise(goal, least)
        solution = next(filter(None, map(formulation.start_from, starts)), None)
        if solution is None or goal.value(solution) > least:
            model.minimise(goal, least, goal.value(solution) if solution else None)
            result = solve_model(model, settings.WITHOUT_LP, budget)
            solution = result.solution or solution
            if result.bound is not None:
                least = max(least, result.bound + goal.offset)
    except (OutOfBudgetError, OverflowError):
        return _Optimum(least)
    if solution is None or goal.value(solution) > least:
        return _Optimum(least)
    fixed = set(problem.fixed)
    batches = [batch for batch in formulation.batches(solution) if batch not in fixed]
    return _Optimum(goal.value(solution), batches)
