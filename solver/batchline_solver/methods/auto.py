"""The best use of a budget: search for the plan, and CP-SAT for the proof where one is in reach.

They take turns on all the workers, each from the best plan so far.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from batchline_solver.checker import measure
from batchline_solver.methods import cpsat, lagrangian, search
from batchline_solver.methods.contract import Budget, Listener, Method, Outcome, Proof, strongest
from batchline_solver.model import Plan, Problem


@dataclass(frozen=True)
class AutoShares:
    """The length of each turn, as a share of the budget that is left."""

    # A good plan first makes a proof much quicker.
    search_before_proof: float = 0.03
    proof: float = 0.3
    # Periods come with few orders, for which the search needs little time.
    proof_by_periods: float = 0.8
    prices: float = 0.13
    # Prices on crews and tools take longer to settle.
    prices_with_resources: float = 0.2
    prices_after_periods: float = 0.3


SHARES = AutoShares()


class _Turn(NamedTuple):
    method: Method
    share: float = 1.0  # a turn after one that takes everything comes only if that stops early


def _turns(problem: Problem, start: Plan | None, seconds: float) -> list[_Turn]:
    prospect = cpsat.prospect(problem, start, SHARES.proof * seconds)
    prices = SHARES.prices_with_resources if problem.resources else SHARES.prices
    has_prices = lagrangian.is_worthwhile(problem, prices * seconds)
    if prospect is cpsat.Prospect.NOTHING:
        if not has_prices:
            return [_Turn(search.solve)]
        if _is_punctual(problem, start):
            return [_Turn(lagrangian.prove, prices), _Turn(search.solve)]
        # Flow time is bounded well only once a plan shows how late an order can be at most.
        return [
            _Turn(search.solve, 1 - prices),
            _Turn(lagrangian.prove),
            _Turn(search.solve),
        ]
    proof = SHARES.proof
    if prospect is cpsat.Prospect.STEADY:
        proof, prices = SHARES.proof_by_periods, SHARES.prices_after_periods
    turns = [_Turn(search.solve, SHARES.search_before_proof), _Turn(cpsat.prove, proof)]
    if has_prices:
        turns.append(_Turn(lagrangian.prove, prices))
    return [*turns, _Turn(search.solve), _Turn(cpsat.prove)]


def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """The `auto` method. The first proof ends it."""
    best = Outcome("auto")
    turns = _turns(problem, start, min(budget.seconds_left(), budget.work))
    for method, share in turns:
        if best.proof is not Proof.NONE or budget.expired():
            break
        plan = start if best.plan is None else best.plan
        best = _combine(best, method(problem, budget.share(share), plan, listener), plan)
        if share < 1:
            budget = replace(budget, work=(1 - share) * budget.work)
        elif budget.work < budget.seconds_left():
            return best
    return best


def _is_punctual(problem: Problem, plan: Plan | None) -> bool:
    if plan is None or not (problem.tardiness_first or problem.shortfall_first):
        return plan is not None
    return not any(problem.rank(measure(problem, plan))[:2])


def _combine(old: Outcome, new: Outcome, start: Plan | None) -> Outcome:
    finder = old if new.plan is None or new.plan is start else new
    bounds = strongest(old.bounds, new.bounds)
    notes = tuple(dict.fromkeys(old.notes + new.notes))
    methods_run = tuple(dict.fromkeys(old.methods_run + new.methods_run))
    plan = start if finder.plan is None else finder.plan
    return Outcome(finder.method, plan, bounds, new.proof, notes, methods_run)
