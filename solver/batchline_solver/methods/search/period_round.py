"""One long round in which each worker anneals its own period of the plan, so their gains add up."""

import random
from concurrent.futures import Executor
from functools import partial

from batchline_solver.methods.contract import Budget
from batchline_solver.methods.search import pace, periods, sequencing
from batchline_solver.methods.search.annealer import Annealer
from batchline_solver.methods.search.encoding import Encoding, least_operations
from batchline_solver.methods.search.pace import WORK_PER_SECOND, Cooling
from batchline_solver.methods.search.phases import Phase
from batchline_solver.methods.search.reporter import Reporter
from batchline_solver.model import Plan, Problem
from batchline_solver.model.subproblem import Subproblem

_OPERATIONS_PER_PERIOD = 1000  # at least
_HEAT = 0.35  # a plan this large gets few moves an order, so it starts cooler
_FEWEST_LEGS = 5  # the margins move from leg to leg, so that nothing stays frozen


class PeriodRound:
    def __init__(self, problem: Problem, horizon: int, plan: Plan, budget: Budget) -> None:
        self._problem, self._horizon, self._plan, self._budget = problem, horizon, plan, budget
        self._tasks = least_operations(problem)

    def run(self, phase: Phase, reporter: Reporter, threads: Executor) -> bool:
        """False, with nothing done, if the plan is too small or the budget too short for it."""
        budget, count = self._budget, self._period_count(phase)
        seconds_to_divide = pace.SECONDS_PER_OPERATION * self._tasks * (1 + count / 4)
        legs = int(
            min(pace.LEGS, min(budget.seconds_left(), budget.work) / (8 * seconds_to_divide))
        )
        if count < 2 or legs < _FEWEST_LEGS:
            return False
        self._cooling = Cooling(
            budget.seconds_left() - seconds_to_divide, budget.work * WORK_PER_SECOND
        )
        self._phase = phase._replace(hottest=max(phase.coldest, _HEAT * phase.hottest))
        chance, plan = random.Random(budget.seed), self._plan
        annealers: list[Annealer | None] = [None] * count
        for leg in range(1, legs + 1):
            if budget.expired() or reporter.is_proven(reporter.best.rank):
                break
            shift = chance.uniform(-0.25, 0.25)
            shares = [(number + shift) / count for number in range(1, count)]
            parts = periods.divide(self._problem, plan, shares)
            seeds = [chance.getrandbits(63) for _ in parts]
            anneal = partial(self._anneal, until=leg / legs)
            results = list(threads.map(anneal, parts, annealers, seeds))
            annealers[: len(parts)] = [annealer for annealer, _ in results]
            joined = periods.join(plan, parts, [changed for _, changed in results])
            plan = joined if reporter.offer(joined) else plan
        return True

    def _period_count(self, phase: Phase) -> int:
        problem, plan = self._problem, self._plan
        if problem.features not in periods.COVERED or sequencing.is_sequencing_problem(problem):
            return 1
        span = max(batch.end for batch in plan) - min(batch.start for batch in plan)
        fitting = span // (4 * periods.margin(problem) + 20 * phase.typical_length)
        return min(self._budget.workers, self._tasks // _OPERATIONS_PER_PERIOD, fitting)

    def _anneal(
        self, period: Subproblem, previous: Annealer | None, seed: int, until: float
    ) -> tuple[Annealer | None, Plan]:
        plan = period.problem.fixed + period.cut(sorted(period.free))
        encoding = Encoding(period.problem, self._horizon)
        memory = encoding.memory(plan, range(len(period.orders)))
        annealer = Annealer(memory, self._phase, seed, gentle=True)
        if not annealer.load(int(pace.LONGEST_LOAD * WORK_PER_SECOND)):
            return previous, plan
        if previous is not None:
            annealer.take_over(previous)
        self._cooling.cool(annealer, until, self._budget.expired)
        if annealer.best_rank is None:
            return annealer, plan
        overdue, _ = annealer.standing
        goes_on = until < 1 and not overdue and not self._budget.expired()
        return annealer, encoding.plan(annealer.memory if goes_on else annealer.best)
