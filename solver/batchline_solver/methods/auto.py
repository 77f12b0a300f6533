"""The best use of a budget: search for the plan, and CP-SAT for the proof where one is in reach.

They take turns on all the workers, each from the best plan so far.
"""

from dataclasses import replace

from batchline_solver.checker import measure
from batchline_solver.methods import cpsat, lagrangian, search
from batchline_solver.methods.contract import Budget, Listener, Method, Outcome, Proof, strongest
from batchline_solver.model import Plan, Problem

# Each with its share of the budget that is left. A good plan first makes the proof much quicker.
# The last turn comes only if the search stops early, having run dry.
_PROOF_SHARE = 0.3
_PRICES_SHARE = 0.13
_TURNS: list[tuple[Method, float]] = [
    (search.solve, 0.03),
    (cpsat.prove, _PROOF_SHARE),
    (lagrangian.prove, _PRICES_SHARE),
    (search.solve, 1.0),
    (cpsat.prove, 1.0),
]
# Periods come with few orders, which the search soon has done with.
_LONG_PROOF: list[tuple[Method, float]] = [
    (search.solve, 0.05),
    (cpsat.prove, 0.85),
    (search.solve, 1.0),
]
_NO_PROOF: list[tuple[Method, float]] = [(lagrangian.prove, _PRICES_SHARE), (search.solve, 1.0)]
# Flow time is bounded well only once a plan shows how late an order can be at most.
_PRICES_LAST: list[tuple[Method, float]] = [
    (search.solve, 1 - _PRICES_SHARE),
    (lagrangian.prove, 1.0),
    (search.solve, 1.0),
]
_BY_PROSPECT = {
    cpsat.Prospect.NOTHING: _NO_PROOF,
    cpsat.Prospect.QUICK: _TURNS,
    cpsat.Prospect.STEADY: _LONG_PROOF,
}


def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    best = Outcome("auto")
    seconds = min(budget.seconds_left(), budget.work)
    turns = _BY_PROSPECT[cpsat.prospect(problem, start, _PROOF_SHARE * seconds)]
    if not lagrangian.is_worthwhile(problem, _PRICES_SHARE * seconds):
        turns = [turn for turn in turns if turn[0] is not lagrangian.prove]
    elif turns is _NO_PROOF and not _is_punctual(problem, start):
        turns = _PRICES_LAST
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
