"""The tuning constants of replans and of best effort."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RepairParams:
    """How held batches give way."""

    # After so many tries without a plan, every held batch gives way.
    most_tries: int = 10
    # After these shares of the time, the frozen batches give way, and then the pinned ones.
    frozen_share: float = 0.4
    pinned_share: float = 0.6
    # A batch that is pinned to its machine alone is also tried so many of its lengths later.
    later_places: tuple[int, ...] = (1, 3, 8)
    # A plan replaces a calmer one if it is better by this share, unless the request gives another.
    min_gain: float = 0.25


@dataclass(frozen=True)
class TimeParams:
    """How a replan or a solve with best effort shares out its time. Shares are of the time left."""

    # Kept back for the answer: so many seconds, and so many for each waiting load.
    answer_seconds: float = 0.1
    answer_seconds_per_load: float = 100e-6
    # The search for a better plan leaves time for writing so many answers.
    answers_held_back: int = 3
    # With a chance to reach: for a trial plan, and for fitting margins to it or to the final one.
    trial_share: float = 0.25
    fitting_share: float = 0.15
    # For the lower bound of the answer.
    bound_share: float = 0.05
    # For the solver that was asked for, before a concession that no proof calls for.
    solver_share: float = 0.3
    # After this share, a wait limit is waived at once and not by degrees.
    degrees_share: float = 0.35
    # For finding out why the orders that are left out have no place.
    reasons_share: float = 0.2
    # After this share, best effort turns to its last resort. It does so sooner if that would leave
    # the last resort less than so many seconds for each waiting load.
    tries_share: float = 0.7
    last_resort_seconds_per_load: float = 300e-6
    # The last resort gets at least so many seconds, even past the time limit.
    least_last_resort_seconds: float = 0.5
    # Without best effort, a repair gets so many seconds for each waiting load, likewise.
    least_repair_seconds_per_load: float = 150e-6


@dataclass(frozen=True)
class FullerLoadsParams:
    """How the search for the best objective and that for fuller loads share a call."""

    # The first has this share of the time. With all of it, it would often have done a little
    # better. So unless its plan is optimal, a share of what may be given up is kept in reserve; but
    # no more than so much of the objective.
    first_share: float = 0.75
    reserve_share: float = 0.1
    most_reserve: float = 0.005


FULLER_LOADS = FullerLoadsParams()
REPAIR = RepairParams()
TIME = TimeParams()
