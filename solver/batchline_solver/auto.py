"""The best use of a budget: search for the plan, and CP-SAT for the proof where one is in reach."""

from dataclasses import replace

from batchline_solver import cpsat, search
from batchline_solver.method import Budget, Listener, Method, Outcome, Proof
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem

_OPENING_SHARE = 0.03
_PROOF_SHARE = 0.3


def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    turns: list[tuple[Method, float]] = [(search.solve, 1.0)]
    if cpsat.is_tractable(problem, _PROOF_SHARE * min(budget.seconds_left(), budget.work)):
        turns = [(search.solve, _OPENING_SHARE), (cpsat.prove, _PROOF_SHARE), *turns, (cpsat.prove, 1.0)]
    best = Outcome("auto")
    for method, share in turns:
        if best.proof is not Proof.NONE or budget.expired() or budget.work <= 0:
            break
        outcome = method(problem, budget.share(share), best.plan or start, listener)
        budget = replace(budget, work=budget.work * (1 - share) if share < 1 else 0)
        best = outcome if outcome.plan or outcome.proof is not Proof.NONE else best
    return best
