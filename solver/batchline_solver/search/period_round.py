"""One long round in which each worker anneals its own period of the plan, so their gains add up."""

import random
from concurrent.futures import Executor
from functools import partial

from batchline_solver.method import Budget
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem
from batchline_solver.search import periods, sequencing
from batchline_solver.search.aims import Aim
from batchline_solver.search.annealer import Annealer
from batchline_solver.search.encoding import Encoding, least_tasks
from batchline_solver.search.pace import (
    LEGS,
    LONGEST_LOAD,
    SECONDS_PER_TASK,
    WORK_PER_SECOND,
    Cooling,
)
from batchline_solver.search.record import Record

_TASKS_PER_PERIOD = 1000  # at least
_HEAT = 0.35  # a plan this large gets few moves an order, so it starts cooler
_FEWEST_LEGS = 5  # the margins move from leg to leg, so that nothing stays frozen


class PeriodRound:
    def __init__(self, problem: Problem, horizon: int, plan: Plan, budget: Budget) -> None:
        self._problem, self._horizon, self._plan, self._budget = problem, horizon, plan, budget
        self._tasks = least_tasks(problem)

    def run(self, aim: Aim, record: Record, threads: Executor) -> bool:
        """False, with nothing done, if the plan is too small or the budget too short for it."""
        budget, count = self._budget, self._period_count(aim)
        if count < 2:
            return False
        seconds_to_divide = SECONDS_PER_TASK * self._tasks * (1 + count / 4)
        legs = int(min(LEGS, min(budget.seconds_left(), budget.work) / (8 * seconds_to_divide)))
        if legs < _FEWEST_LEGS:
            return False
        cooling = Cooling(budget.seconds_left() - seconds_to_divide, budget.work * WORK_PER_SECOND)
        aim = aim._replace(hottest=max(aim.coldest, _HEAT * aim.hottest))
        chance, plan = random.Random(budget.seed), self._plan
        annealers: list[Annealer | None] = [None] * count
        for leg in range(1, legs + 1):
            if budget.expired() or (record.rank is not None and record.rank <= record.least_rank):
                break
            shift = chance.uniform(-0.25, 0.25)
            shares = [(number + shift) / count for number in range(1, count)]
            parts = periods.divide(self._problem, plan, shares)
            seeds = [chance.getrandbits(63) for _ in parts]
            anneal = partial(self._anneal, aim=aim, cooling=cooling, until=leg / legs)
            results = list(threads.map(anneal, parts, annealers, seeds))
            annealers[: len(parts)] = [annealer for annealer, _ in results]
            joined = periods.join(plan, parts, [changed for _, changed in results])
            plan = joined if record.offer(joined) else plan
        return True

    def _period_count(self, aim: Aim) -> int:
        problem, plan = self._problem, self._plan
        # There, a change in one period is felt in all the others.
        if problem.weights.makespan or sequencing.is_sequencing_problem(problem):
            return 1
        span = max(batch.end for batch in plan) - min(batch.start for batch in plan)
        fitting = span // (4 * periods.margin(problem) + 20 * aim.typical_length)
        return min(self._budget.workers, self._tasks // _TASKS_PER_PERIOD, fitting)

    def _anneal(
        self,
        period: periods.Period,
        previous: Annealer | None,
        seed: int,
        *,
        aim: Aim,
        cooling: Cooling,
        until: float,
    ) -> tuple[Annealer | None, Plan]:
        encoding = Encoding(period.problem, self._horizon)
        memory = encoding.memory(period.plan, range(len(period.orders)))
        annealer = Annealer(memory, aim, seed, gentle=True)
        if not annealer.load(int(LONGEST_LOAD * WORK_PER_SECOND)):
            return previous, period.plan
        if previous is not None:
            annealer.take_over(previous)
        while (progress := cooling.progress(annealer)) < until and not self._budget.expired():
            annealer.anneal(cooling.work_per_call, progress)
        if annealer.best_rank is None:
            return annealer, period.plan
        overdue, _ = annealer.standing
        goes_on = until < 1 and not overdue and not self._budget.expired()
        return annealer, encoding.plan(annealer.memory if goes_on else annealer.best)
