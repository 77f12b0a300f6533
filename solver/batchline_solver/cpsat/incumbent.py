"""The best that is known so far."""

from batchline_solver.checker import audit, measure
from batchline_solver.method import Listener, Outcome, Proof
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem

FULL_MODEL = "cp-sat"
WINDOWS = "cp-sat windows"


class Incumbent:
    """Holds the best checked plan and the best bounds, and tells the listener of each gain."""

    def __init__(self, problem: Problem, start: Plan | None, listener: Listener) -> None:
        self.problem = problem
        self.plan = start
        self.rank = None if start is None else problem.rank(measure(problem, start))
        self.method = FULL_MODEL
        self.notes: list[str] = []
        self.infeasible = False
        self.least_tardiness = 0
        self.least_objective: int | None = None  # of the plans of the lowest rank
        self._listener = listener

    def offer(self, plan: Plan, method: str) -> bool:
        """Keep the plan if it is legal and better. Returns whether it was kept."""
        findings = audit(self.problem, plan)
        rank = self.problem.rank(findings.metrics)
        if findings.violations or (self.rank is not None and rank >= self.rank):
            return False
        self.plan, self.rank, self.method = plan, rank, method
        self._listener(self.outcome())
        return True

    def bound_tardiness(self, bound: int) -> None:
        self.least_tardiness = max(self.least_tardiness, bound)

    def bound_objective(self, bound: int) -> None:
        if self.least_objective is None or bound > self.least_objective:
            self.least_objective = bound
            self._listener(self.outcome())

    def tardiness_is_least(self) -> bool:
        if not self.problem.tardiness_first:
            return True
        return self.rank is not None and self.rank[0] <= self.least_tardiness

    def proof(self) -> Proof:
        if self.rank is None:
            return Proof.INFEASIBLE if self.infeasible else Proof.NONE
        reached = self.least_objective is not None and self.rank[1] <= self.least_objective
        return Proof.OPTIMAL if reached and self.tardiness_is_least() else Proof.NONE

    def proven(self) -> bool:
        return self.proof() is not Proof.NONE

    def outcome(self) -> Outcome:
        bound = self.least_objective
        if bound is not None and self.rank is not None:
            bound = min(bound, self.rank[1])
        notes = tuple(dict.fromkeys(self.notes))
        return Outcome(self.method, self.plan, bound, self.proof(), notes)
