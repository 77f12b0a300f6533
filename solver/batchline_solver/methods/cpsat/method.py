"""Spends a budget on the full model, on buckets and on windows."""

import math

from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Listener, Outcome
from batchline_solver.methods.cpsat import buckets
from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.construction import construct
from batchline_solver.methods.cpsat.full_model import dive, solve_full_model
from batchline_solver.methods.cpsat.settings import FULL_MODEL, WINDOWS
from batchline_solver.methods.cpsat.size import full_size
from batchline_solver.methods.cpsat.windows import WindowSearch
from batchline_solver.model import Plan, Problem

# Each is a share of what is left at the time.
_DIVE_SHARE = 0.6
_QUICK_PROOF_SHARE = 0.25
_BUCKETS_SHARE = 0.4
_CONSTRUCTION_SHARE = 0.5
_WINDOWS_SHARE = 0.5
_MANY_WINDOWS = 20  # times the usual patience, where no proof waits for its turn

_TOO_LARGE = "The full CP-SAT model is too large for this budget."
_PLACED = "With no starting plan, CP-SAT placed the orders one at a time."
_NOT_PLACED = "With no starting plan, CP-SAT tried to place the orders one at a time, and failed."


def is_tractable(problem: Problem, seconds: float) -> bool:
    """Whether `prove` is worth a try, for a proof or a bound, in this time."""
    return buckets.is_worthwhile(problem, seconds) or full_size(problem).searchable_in(seconds)


def solve(problem: Problem, limits: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """The `cp-sat` method. Its plan is never worse than the start."""
    best, budget = BestKnown(problem, start, listener, FULL_MODEL), RunningBudget(limits)
    if full_size(problem).searchable_in(budget.seconds_left()):
        _solve_small(best, budget)
    else:
        _solve_large(best, budget)
    return best.outcome()


def prove(problem: Problem, limits: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """Only what gives bounds. It returns early if more time would not raise them."""
    best, budget = BestKnown(problem, start, listener, FULL_MODEL), RunningBudget(limits)
    size, seconds = full_size(problem), budget.seconds_left()
    if buckets.is_worthwhile(problem, seconds) and not size.searchable_in(seconds):
        buckets.bound_flow_time(best, budget)
    elif size.buildable_in(math.inf):
        _prepare(best, budget)
        _bound_by_buckets(best, budget)
        solve_full_model(best, budget)
    else:
        best.notes.append(_TOO_LARGE)
    return best.outcome()


def _solve_small(best: BestKnown, budget: RunningBudget) -> None:
    """Most proofs are quick. For the others, windows first find a plan worth proving."""
    _prepare(best, budget)
    if full_size(best.problem).searchable_in(_QUICK_PROOF_SHARE * budget.seconds_left()):
        solve_full_model(best, budget.share(_QUICK_PROOF_SHARE))
    _bound_by_buckets(best, budget)
    _construct(best, budget.share(_CONSTRUCTION_SHARE))
    _improve(best, budget.share(_WINDOWS_SHARE), 1)
    solve_full_model(best, budget)


def _solve_large(best: BestKnown, budget: RunningBudget) -> None:
    _construct(best, budget)
    if best.plan is not None:
        _bound_by_buckets(best, budget)
    if best.plan is None and full_size(best.problem).buildable_in(budget.seconds_left()):
        solve_full_model(best, budget)  # the last hope of any answer
    elif not best.proven():
        best.notes.append(_TOO_LARGE)
        _improve(best, budget, _MANY_WINDOWS)


def _prepare(best: BestKnown, budget: RunningBudget) -> None:
    """Get the cheap bounds and, where late starts pay, a cheap first plan."""
    if budget.exhausted():
        return
    best.take_quick_bounds()
    if best.plan is None and best.problem.weights.actual_flow_time:
        dive(best, budget.share(_DIVE_SHARE))


def _bound_by_buckets(best: BestKnown, budget: RunningBudget) -> None:
    share = budget.share(_BUCKETS_SHARE)
    if (
        not best.proven()
        and not share.exhausted()
        and buckets.is_worthwhile(best.problem, share.seconds_left())
    ):
        buckets.bound_flow_time(best, share)


def _construct(best: BestKnown, budget: RunningBudget) -> None:
    if best.plan is None and not best.proven() and not budget.exhausted():
        best.methods_run.append(WINDOWS)
        plan = construct(best.problem, budget)
        placed = plan is not None and best.offer(plan, WINDOWS)
        best.notes.append(_PLACED if placed else _NOT_PLACED)


def _improve(best: BestKnown, budget: RunningBudget, patience: int) -> None:
    if best.plan is None or best.proven() or budget.exhausted():
        return
    search = WindowSearch(best, best.plan, budget)
    search.run(patience * (20 + 2 * len(best.problem.orders)))
    if search.tried:
        best.methods_run.append(WINDOWS)
        best.notes.append(
            f"CP-SAT replanned {search.tried} windows of the plan, and {search.gains} improved it."
        )
