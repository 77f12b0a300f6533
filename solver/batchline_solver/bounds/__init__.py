"""The quick lower bounds. Each metric is bounded on its own."""

from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.remaining import remaining_of
from batchline_solver.bounds.survey import COVERED, Survey
from batchline_solver.model import Problem, Rank
from batchline_solver.support.collector import collector_paused

__all__ = ["COVERED", "Survey", "earliest_completion", "lower_bound"]


class _Known(NamedTuple):
    bound: Rank
    is_whole: bool  # false if time ran out, so that more time may give more


# The engine and each method ask. By problem, and by the incumbent's tardiness and shortfall.
_KNOWN = WeakKeyDictionary[Problem, dict[tuple[int, int] | None, _Known]]()


@collector_paused()
def lower_bound(
    problem: Problem,
    incumbent: Rank | None = None,
    *,
    expired: Callable[[], bool] = lambda: False,
) -> Rank:
    """No legal plan has less tardiness, none has less shortfall, and none has a lower objective.

    Given the rank of an `incumbent` plan, the bounds cover only the plans that rank no worse, and
    can be far higher. Once `expired` says so, it settles for the best found so far, and a later
    call that has time tries again.
    """
    leads = problem.tardiness_first or problem.shortfall_first
    known, key = _KNOWN.setdefault(problem, {}), incumbent[:2] if incumbent and leads else None
    earlier = known.get(key)
    if earlier is None or not (earlier.is_whole or expired()):
        survey = Survey(problem, incumbent, expired)
        bound = survey.least_rank()
        if earlier is not None and survey.was_cut_short:
            bound = Rank(*map(max, bound, earlier.bound))
        known[key] = _Known(bound, not survey.was_cut_short)
    return known[key].bound


def earliest_completion(problem: Problem, order: int) -> int:
    """No plan ends the order sooner."""
    if problem.features not in COVERED:
        return max(problem.now, problem.orders[order].release)
    return remaining_of(Availability(problem))[order].completion
