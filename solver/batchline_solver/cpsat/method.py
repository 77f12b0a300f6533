"""Spends a budget on the full model, on windows, or on both."""

import math

from batchline_solver.cpsat.construction import construct
from batchline_solver.cpsat.full_model import full_size, solve_full_model
from batchline_solver.cpsat.incumbent import WINDOWS, Incumbent
from batchline_solver.cpsat.meter import Meter
from batchline_solver.cpsat.windows import WindowSearch
from batchline_solver.method import Budget, Listener, Outcome
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem

# Sizes are those of `model_size`.
_ALWAYS_TRACTABLE = 4_000
_TRACTABLE_PER_SECOND = 5_000
_LARGEST = 200_000  # beyond it, memory grows and proofs are out of reach


def is_tractable(problem: Problem, seconds: float) -> bool:
    """Whether the full model is worth a try, for a proof or a bound, in this time."""
    return full_size(problem) <= min(_ALWAYS_TRACTABLE + seconds * _TRACTABLE_PER_SECOND, _LARGEST)


def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """The `cp-sat` method. Its plan is never worse than the start."""
    best, meter = Incumbent(problem, start, listener), Meter(budget)
    tractable = is_tractable(problem, meter.seconds_left())
    if tractable:
        solve_full_model(best, meter.share(0.25))
    else:
        best.notes.append(_TOO_LARGE)
    if best.plan is None and not best.proven():
        _construct(best, meter.share(0.3) if tractable else meter)
    if tractable:
        _improve(best, meter.share(0.3), _patience(problem))
        solve_full_model(best, meter)
    else:
        _improve(best, meter, 10 * _patience(problem))
    return best.outcome()


def prove(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """The full model alone."""
    best = Incumbent(problem, start, listener)
    if is_tractable(problem, math.inf):
        solve_full_model(best, Meter(budget))
    else:
        best.notes.append(_TOO_LARGE)
    return best.outcome()


def improve(problem: Problem, budget: Budget, plan: Plan, listener: Listener) -> Outcome:
    """Windows alone. It claims no bound."""
    best = Incumbent(problem, plan, listener)
    best.method = WINDOWS
    _improve(best, Meter(budget), 10 * _patience(problem))
    return best.outcome()


_TOO_LARGE = "The full CP-SAT model is too large for this budget, so CP-SAT proved no bound."


def _patience(problem: Problem) -> int:
    return 20 + 2 * len(problem.orders)


def _construct(best: Incumbent, meter: Meter) -> None:
    plan = construct(best.problem, meter)
    if plan is not None and best.offer(plan, WINDOWS):
        best.notes.append("With no starting plan, CP-SAT placed the orders a few at a time.")
    else:
        best.notes.append(
            "With no starting plan, CP-SAT failed to place the orders a few at a time."
        )


def _improve(best: Incumbent, meter: Meter, patience: int) -> None:
    if best.plan is None or best.proven() or meter.exhausted():
        return
    search = WindowSearch(best, best.plan, meter)
    search.run(patience)
    if search.tried:
        best.notes.append(
            f"CP-SAT replanned {search.tried} windows of a few orders each, "
            f"and {search.gains} improved the plan."
        )
