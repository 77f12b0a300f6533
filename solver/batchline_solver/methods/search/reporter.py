"""Keeps the best draft of the search's threads, and tells the listener of it."""

import threading
import time
from collections.abc import Callable

from batchline_solver import bounds
from batchline_solver.checker import audit, check
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Listener
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import Draft, draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.model import Plan, Rank

METHOD = "search"
_LEAST_PAUSE = 0.05
_PAUSE_PER_READING = 30  # so that reading plans out takes a thirtieth of one thread at most


class Reporter:
    def __init__(
        self,
        encoding: Encoding,
        start: Plan | None,
        listener: Listener,
        expired: Callable[[], bool],
    ) -> None:
        self._problem = problem = encoding.problem
        self._encoding = encoding
        self._lock = threading.Lock()
        self._next_glance = 0.0
        self._told = BestKnown(problem, start, listener, METHOD)
        self._has_facts = bool(problem.fixed) or any(order.progress for order in problem.orders)
        self.rank = self._told.rank
        self._draft: Draft | None = None
        tardiness, shortfall, objective = bounds.lower_bound(problem, self.rank, expired=expired)
        self.least_rank = Rank(
            tardiness * problem.tardiness_first, shortfall * problem.shortfall_first, objective
        )

    @property
    def draft(self) -> Draft | None:
        if self._draft is None and self._told.plan is not None:
            self._draft = draft_of(self._problem, self._told.plan, range(len(self._problem.orders)))
        return self._draft

    def plan(self) -> Plan | None:
        """The best. The listener has heard of it."""
        if self._draft is not None and self.rank is not None:
            self._tell(self._draft, self.rank)
        return self._told.plan

    def is_punctual(self, rank: Rank | None) -> bool:
        return rank is not None and rank[:2] <= self.least_rank[:2]

    def is_proven(self, rank: Rank | None) -> bool:
        return rank is not None and rank <= self.least_rank

    def glance_at(self, annealer: Annealer) -> None:
        """Tells the listener of a better plan, now and then. It has no effect on the search."""
        if time.monotonic() >= self._next_glance and self._lock.acquire(blocking=False):
            try:
                began, rank = time.monotonic(), annealer.best_rank
                if rank is not None and _beats(rank, self._told.rank):
                    self._tell(annealer.best(), rank)
                    now = time.monotonic()
                    self._next_glance = now + max(_LEAST_PAUSE, _PAUSE_PER_READING * (now - began))
            finally:
                self._lock.release()

    def collect(self, annealers: list[Annealer]) -> None:
        for annealer in sorted(annealers, key=lambda a: (a.best_rank is None, a.best_rank)):
            rank = annealer.best_rank
            if rank is not None and _beats(rank, self.rank):
                self.glance_at(annealer)
                draft = annealer.best()
                if not self._has_facts or self._tell(draft, rank):
                    self._draft, self.rank = draft, rank

    def offer(self, plan: Plan) -> bool:
        """Keeps a plan if it is the best so far, and returns whether it is legal."""
        audited = audit(self._problem, plan)
        rank = self._problem.rank(audited.metrics)
        if not audited.violations and _beats(rank, self.rank):
            self._told.keep(plan, rank, METHOD)
            self._draft, self.rank = None, rank
        return not audited.violations

    def _tell(self, draft: Draft, rank: Rank) -> bool:
        """Returns whether the draft is legal."""
        is_news = _beats(rank, self._told.rank)
        if not (is_news or self._has_facts):
            return True
        plan = self._encoding.plan(draft)
        # The kernel pairs an order's parts freely. That comes to the same as first in, first out,
        # unless a part overtakes one whose wait or tool is excused as a fact.
        if self._has_facts and check(self._problem, plan):
            return False
        if is_news:
            self._told.keep(plan, rank, METHOD)
        return True


def _beats(rank: Rank, other: Rank | None) -> bool:
    return other is None or rank < other
