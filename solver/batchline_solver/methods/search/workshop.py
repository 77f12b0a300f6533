"""What the parts of one search share: the problem, the best plan, the threads and the budget."""

import random
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

from batchline_solver.methods.contract import Budget, Listener
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.encoding import Encoding, least_operations
from batchline_solver.methods.search.pace import WORK_PER_SECOND, Stint
from batchline_solver.methods.search.reporter import Reporter
from batchline_solver.model import Plan, Problem

_LOADING_SHARE = 0.7  # of the budget that is left, at most
_ROUND_WORK = 3000  # times the square of the size; more gains less than another round would


class Workshop:
    def __init__(
        self, problem: Problem, budget: Budget, start: Plan | None, listener: Listener
    ) -> None:
        self.problem, self.budget = problem, budget
        self.threads = ThreadPoolExecutor(budget.workers, thread_name_prefix="search")
        self.horizon = max([problem.horizon, *(batch.end for batch in start or ())])
        self.encoding = Encoding(problem, self.horizon)
        self.reporter = Reporter(self.encoding, start, listener, budget.share(0.05).expired)
        self.size = least_operations(problem)
        self.round_work = _ROUND_WORK * (self.size + 10) ** 2
        self.work_left = budget.work * WORK_PER_SECOND  # of each worker
        self._random = random.Random(budget.seed)

    def seed(self) -> int:
        return self._random.getrandbits(63)

    def is_over(self) -> bool:
        is_proven = self.reporter.is_proven(self.reporter.rank)
        return is_proven or self.work_left <= 0 or self.budget.expired()

    def stint(self, share: float, is_done: Callable[[], bool] = lambda: False) -> Stint:
        """This share of what is left of the budget, from now."""
        seconds, work = share * self.budget.seconds_left(), share * self.work_left
        return Stint(seconds, work, lambda: self.budget.expired() or is_done())

    def load(
        self,
        annealer: Annealer,
        draft: Draft,
        seed: int,
        *,
        is_timed: bool = True,
        stint: Stint | None = None,
    ) -> bool:
        if not annealer.load(draft, seed, stint or self.stint(_LOADING_SHARE), is_timed=is_timed):
            return False
        annealer.anneal(0, 0.0)  # so that the draft counts as its best
        return True

    def is_proven_by(self, annealers: Iterable[Annealer]) -> bool:
        return any(self.reporter.is_proven(annealer.best_rank) for annealer in annealers)
