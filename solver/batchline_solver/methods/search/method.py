"""Runs the annealing: rounds from hot to cold on every worker, until the budget is spent."""

import random
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import repeat

from batchline_solver.methods.contract import Budget, Listener, Outcome
from batchline_solver.methods.search import pace, phases, sequencing
from batchline_solver.methods.search.annealer import Annealer
from batchline_solver.methods.search.encoding import Encoding, least_operations
from batchline_solver.methods.search.pace import WORK_PER_SECOND, Cooling
from batchline_solver.methods.search.period_round import PeriodRound
from batchline_solver.methods.search.phases import Phase
from batchline_solver.methods.search.reporter import METHOD, Reporter
from batchline_solver.model import FLOW_SHOP, Lot, Plan, Problem, Rank

_FRUITLESS_ROUNDS = 40
_ROUND_WORK = 3000  # times the square of the size; more gains less than another round would
_SEQUENCING_SHARE = 0.3
_PUNCTUALITY_SHARE = 0.4


def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    if budget.expired() or problem.features not in FLOW_SHOP or not _has_work_to_place(problem):
        return Outcome(METHOD)
    if 2 * pace.SECONDS_PER_OPERATION * least_operations(problem) > budget.seconds_left():
        return Outcome(METHOD, notes=("The time limit is too short to search a plan this large.",))
    search = _Search(problem, budget, start, listener)
    with search.threads:
        search.run()
    plan = search.reporter.best.plan
    return Outcome(METHOD, None if plan is start else plan)


def _has_work_to_place(problem: Problem) -> bool:
    """Whether some work is not fixed, and all such work has a machine."""
    left = {
        (index, step): order.quantity
        for index, order in enumerate(problem.orders)
        for step in range(len(order.item.route))
    }
    for batch in problem.fixed:
        for order, step, quantity in batch.lots:
            left[order, step] -= quantity
    steps = [problem.step_of(Lot(*key, parts)) for key, parts in left.items() if parts]
    return bool(steps) and all(map(problem.usable_machines, steps))


class _Search:
    def __init__(
        self, problem: Problem, budget: Budget, start: Plan | None, listener: Listener
    ) -> None:
        self._problem, self._budget = problem, budget
        self.threads = ThreadPoolExecutor(budget.workers, thread_name_prefix="search")
        self._horizon = max([problem.horizon, *(batch.end for batch in start or ())])
        self._encoding = Encoding(problem, self._horizon)
        self.reporter = Reporter(problem, self._encoding, start, listener)
        self._best = self.reporter.best
        self._random = random.Random(budget.seed)
        self._work_left = budget.work * WORK_PER_SECOND
        self._punctuality, self._objective = phases.punctuality(problem), phases.objective(problem)
        self._round_work = _ROUND_WORK * (least_operations(problem) + 10) ** 2

    def run(self) -> None:
        if sequencing.is_sequencing_problem(self._problem):
            self._open_with_sequence()
        fruitless = 0
        while fruitless < _FRUITLESS_ROUNDS and not self._is_over():
            before = self._best.rank
            if not self.reporter.is_punctual(before):
                self._round(self._punctuality, _PUNCTUALITY_SHARE, self.reporter.is_punctual)
            if self._is_over() or self._works_by_periods():
                break
            self._round(self._objective, 1.0, self.reporter.is_proven)
            fruitless = fruitless + 1 if self._best.rank == before else 0

    def _is_over(self) -> bool:
        is_proven = self.reporter.is_proven(self._best.rank)
        return is_proven or self._work_left <= 0 or self._budget.expired()

    def _seconds_left(self) -> float:
        return min(self._budget.seconds_left(), self._work_left / WORK_PER_SECOND)

    def _works_by_periods(self) -> bool:
        """Spends the rest of the budget that way, if the plan suits it."""
        if self._best.plan is None:
            return False
        budget = replace(self._budget, work=self._work_left / WORK_PER_SECOND, seed=self._seed())
        long_round = PeriodRound(self._problem, self._horizon, self._best.plan, budget)
        return long_round.run(self._objective, self.reporter, self.threads)

    def _open_with_sequence(self) -> None:
        beam = sequencing.Beam(self._problem, _SEQUENCING_SHARE * self._seconds_left())
        orders = beam.sequence(self._budget.expired)
        self._work_left -= beam.seconds * WORK_PER_SECOND
        annealer = orders and self._load(self._objective, self._problem.fixed, orders)
        if annealer:
            annealer.anneal(0, 1.0)
            self.reporter.collect([annealer])

    def _load(self, phase: Phase, batches: Plan, orders: Sequence[int]) -> Annealer | None:
        annealer = Annealer(self._encoding.memory(batches, orders), phase, self._seed())
        seconds = min(pace.LONGEST_LOAD, self._budget.seconds_left())
        loaded = annealer.load(int(seconds * WORK_PER_SECOND))
        self._work_left -= annealer.work
        return annealer if loaded else None

    def _seed(self) -> int:
        return self._random.getrandbits(63)

    def _round(self, phase: Phase, share: float, is_enough: Callable[[Rank | None], bool]) -> None:
        """Anneals from the best plan, for at most a share of the budget that is left."""
        problem, plan = self._problem, self._best.plan
        orders = sorted(range(len(problem.orders)), key=lambda o: phase.way * problem.orders[o].due)
        first = self._load(phase, problem.fixed if plan is None else plan, orders)
        if first is None:
            return
        is_last = share * self._seconds_left() * WORK_PER_SECOND < 1.5 * self._round_work
        work = share * self._work_left if is_last else self._round_work
        cooling = Cooling(share * self._budget.seconds_left(), work)
        annealers = [first.clone(self._seed(), gentle=is_last) for _ in range(self._budget.workers)]

        def is_done() -> bool:
            return self._budget.expired() or any(is_enough(a.best_rank) for a in annealers)

        def run_leg(annealer: Annealer, until: float) -> None:
            cooling.cool(annealer, until, is_done, self.reporter.glance_at)

        # While there is time for more rounds, workers gain most from going their own ways.
        legs = pace.LEGS if is_last else 1
        for leg in range(1, legs + 1):
            list(self.threads.map(run_leg, annealers, repeat(leg / legs)))
            if is_done():
                break
            leader = min(annealers, key=lambda annealer: annealer.standing)
            for annealer in annealers:
                if annealer is not leader:
                    annealer.follow(leader)
        self._work_left -= max(annealer.work for annealer in annealers)
        self.reporter.collect(annealers)
