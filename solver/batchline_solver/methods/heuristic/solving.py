"""The method as a whole: the paper's closed form, else passes, repair and a little rework."""

from random import Random

from batchline_solver.checker import check, measure
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Listener, Outcome, Proof
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.passes import (
    Pass,
    hasty_passes,
    random_pass,
    run_pass,
    standard_passes,
)
from batchline_solver.methods.heuristic.placing import Placer
from batchline_solver.methods.heuristic.problem_data import ProblemData
from batchline_solver.methods.heuristic.repairing import Repairer
from batchline_solver.methods.heuristic.reworking import Reworker, pull_back
from batchline_solver.methods.heuristic.warm_start import warm_start
from batchline_solver.methods.paper import PaperLine, recognise
from batchline_solver.model import Plan, Problem, Rank, Terms
from batchline_solver.support.collector import collector_paused

METHOD = "heuristic"
_LARGE = 12_000  # lots, from which a thorough pass would keep the caller waiting for a first plan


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
    def __init__(self, data: ProblemData, budget: Budget, listener: Listener) -> None:
        self._data = data
        self._effort = Effort(budget)
        self._only_a_start = budget.only_a_start
        self._rng = Random(0)
        self._best = BestKnown(data.problem, None, listener, METHOD)
        self._ideal = data.problem.rank(Terms(sum(data.least_flow_times)))
        self._failed: set[int] = set()  # orders that some pass has left out
        self._size = size = data.size()
        # Effort to spend when there is a plan, and before giving up when there is none.
        self._allowance = min(1000 + 200 * size, 45_000 + 90 * len(data.routes), 250_000)
        self._persistence = 20_000 + 4 * self._allowance + 50 * size
        if budget.only_a_start:
            self._persistence = 20_000 + 30 * size

    def plan(self, start: Plan | None) -> Plan | None:
        if start:
            self._continue(start)
        if self._data.is_hopeless():
            return self._best.plan
        for chosen in hasty_passes(self._data) if self._size > _LARGE else ():
            if self._best.plan is None:
                self._offer(self._repaired(chosen).schedule)
        if self._only_a_start and self._best.plan is not None:
            return self._best.plan
        self._polish(self._best_standard_pass())
        while self._may_spend(1):
            self._polish(self._complete(random_pass(self._data, self._rng, self._failed)))
        return self._best.plan

    def _may_spend(self, share: float, expected: int = 0) -> bool:
        if self._best.rank is None:
            return self._effort.within(self._persistence)
        is_done = self._only_a_start or self._best.rank == self._ideal
        return not is_done and self._effort.within(share * self._allowance - expected)

    def _continue(self, start: Plan) -> None:
        if rank := _rank_if_legal(self._data.problem, start):
            self._best.keep(start, rank, METHOD)
            return
        placer = warm_start(self._data, self._effort, start)
        Repairer(placer, self._rng).repair(self._allowance / 2)
        self._offer(placer.schedule)

    def _best_standard_pass(self) -> Placer:
        best = None
        for number, chosen in enumerate(standard_passes(self._data, self._effort)):
            before = self._effort.spent
            placer = self._complete(chosen)
            if best is None or _standing(placer.schedule) < _standing(best.schedule):
                best = placer
            # A forward pass often keeps the dates that a backward one misses.
            missed = number == 0 and self._best.rank and any(self._best.rank[:2])
            if not (missed or self._may_spend(0.6, self._effort.spent - before)):
                break
        assert best is not None
        return best

    def _repaired(self, chosen: Pass) -> Placer:
        """Run a pass, and repair it if it comes close."""
        before = self._effort.spent
        placer = run_pass(self._data, self._effort, chosen)
        self._failed |= placer.schedule.unplaced
        if _is_close(placer.schedule):
            Repairer(placer, self._rng).repair(max(300, self._effort.spent - before))
        return placer

    def _complete(self, chosen: Pass) -> Placer:
        placer = self._repaired(chosen)
        if not placer.schedule.unplaced and self._data.problem.weights.actual_flow_time:
            if chosen.style.forward:
                self._offer(placer.schedule)
                pull_back(placer)
            self._push_late(placer.schedule)
        self._offer(placer.schedule)
        return placer

    def _polish(self, placer: Placer) -> None:
        schedule, effort = placer.schedule, self._effort
        if self._best.plan is None and _is_close(schedule):
            Repairer(placer, self._rng).repair(self._allowance / 2)
        has_a_start = self._only_a_start and self._best.plan is not None
        if schedule.unplaced or has_a_start or self._best.rank == self._ideal:
            return
        limit = self._allowance + (effort.spent if self._best.plan is None else 0)
        Reworker(placer, self._rng).improve(limit, patience=5 * len(schedule.sublots))
        if schedule.problem.weights.actual_flow_time:
            self._push_late(schedule)
        self._offer(schedule)

    def _push_late(self, schedule: PartialSchedule) -> None:
        self._effort.spend(sum(1 + len(run.members) // 2 for run in schedule.free_runs()))
        if not self._effort.expired:
            schedule.push_late()

    def _offer(self, schedule: PartialSchedule) -> None:
        if schedule.unplaced or schedule.missing_load():
            return
        if self._best.rank and schedule.rank() >= self._best.rank:
            return
        plan = schedule.plan()
        # Facts may break a wait limit or overdraw a tool, but only if first in, first out pairs
        # their parts, which the sublots cannot tell.
        if not (self._data.started and check(schedule.problem, plan)):
            self._best.keep(plan, schedule.rank(), METHOD)


def _standing(schedule: PartialSchedule) -> tuple[int, int, Rank]:
    return len(schedule.unplaced), *schedule.standing()


def _is_close(schedule: PartialSchedule) -> bool:
    """Whether so few orders are left out that repair is a better bet than another pass."""
    return len(schedule.unplaced) <= 3 + len(schedule.sublots) // 20
