"""The best plan and bound so far. A method's word counts only once the checker agrees."""

import logging
import threading
from collections import deque

from batchline_solver.checker import Audit, audit
from batchline_solver.engine.answer import Answer, Status
from batchline_solver.engine.params import PARAMS
from batchline_solver.methods.contract import (
    QUICK_BOUNDS,
    Bound,
    Bounds,
    Outcome,
    Proof,
    capped,
    strongest,
)
from batchline_solver.model import Criterion, Plan, Problem, Rank

# Begins the note that an answer carries when a method was caught in a mistake.
FAULT = "Internal fault:"

_log = logging.getLogger(__name__)


def report_fault(what: str, *, trace: bool = False) -> str:
    """The note for the answer. `what` is logged, so it holds nothing of the instance."""
    _log.error("%s %s", FAULT, what, exc_info=trace)
    return f"{FAULT} {what} Please report this."


class Incumbent:
    """Taking an offer costs nothing: plans are checked when an answer is asked for."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._lock = threading.RLock()
        self._unchecked: deque[Outcome] = deque(maxlen=PARAMS.fallback_plans)
        self._best: Audit | None = None
        self._method = ""
        self._claimed_infeasible = False
        self._claimed: Bounds = {}
        self._notes: dict[str, None] = {}
        # Only the makespan can be negative.
        earliest = min([0, problem.now, *[batch.end for batch in problem.fixed]])
        self._weakest_bound = Rank(0, 0, problem.weights.makespan * earliest)
        self.bound = self._weakest_bound  # the caller may set it to the quick bounds
        self.seconds_to_check = 0.0

    @property
    def has_candidate(self) -> bool:
        """Whether any plan has been offered and not rejected, checked or not."""
        return self._best is not None or bool(self._unchecked)

    def offer(self, outcome: Outcome) -> None:
        """Take a method's plan, bounds and proof. Any thread may call it."""
        with self._lock:
            if outcome.plan is not None:
                if self._unchecked and self._unchecked[-1].plan is outcome.plan:
                    self._unchecked.pop()
                self._unchecked.append(outcome)
            self._claimed = strongest(self._claimed, outcome.bounds)
            self._claimed_infeasible |= outcome.proof is Proof.INFEASIBLE

    def offer_if_legal(self, plan: Plan, method: str) -> bool:
        """For a plan from outside, where a broken rule is no fault of ours."""
        with self._lock:
            legal = not self._audit(plan).violations
            if legal:
                self.offer(Outcome(method, plan))
                self._settle()
            return legal

    def note(self, *notes: str) -> None:
        """Add sentences to the answer's notes, each only once."""
        with self._lock:
            self._notes.update(dict.fromkeys(notes))

    def _fault(self, what: str) -> None:
        self.note(report_fault(what))

    def answer(self) -> Answer:
        """The best plan that passes the checker, with the bounds that it does not refute."""
        with self._lock:
            self._settle()
            best = self._best
            if best is None:
                status = Status.INFEASIBLE if self._claimed_infeasible else Status.NOT_FOUND
                return Answer(status, None, self._bounds(), "", tuple(self._notes))
            rank = self._problem.rank(best.metrics)
            self._drop_refuted_claims(rank)
            bounds = capped(self._bounds(), rank)
            is_optimal = all(bound.value == rank[c] for c, bound in bounds.items())
            status = Status.OPTIMAL if is_optimal else Status.FEASIBLE
            return Answer(status, best, bounds, self._method, tuple(self._notes))

    def _bounds(self) -> Bounds:
        """The best bound on each criterion. The cheapest way to reach it gets the credit."""
        evident = {c: Bound(self._weakest_bound[c]) for c in Criterion}
        quick = {c: Bound(self.bound[c], QUICK_BOUNDS) for c in Criterion}
        highest = strongest(evident, quick, self._claimed)
        return {criterion: highest[criterion] for criterion in self._problem.criteria}

    def _audit(self, plan: Plan) -> Audit:
        if self._best is not None and self._best.plan is plan:
            return self._best
        checked = audit(self._problem, plan)
        self.seconds_to_check = checked.seconds
        return checked

    def _settle(self) -> None:
        """Check the newest plan on offer, which is the best, and older ones only if it fails."""
        while self._unchecked:
            outcome = self._unchecked.pop()
            assert outcome.plan is not None
            checked = self._audit(outcome.plan)
            if checked.violations:
                rules = ", ".join(sorted({violation.rule.name for violation in checked.violations}))
                self._fault(f"a plan from {outcome.method} broke rules ({rules}) and was dropped.")
                self._claimed = {}
                continue
            self._unchecked.clear()
            rank = self._problem.rank(checked.metrics)
            if self._best is None or rank < self._problem.rank(self._best.metrics):
                self._best, self._method = checked, outcome.method
            if outcome.proof is Proof.OPTIMAL:
                reached = {c: Bound(rank[c], outcome.method) for c in Criterion}
                self._claimed = strongest(self._claimed, reached)

    def _drop_refuted_claims(self, rank: Rank) -> None:
        """A checked plan in hand outranks any claim."""
        if self._claimed_infeasible:
            self._claimed_infeasible = False
            self._fault("a method claimed that no plan exists, but one does.")
        if any(self.bound[c] > rank[c] for c in self._problem.criteria):
            self.bound = self._weakest_bound
            self._fault("the lower bound was above a checked plan, and was dropped.")
        # Only the first difference counts: a plan that is later than need be may well cost less.
        bounds = self._bounds()
        if [bound.value for bound in bounds.values()] > [rank[c] for c in bounds]:
            self._claimed = {}
            self._fault("a method's bound or proof was beaten by a checked plan, and was dropped.")
