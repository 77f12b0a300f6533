"""The best plan and bounds that one method has found so far."""

from batchline_solver.checker import audit, measure
from batchline_solver.methods.contract import Listener, Outcome, Proof
from batchline_solver.model import Plan, Problem, Rank


class BestKnown:
    """Holds the best checked plan and the best bounds, and tells the listener of each gain."""

    def __init__(
        self, problem: Problem, start: Plan | None, listener: Listener, method: str
    ) -> None:
        self.problem = problem
        self.plan = start
        self.rank = None if start is None else problem.rank(measure(problem, start))
        self.method = method
        self.notes: list[str] = []
        self.infeasible = False
        self.least_tardiness = 0
        self.least_shortfall = 0  # of the plans with the least tardiness
        self.least_objective: int | None = None  # of the plans of the lowest rank
        self._listener = listener

    def offer(self, plan: Plan, method: str) -> bool:
        """Keep the plan if it is legal and better. Returns whether it was kept."""
        findings = audit(self.problem, plan)
        rank = self.problem.rank(findings.metrics)
        if findings.violations or (self.rank is not None and rank >= self.rank):
            return False
        self.keep(plan, rank, method)
        return True

    def keep(self, plan: Plan, rank: Rank, method: str) -> None:
        self.plan, self.rank, self.method = plan, rank, method
        self._listener(self.outcome())

    def bound_tardiness(self, bound: int) -> None:
        self.least_tardiness = max(self.least_tardiness, bound)

    def bound_shortfall(self, bound: int) -> None:
        self.least_shortfall = max(self.least_shortfall, bound)

    def bound_objective(self, bound: int) -> None:
        if self.least_objective is None or bound > self.least_objective:
            self.least_objective = bound
            self._listener(self.outcome())

    def tardiness_is_least(self) -> bool:
        if not self.problem.tardiness_first:
            return True
        return self.rank is not None and self.rank.tardiness <= self.least_tardiness

    def shortfall_is_least(self) -> bool:
        if not self.problem.shortfall_first:
            return True
        return self.rank is not None and self.rank.shortfall <= self.least_shortfall

    def proof(self) -> Proof:
        if self.rank is None:
            return Proof.INFEASIBLE if self.infeasible else Proof.NONE
        reached = self.least_objective is not None and self.rank.objective <= self.least_objective
        punctual = self.tardiness_is_least() and self.shortfall_is_least()
        return Proof.OPTIMAL if reached and punctual else Proof.NONE

    def proven(self) -> bool:
        return self.proof() is not Proof.NONE

    def outcome(self) -> Outcome:
        bound = self.least_objective
        if bound is not None and self.rank is not None:
            bound = min(bound, self.rank.objective)
        notes = tuple(dict.fromkeys(self.notes))
        return Outcome(self.method, self.plan, bound, self.proof(), notes)
