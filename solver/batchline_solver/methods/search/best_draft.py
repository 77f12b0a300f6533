"""The best plan that the search's threads have found, and the reports of it."""

import threading
import time
from typing import NamedTuple, Self

from batchline_solver import bounds
from batchline_solver.checker import audit
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Listener
from batchline_solver.methods.search.annealing.annealer import Annealer
from batchline_solver.methods.search.annealing.drafts import Draft, draft_of
from batchline_solver.methods.search.annealing.encoding import Encoding
from batchline_solver.methods.search.params import SearchParams
from batchline_solver.model import WORKS, Feature, Plan, Rank

METHOD = "search"

# With only these features, the kernel's own account of a plan is taken without the checker's.
# The kernel pairs an order's parts freely. That comes to the same as first in, first out, unless a
# part overtakes one whose wait or tool is excused as a fact: in a fixed batch, or in progress.
_COVERED = WORKS & ~(Feature.FIXED_BATCHES | Feature.PROGRESS)


class Found(NamedTuple):
    """A plan that the kernel holds to be legal."""

    rank: Rank
    draft: Draft

    @classmethod
    def of(cls, annealers: list[Annealer]) -> list[Self]:
        """The best plan of each that has one."""
        return [cls(rank, each.best()) for each in annealers if (rank := each.best_rank)]


class BestDraft:
    """Keeps the best plan as a draft, and turns it into a `Plan` for the listener now and then."""

    def __init__(
        self,
        encoding: Encoding,
        start: Plan | None,
        listener: Listener,
        budget: Budget,
        params: SearchParams,
    ) -> None:
        self._problem = problem = encoding.problem
        self._encoding, self._params = encoding, params
        self._lock = threading.Lock()
        self._next_report = 0.0
        self._reported = BestKnown(problem, start, listener, METHOD)
        self._checks_drafts = problem.features not in _COVERED
        self._draft: Draft | None = None
        self.rank = self._reported.rank
        expired = budget.share(params.bound_share).expired
        tardiness, shortfall, objective = bounds.lower_bound(problem, self.rank, expired=expired)
        self.bound = Rank(
            tardiness * problem.tardiness_first, shortfall * problem.shortfall_first, objective
        )

    @property
    def draft(self) -> Draft | None:
        """The best plan as a draft, if there is a plan."""
        if self._draft is None and (plan := self._reported.plan) is not None:
            self._draft = draft_of(self._problem, plan, range(len(self._problem.orders)))
        return self._draft

    def plan(self) -> Plan | None:
        """The best plan. It is reported now, if it has not been."""
        if self._draft is not None and self.rank is not None:
            self._report(self._draft, self.rank)
        return self._reported.plan

    def is_punctual(self, rank: Rank | None) -> bool:
        """Whether the rank meets the bound in what comes before the objective."""
        return rank is not None and rank[:2] <= self.bound[:2]

    def meets_bound(self, rank: Rank | None) -> bool:
        """Whether a plan of this rank leaves nothing to gain."""
        return rank is not None and rank <= self.bound

    def report_progress(self, annealer: Annealer) -> None:
        """Reports the annealer's best plan if a report is due. Any worker may call it.

        It has no effect on the search, which would otherwise depend on the clock.
        """
        if time.monotonic() >= self._next_report and self._lock.acquire(blocking=False):
            try:
                began, rank = time.monotonic(), annealer.best_rank
                if rank is not None and _beats(rank, self._reported.rank):
                    self._report(annealer.best(), rank)
                    now, params = time.monotonic(), self._params
                    pause = max(params.min_report_pause, params.report_pause_ratio * (now - began))
                    self._next_report = now + pause
            finally:
                self._lock.release()

    def collect(self, annealers: list[Annealer]) -> None:
        """Keeps the best plan of annealers that have stopped, if it is the best so far."""
        if better := [each for each in annealers if _beats(each.best_rank, self.rank)]:
            self.report_progress(min(better, key=lambda each: each.best_rank or ()))
            self.choose(Found.of(better))

    def choose(self, found: list[Found]) -> None:
        """Keeps the best of these that is legal, if it is the best so far."""
        for rank, draft in sorted(found, key=lambda each: each.rank):
            if _beats(rank, self.rank) and (not self._checks_drafts or self._report(draft, rank)):
                self._draft, self.rank = draft, rank

    def _report(self, draft: Draft, claimed: Rank) -> bool:
        """Tells the listener of the draft if it is better. Returns whether it is legal."""
        if not (self._checks_drafts or _beats(claimed, self._reported.rank)):
            return True
        plan = self._encoding.plan(draft)
        rank = self._checked_rank(plan) if self._checks_drafts else claimed
        if rank is not None and _beats(rank, self._reported.rank):
            self._reported.keep(plan, rank, METHOD)
        return rank is not None

    def _checked_rank(self, plan: Plan) -> Rank | None:
        """None if the plan breaks a rule."""
        audited = audit(self._problem, plan)
        return None if audited.violations else self._problem.rank(audited.metrics)


def _beats(rank: Rank | None, other: Rank | None) -> bool:
    return rank is not None and (other is None or rank < other)
