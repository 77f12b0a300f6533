"""How much effort the quick bounds take. Any values give valid bounds; lower ones give weaker."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BoundParams:
    """Limits on work, as counts, so that a bound repeats exactly."""

    # The parts of one order that are timed on their own through the calendars, at most.
    timed_parts: int = 12
    # The steps that are timed for such parts, over all orders.
    timed_steps: int = 6_000
    # The batches of one order's step that are timed one by one. More are only counted.
    timed_batches: int = 200
    # How often a wait limit may send the timing of a route back a step.
    wait_retries: int = 100
    # How often a machine's and its crews' calendars are asked in turn for a start that suits all.
    calendar_rounds: int = 50
    # Of the sets of machines that steps are confined to, how many are ranked by their load.
    ranked_pools: int = 200
    # The most loaded of those sets are looked at until they hold this multiple of the stage's work.
    pool_coverage: int = 3
    # The work for sequencing one metric. A unit is a part timed at a step, or a batch tried.
    sequencing_work: int = 40_000
    # What each step of an order costs there besides its parts.
    work_per_step: int = 15
    # The items that are sequenced on one machine. The sequences grow exponentially with them.
    sequenced_items: int = 6


PARAMS = BoundParams()
