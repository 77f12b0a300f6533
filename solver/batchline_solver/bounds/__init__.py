"""Lower bounds that hold for every legal plan. Each metric is bounded on its own."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.remaining import remaining_of
from batchline_solver.bounds.survey import COVERED, Survey
from batchline_solver.model import Problem, Rank
from batchline_solver.support.collector import collector_paused

__all__ = ["COVERED", "Survey", "earliest_completion", "lower_bound"]

# The engine and each method ask for them.
_KNOWN = WeakKeyDictionary[Problem, dict[tuple[int, int] | None, Rank]]()


@collector_paused()
def lower_bound(
    problem: Problem,
    rival: Rank | None = None,
    *,
    expired: Callable[[], bool] = lambda: False,
) -> Rank:
    """No legal plan has less tardiness, none has less shortfall, and none has a lower objective.

    Given the rank of a plan in hand, the objective's bound covers only the plans that rank no
    worse, and can be far higher. Once `expired` says so, it settles for what it has.
    """
    leads = problem.tardiness_first or problem.shortfall_first
    known, key = _KNOWN.setdefault(problem, {}), rival[:2] if rival and leads else None
    if key not in known:
        known[key] = Survey(problem, rival, expired).least_rank()
    return known[key]


def earliest_completion(problem: Problem, order: int) -> int:
    """No plan ends the order sooner."""
    if problem.features not in COVERED:
        return max(problem.now, problem.orders[order].release)
    return remaining_of(Availability(problem))[order].completion
