"""The best plan of a search, shared by its threads."""

import threading
import time

from batchline_solver import bounds
from batchline_solver.checker import audit, check, measure
from batchline_solver.method import Listener, Outcome
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem
from batchline_solver.search.annealer import Annealer
from batchline_solver.search.encoding import Encoding

METHOD = "search"
_LEAST_PAUSE = 0.05
_PAUSE_PER_READING = 20  # so that reading plans out takes a twentieth of one thread at most


class Record:
    def __init__(
        self, problem: Problem, encoding: Encoding, start: Plan | None, listener: Listener
    ) -> None:
        self._problem, self._encoding, self._listener = problem, encoding, listener
        self._lock = threading.Lock()
        self._next_glance = 0.0
        self.plan = start
        self.rank = None if start is None else problem.rank(measure(problem, start))
        on_time = problem.tardiness_first and self.rank is not None and self.rank[0] == 0
        bound = bounds.lower_bound(problem, on_time=on_time)
        self.least_rank = (bound.tardiness if problem.tardiness_first else 0, bound.objective)

    def glance_at(self, annealer: Annealer) -> None:
        """Tells the listener of a better plan, now and then. It has no effect on the search."""
        if time.monotonic() >= self._next_glance and self._lock.acquire(blocking=False):
            try:
                began = time.monotonic()
                self._read(annealer)
                now = time.monotonic()
                self._next_glance = now + max(_LEAST_PAUSE, _PAUSE_PER_READING * (now - began))
            finally:
                self._lock.release()

    def collect(self, annealers: list[Annealer]) -> None:
        for annealer in sorted(annealers, key=lambda a: (a.best_rank is None, a.best_rank)):
            self._read(annealer)

    def offer(self, plan: Plan) -> bool:
        """Keeps a plan if it is the best so far, and returns whether it is legal."""
        audited = audit(self._problem, plan)
        rank = self._problem.rank(audited.metrics)
        if not audited.violations and (self.rank is None or rank < self.rank):
            self._keep(plan, rank)
        return not audited.violations

    def _read(self, annealer: Annealer) -> None:
        rank = annealer.best_rank
        if rank is None or (self.rank is not None and rank >= self.rank):
            return
        plan = self._encoding.plan(annealer.best)
        # The kernel pairs an order's parts freely, which comes to the same as first in, first out
        # unless a part overtakes one whose wait between two fixed batches is excused.
        if self._problem.fixed and check(self._problem, plan):
            return
        self._keep(plan, rank)

    def _keep(self, plan: Plan, rank: tuple[int, int]) -> None:
        self.plan, self.rank = plan, rank
        self._listener(Outcome(METHOD, plan))
