"""What the parts of one search share: the problem, the best plan, the threads and the budget."""

import random
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from batchline_solver.methods.contract import Budget, Listener
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.encoding import Encoding, least_operations
from batchline_solver.methods.search.best_draft import BestDraft
from batchline_solver.methods.search.params import DEFAULTS, SearchParams
from batchline_solver.methods.search.time_slice import WORK_PER_SECOND, TimeSlice
from batchline_solver.model import Plan, Problem


class SearchContext:
    """One run of the search. Whoever spends work takes it off `work_left`."""

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        start: Plan | None,
        listener: Listener,
        params: SearchParams = DEFAULTS,
    ) -> None:
        self.problem, self.budget, self.params = problem, budget, params
        self.threads = ThreadPoolExecutor(budget.workers, thread_name_prefix="search")
        self.horizon = max([problem.horizon, *(batch.end for batch in start or ())])
        self.encoding = Encoding(problem, self.horizon)
        self.best = BestDraft(self.encoding, start, listener, budget, params)
        self.size = least_operations(problem)
        self.round_work = params.round_work * (self.size + 10) ** 2
        self.work_left = budget.work * WORK_PER_SECOND  # of each worker
        self._random = random.Random(budget.seed)

    def seed(self) -> int:
        """The next of the seeds that follow from the budget's."""
        return self._random.getrandbits(63)

    def is_over(self) -> bool:
        """Whether the budget is spent, or the best plan meets the bound."""
        return self.best.meets_bound(self.best.rank) or self.work_left <= 0 or self.budget.expired()

    def time_slice(self, share: float, is_done: Callable[[], bool] = lambda: False) -> TimeSlice:
        """This share of what is left of the budget, from now."""
        seconds, work = share * self.budget.seconds_left(), share * self.work_left
        return TimeSlice(seconds, work, lambda: self.budget.expired() or is_done())

    def load(
        self,
        annealer: Annealer,
        draft: Draft,
        seed: int,
        *,
        is_timed: bool = True,
        time_slice: TimeSlice | None = None,
    ) -> bool:
        """Like `Annealer.load`, but within the budget, and a legal draft counts as its best."""
        time_slice = time_slice or self.time_slice(self.params.loading_share)
        if not annealer.load(draft, seed, time_slice, is_timed=is_timed):
            return False
        annealer.anneal(0, 0.0)
        return True
