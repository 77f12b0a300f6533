"""The best plan and bounds that one method has found so far."""

from collections.abc import Callable

from batchline_solver.bounds import lower_bound
from batchline_solver.checker import audit, measure
from batchline_solver.methods.contract import (
    QUICK_BOUNDS,
    Bound,
    Listener,
    Outcome,
    Proof,
    capped,
)
from batchline_solver.model import Criterion, Plan, Problem, Rank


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
        self.methods_run: list[str] = []  # a method adds its name when it sets to work
        self.infeasible = False
        # Neither can be negative. The objective can, so it starts with no bound.
        self.bounds = {Criterion.TARDINESS: Bound(0), Criterion.SHORTFALL: Bound(0)}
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
        """Take a plan that the caller knows to be legal and better, without checking it."""
        self.plan, self.rank, self.method = plan, rank, method
        self._listener(self.outcome())

    def raise_bound(self, criterion: Criterion, value: int, method: str) -> None:
        """Record that `method` has proven the best plan to have at least `value` of the criterion.

        A value no higher than the known one is ignored, so the first to reach it keeps the credit.
        """
        known = self.bounds.get(criterion)
        if known is None or value > known.value:
            self.bounds[criterion] = Bound(value, method)
            self._listener(self.outcome())

    def take_quick_bounds(self, expired: Callable[[], bool] = lambda: False) -> Rank:
        """Raise every bound to the quick one, under its own name. Returns the quick bounds."""
        quick = lower_bound(self.problem, self.rank, expired=expired)
        for criterion in self.problem.criteria:
            self.raise_bound(criterion, quick[criterion], QUICK_BOUNDS)
        return quick

    def least(self, criterion: Criterion) -> int | None:
        """The bound on the criterion, or None if there is none yet. It is at most the plan's."""
        bound = capped(self.bounds, self.rank).get(criterion)
        return None if bound is None else bound.value

    def is_least(self, criterion: Criterion) -> bool:
        """Whether the plan meets the criterion's bound, or the problem does not rank by it."""
        if criterion not in self.problem.criteria:
            return True
        return self.rank is not None and self.rank[criterion] == self.least(criterion)

    def proof(self) -> Proof:
        """What the plan and the bounds prove between them."""
        if self.rank is None:
            return Proof.INFEASIBLE if self.infeasible else Proof.NONE
        return Proof.OPTIMAL if all(map(self.is_least, Criterion)) else Proof.NONE

    def proven(self) -> bool:
        """Whether the plan is optimal or the problem infeasible, so that work can stop."""
        return self.proof() is not Proof.NONE

    def outcome(self) -> Outcome:
        """All that is known, for the method to return."""
        return Outcome(
            self.method,
            self.plan,
            capped(self.bounds, self.rank),
            self.proof(),
            tuple(dict.fromkeys(self.notes)),
            tuple(dict.fromkeys(self.methods_run)),
        )
