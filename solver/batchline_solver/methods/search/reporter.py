"""Reads the best plan out of the search's threads."""

import threading
import time

from batchline_solver import bounds
from batchline_solver.checker import audit, check
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Listener
from batchline_solver.methods.search.annealer import Annealer
from batchline_solver.methods.search.encoding import Encoding
from batchline_solver.model import Plan, Problem, Rank

METHOD = "search"
_LEAST_PAUSE = 0.05
_PAUSE_PER_READING = 20  # so that reading plans out takes a twentieth of one thread at most


class Reporter:
    def __init__(
        self, problem: Problem, encoding: Encoding, start: Plan | None, listener: Listener
    ) -> None:
        self._problem, self._encoding = problem, encoding
        self._lock = threading.Lock()
        self._next_glance = 0.0
        self.best = BestKnown(problem, start, listener, METHOD)
        on_time = problem.tardiness_first and self.best.rank is not None and self.best.rank[0] == 0
        bound = bounds.lower_bound(problem, on_time=on_time)
        self.least_rank = bound._replace(tardiness=bound.tardiness * problem.tardiness_first)

    def is_punctual(self, rank: Rank | None) -> bool:
        return rank is not None and rank[0] <= self.least_rank[0]

    def is_proven(self, rank: Rank | None) -> bool:
        return rank is not None and rank <= self.least_rank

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
        if not audited.violations and (self.best.rank is None or rank < self.best.rank):
            self.best.keep(plan, rank, METHOD)
        return not audited.violations

    def _read(self, annealer: Annealer) -> None:
        rank = annealer.best_rank
        if rank is None or (self.best.rank is not None and rank >= self.best.rank):
            return
        plan = self._encoding.plan(annealer.best)
        # The kernel pairs an order's parts freely, which comes to the same as first in, first out
        # unless a part overtakes one whose wait between two fixed batches is excused.
        if self._problem.fixed and check(self._problem, plan):
            return
        self.best.keep(plan, rank, METHOD)
