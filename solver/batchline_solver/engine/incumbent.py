"""The best plan and bound so far. A method's word counts only once the checker agrees."""

import logging
import threading
from collections import deque

from batchline_solver.checker import Audit, audit
from batchline_solver.engine.answer import Answer, Status
from batchline_solver.methods.contract import Outcome, Proof
from batchline_solver.model import Plan, Problem, Rank

# Begins the note that an answer carries when a method was caught in a mistake.
FAULT = "Internal fault:"
_FALLBACKS = 4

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
        self._unchecked: deque[Outcome] = deque(maxlen=_FALLBACKS)
        self._best: Audit | None = None
        self._method = ""
        self._proven_rank: Rank | None = None
        self._claimed_infeasible = False
        self._claimed_bound: int | None = None
        self._notes: dict[str, None] = {}
        # Only the makespan can be negative.
        earliest = min([0, problem.now, *[batch.end for batch in problem.fixed]])
        self._weakest_bound = Rank(0, 0, problem.weights.makespan * earliest)
        self.bound = self._weakest_bound
        self.seconds_to_check = 0.0

    @property
    def has_candidate(self) -> bool:
        return self._best is not None or bool(self._unchecked)

    def offer(self, outcome: Outcome) -> None:
        with self._lock:
            if outcome.plan is not None:
                if self._unchecked and self._unchecked[-1].plan is outcome.plan:
                    self._unchecked.pop()
                self._unchecked.append(outcome)
            if outcome.lower_bound is not None and (
                self._claimed_bound is None or outcome.lower_bound > self._claimed_bound
            ):
                self._claimed_bound = outcome.lower_bound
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
        with self._lock:
            self._notes.update(dict.fromkeys(notes))

    def _fault(self, what: str) -> None:
        self.note(report_fault(what))

    def answer(self) -> Answer:
        with self._lock:
            self._settle()
            best = self._best
            if best is None:
                status = Status.INFEASIBLE if self._claimed_infeasible else Status.NOT_FOUND
                return Answer(status, None, self._lower_bound(), "", tuple(self._notes))
            tardiness, shortfall, objective = rank = self._problem.rank(best.metrics)
            least_late = tardiness <= self.bound.tardiness and shortfall <= self.bound.shortfall
            self._drop_refuted_claims(rank, least_late)
            bound = min(objective, self._lower_bound())
            if rank == self._proven_rank or (least_late and bound == objective):
                return Answer(Status.OPTIMAL, best, objective, self._method, tuple(self._notes))
            return Answer(Status.FEASIBLE, best, bound, self._method, tuple(self._notes))

    def _lower_bound(self) -> int:
        claimed = self._claimed_bound
        return self.bound.objective if claimed is None else max(claimed, self.bound.objective)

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
                self._claimed_bound = None
                continue
            self._unchecked.clear()
            rank = self._problem.rank(checked.metrics)
            if self._best is None or rank < self._problem.rank(self._best.metrics):
                self._best, self._method = checked, outcome.method
            if outcome.proof is Proof.OPTIMAL:
                self._proven_rank = rank

    def _drop_refuted_claims(self, rank: Rank, least_late: bool) -> None:
        """A checked plan in hand outranks any claim."""
        if self._claimed_infeasible:
            self._claimed_infeasible = False
            self._fault("a method claimed that no plan exists, but one does.")
        if self._proven_rank is not None and rank < self._proven_rank:
            self._proven_rank = self._claimed_bound = None
            self._fault("a method claimed that its plan was optimal, but a better one exists.")
        # A plan that is later than need be may well cost less than the best one.
        if least_late and self._claimed_bound is not None and self._claimed_bound > rank.objective:
            self._claimed_bound = None
            self._fault("a method's lower bound was above a checked plan, and was dropped.")
        if self.bound.objective > rank.objective:
            self.bound = self._weakest_bound
            self._fault("the lower bound was above a checked plan, and was dropped.")
