"""The method as a whole: the paper's closed form, or else several passes and their improvement."""

from random import Random

from batchline_solver.checker import check, measure
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Listener, Outcome, Proof
from batchline_solver.methods.heuristic import construction
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.improvement import (
    LowerRank,
    PlaceEveryOrder,
    PullBack,
    improve,
)
from batchline_solver.methods.heuristic.insertion.placing import Placer
from batchline_solver.methods.heuristic.parameters import CONSTRUCTION, EFFORT
from batchline_solver.methods.heuristic.schedule.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.methods.paper import PaperLine, recognise
from batchline_solver.model import WORKS, Feature, Plan, Problem, Rank, Terms
from batchline_solver.support.collector import collector_paused

METHOD = "heuristic"
# The rules that a schedule keeps and the metrics that it counts. Under any other, the checker
# judges and measures each plan before it is kept. Under limited storage that is a precaution, as
# the graph may time parts that pause in another order.
_COVERED = WORKS & ~Feature.STORAGE


def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """The start may be stale, partial or broken. What is legal of it stays, unless beaten."""
    if not problem.orders:
        return Outcome(METHOD, problem.fixed)
    if line := recognise(problem):
        outcome = _closed_form(line, start)
        if outcome.plan is not None:
            listener(outcome)
        return outcome
    with collector_paused():
        return Outcome(METHOD, _Planner(ProblemData(problem), budget, listener).plan(start))


def _closed_form(line: PaperLine, start: Plan | None) -> Outcome:
    if not line.feasible:
        return Outcome(METHOD, proof=Proof.INFEASIBLE)
    kept = start and _rank_if_legal(line.problem, start) == line.problem.rank(line.best_terms())
    return Outcome(METHOD, start if kept else line.plan(), line.bounds(METHOD), Proof.OPTIMAL)


def _rank_if_legal(problem: Problem, plan: Plan) -> Rank | None:
    return None if check(problem, plan) else problem.rank(measure(problem, plan))


