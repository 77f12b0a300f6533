"""Spends a budget on periods, the full model, buckets and windows."""

import math

from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Listener, Outcome
from batchline_solver.methods.cpsat import buckets
from batchline_solver.methods.cpsat.budget import RunningBudget
from batchline_solver.methods.cpsat.construction import construct
from batchline_solver.methods.cpsat.firm_orders import FirmOrders
from batchline_solver.methods.cpsat.full_model import (
    dive,
    solve_full_model,
)
from batchline_solver.methods.cpsat.params import SHARES, WINDOW
from batchline_solver.methods.cpsat.periods import PeriodSearch, periods_of
from batchline_solver.methods.cpsat.prospects import buckets_are_worthwhile, full_size
from batchline_solver.methods.cpsat.scope import NO_CUTS
from batchline_solver.methods.cpsat.settings import FULL_MODEL, WINDOWS
from batchline_solver.methods.cpsat.windows import WindowSearch
from batchline_solver.model import Plan, Problem

_TOO_LARGE = "The full CP-SAT model is too large for this budget."
_PLACED = "With no starting plan, CP-SAT placed the orders one at a time."
_NOT_PLACED = "With no starting plan, CP-SAT tried to place the orders one at a time, and failed."


def solve(problem: Problem, limits: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """The `cp-sat` method. Its plan is never worse than the start."""
    best, budget = BestKnown(problem, start, listener, FULL_MODEL), RunningBudget(limits)
    periods = periods_of(best, budget.seconds_left())
    if periods or full_size(best).searchable_in(budget.seconds_left()):
        _solve_small(best, periods, budget)
    else:
        _solve_large(best, budget)
    return best.outcome()


def prove(problem: Problem, limits: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """Only what gives bounds. It returns early if more time would not raise them."""
    best, budget = BestKnown(problem, start, listener, FULL_MODEL), RunningBudget(limits)
    size, seconds = full_size(best), budget.seconds_left()
    if periods := periods_of(best, seconds):
        _prepare(best, budget)
        periods.run(budget.share(SHARES.quick_periods))
        _bound_roughly(best, periods, budget)
        _prove(best, periods, budget, with_full_model=size.searchable_in(seconds))
    elif buckets_are_worthwhile(problem, seconds) and not size.searchable_in(seconds):
        buckets.bound_flow_time(FirmOrders(best), budget)
    elif size.buildable_in(math.inf):
        _prepare(best, budget)
        _bound_by_buckets(best, budget)
        solve_full_model(best, budget)
    else:
        best.notes.append(_TOO_LARGE)
    return best.outcome()


def _solve_small(best: BestKnown, periods: PeriodSearch | None, budget: RunningBudget) -> None:
    """Most proofs are quick. For the others, windows first find a plan worth proving."""
    size, seconds = full_size(best), budget.seconds_left()
    _prepare(best, budget)
    quick = budget.share(SHARES.quick_periods if periods else SHARES.quick_proof)
    _prove(best, periods, quick, with_full_model=size.searchable_in(quick.seconds_left()))
    _bound_roughly(best, periods, budget)
    _construct(best, budget.share(SHARES.construction))
    _improve(best, budget.share(SHARES.windows_beside_periods if periods else SHARES.windows), 1)
    _prove(best, periods, budget, with_full_model=size.searchable_in(seconds))
    _improve(best, budget, WINDOW.patience_without_proof)


def _prove(
    best: BestKnown, periods: PeriodSearch | None, budget: RunningBudget, *, with_full_model: bool
) -> None:
    """Cuts from every shorter period make a full model worth solving that otherwise is not."""
    if periods:
        periods.run(budget.share(SHARES.periods if with_full_model else 1))
        with_full_model |= periods.is_complete and full_size(best).buildable_in(
            budget.seconds_left()
        )
    if with_full_model:
        solve_full_model(best, budget, periods.cuts() if periods else NO_CUTS)


def _solve_large(best: BestKnown, budget: RunningBudget) -> None:
    _construct(best, budget)
    if best.plan is not None:
        _bound_by_buckets(best, budget)
    if best.plan is None and full_size(best).buildable_in(budget.seconds_left()):
        solve_full_model(best, budget)  # the last hope of any answer
    elif not best.proven():
        best.notes.append(_TOO_LARGE)
        _improve(best, budget, WINDOW.patience_without_proof)


def _prepare(best: BestKnown, budget: RunningBudget) -> None:
    """Get the cheap bounds and, where late starts pay, a cheap first plan."""
    if budget.exhausted():
        return
    best.take_quick_bounds()
    late_starts_pay = best.problem.weights.actual_flow_time
    if (
        best.plan is None
        and late_starts_pay
        and full_size(best).buildable_in(budget.seconds_left())
    ):
        dive(best, budget.share(SHARES.dive))


def _bound_roughly(best: BestKnown, periods: PeriodSearch | None, budget: RunningBudget) -> None:
    """Bounds for when the first try has given no proof."""
    if periods and not best.proven():
        periods.take_quick_bounds(budget.share(SHARES.quick_bounds))
    if not (periods and periods.is_exact):
        _bound_by_buckets(best, budget)


def _bound_by_buckets(best: BestKnown, budget: RunningBudget) -> None:
    share = budget.share(SHARES.buckets)
    if (
        not best.proven()
        and not share.exhausted()
        and buckets_are_worthwhile(best.problem, share.seconds_left())
    ):
        buckets.bound_flow_time(FirmOrders(best), share)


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
