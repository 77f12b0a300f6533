"""How a solve shares out its time. These values bear on speed and plans, never on legality."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EngineParams:
    """Each share is of the time that is left at that moment, unless it says otherwise."""

    # Seconds held back to stop a method and send the answer.
    seconds_to_stop: float = 0.03
    # More seconds held back for each batch, until the checker has been timed on a plan.
    seconds_per_batch: float = 40e-6
    # From then on, the time of so many checks. A progress report may be under way when the method
    # returns, and a message costs more than a check.
    checks_held_back: int = 7
    # With less time left than so many checks take, the answer goes without the quick bounds.
    checks_for_bound: int = 5
    # The share for the quick bounds, and the smaller one if the search comes next.
    bound_share: float = 0.3
    bound_share_before_search: float = 0.15
    # The least work limit with which the search can make good a hasty first plan.
    work_to_search: float = 1.0
    # While there is no plan, this share of the whole limit is kept for the diagnosis, but no more
    # than `diagnosis_seconds`. A diagnosis that begins early may take the larger of the two.
    diagnosis_share: float = 0.15
    diagnosis_seconds: float = 3.0
    # A method that returns with less than this share of its time left has run out of it.
    unusable_share: float = 0.1
    # The most of the whole limit that is charged for loading the compiled search.
    loading_share: float = 0.25
    # A call stops waiting for the compiler this many seconds before its deadline.
    seconds_to_stand_in: float = 0.3
    # Progress reports are at least so many seconds apart, and so many times what the last took.
    least_progress_pause: float = 0.05
    progress_pause_factor: int = 20
    # How many of the newest plans are kept unchecked, in case the very newest breaks a rule.
    fallback_plans: int = 4


PARAMS = EngineParams()