class _Planner:
    """Decides which passes are run, and how much each is improved."""

    def __init__(self, data: ProblemData, budget: Budget, listener: Listener) -> None:
        self._data = data
        self._effort = Effort(budget)
        self._only_a_start = budget.only_a_start
        self._rng = Random(0)
        self._best = BestKnown(data.problem, None, listener, METHOD)
        self._ideal = data.problem.rank(Terms(sum(data.least_flow_times)))
        self._failed: set[int] = set()  # orders that some pass has left out
        # Effort to spend when there is a plan, and before giving up when there is none.
        by_orders = EFFORT.order_base + EFFORT.per_order * len(data.open_orders)
        self._allowance = min(EFFORT.base + EFFORT.per_lot * data.size, by_orders, EFFORT.most)
        self._persistence = EFFORT.persistence + EFFORT.persistence_per_lot * data.size
        if not budget.only_a_start:
            self._persistence += EFFORT.persistence_factor * self._allowance

    def plan(self, start: Plan | None) -> Plan | None:
        """The best plan found, if any."""
        data = self._data
        if not data.open_orders:
            self._best.offer(data.problem.fixed, METHOD)
            return self._best.plan
        if start and (rank := _rank_if_legal(data.problem, start)):
            self._best.keep(start, rank, METHOD)
        elif start:
            placer = construction.construct(data, self._effort, construction.pass_from(data, start))
            self._repair(placer, self._allowance / 2)
            self._offer(placer.schedule)
        if data.is_hopeless():
            return self._best.plan
        is_large = data.size > CONSTRUCTION.large_lots
        for chosen in construction.append_only_passes(data) if is_large else ():
            if self._best.plan is None:
                self._offer(self._construct(chosen).schedule)
        if self._is_content():
            return self._best.plan
        self._improve(self._best_standard_pass())
        while self._may_spend(1):
            chosen = construction.random_pass(data, self._rng, self._failed)
            self._improve(self._complete(chosen))
        return self._best.plan

    def _is_content(self) -> bool:
        rank = self._best.rank
        return rank is not None and (self._only_a_start or rank == self._ideal)

    def _may_spend(self, share: float, expected: int = 0) -> bool:
        if self._best.rank is None:
            return self._effort.within(self._persistence)
        return not self._is_content() and self._effort.within(share * self._allowance - expected)

    def _best_standard_pass(self) -> Placer:
        best = None
        for number, chosen in enumerate(construction.standard_passes(self._data, self._effort)):
            before = self._effort.spent
            placer = self._complete(chosen)
            if best is None or placer.schedule.cost() < best.schedule.cost():
                best = placer
            # A forward pass often keeps the dates that a backward one misses.
            missed = number == 0 and self._best.rank and any(self._best.rank[:2])
            if self._effort.expired or not (
                missed or self._may_spend(EFFORT.pass_share, self._effort.spent - before)
            ):
                break
        assert best is not None
        return best

    def _construct(self, chosen: construction.Pass) -> Placer:
        """Runs a pass, and repairs it if it comes close."""
        before = self._effort.spent
        placer = construction.construct(self._data, self._effort, chosen)
        self._failed |= placer.schedule.unplaced
        if _is_close(placer.schedule):
            self._repair(placer, max(EFFORT.least_repair, self._effort.spent - before))
        return placer

    def _complete(self, chosen: construction.Pass) -> Placer:
        """Runs a pass, moves its work as late as it can go, and offers the plan."""
        placer = self._construct(chosen)
        if not placer.schedule.unplaced and self._data.problem.weights.actual_flow_time:
            is_awaited = self._best.plan is None and self._data.size > CONSTRUCTION.slow_lots
            if chosen.style.forward or is_awaited:
                self._offer(placer.schedule)
            # One order that is pulled back alone would keep the others of a blocked line from it.
            if chosen.style.forward and not self._data.draining:
                improve(PullBack(placer, self._rng))
            self._push_late(placer.schedule)
        self._offer(placer.schedule)
        return placer

    def _improve(self, placer: Placer) -> None:
        schedule, has_plan = placer.schedule, self._best.plan is not None
        if not has_plan and _is_close(schedule):
            self._repair(placer, self._allowance / 2)
        if schedule.unplaced or self._is_content():
            return
        improve(LowerRank(placer, self._rng), self._allowance - has_plan * self._effort.spent)
        if schedule.problem.weights.actual_flow_time:
            if Feature.TARIFFS in schedule.problem.features:
                self._offer(schedule)
            self._push_late(schedule)
        self._offer(schedule)
        if Feature.TARIFFS in schedule.problem.features and not self._effort.expired:
            schedule.seek_cheap_power()
            self._offer(schedule)

    def _repair(self, placer: Placer, units: float) -> None:
        improve(PlaceEveryOrder(placer, self._rng), units)

    def _push_late(self, schedule: PartialSchedule) -> None:
        self._effort.spend(sum(1 + len(run.members) // 2 for run in schedule.free_runs()))
        if not self._effort.expired:
            schedule.push_late()

    def _offer(self, schedule: PartialSchedule) -> None:
        if not schedule.is_complete() or (self._best.rank and schedule.rank() >= self._best.rank):
            return
        # Facts may break a wait limit or overdraw a tool, but only if first in, first out pairs
        # their parts, which the sublots cannot tell.
        if self._data.started or schedule.problem.features not in _COVERED:
            self._best.offer(schedule.plan(), METHOD)
        else:
            self._best.keep(schedule.plan(), schedule.rank(), METHOD)


def _is_close(schedule: PartialSchedule) -> bool:
    """Whether so few orders are left out that repair is a better bet than another pass."""
    few = EFFORT.few_orders + EFFORT.few_share * len(schedule.data.open_orders)
    return len(schedule.unplaced) <= few
