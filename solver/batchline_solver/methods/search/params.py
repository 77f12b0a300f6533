"""How the search shares out its budget. A size is a number of operations: see `least_operations`.

The annealing and the guides have their own tuning, in the `params.py` of their folders.
"""

from typing import NamedTuple


class RaceParams(NamedTuple):
    """How the guides and the annealing compete for the budget."""

    # The guides that stay out of the race, by name. This serves to measure what each is worth.
    without: frozenset[str] = frozenset()
    # There is no race up to this size, where annealing alone finds the best plan.
    max_size_without_race: int = 12
    # A race has the work of at most so many rounds. A longer budget goes to more races.
    max_rounds: int = 30
    # The shares of the race for: all candidates, the best two, the best, and all that can improve
    # a given plan. The best of those have the rest.
    first_trial_share: float = 0.1
    second_trial_share: float = 0.2
    main_share: float = 0.55
    polishing_trial_share: float = 0.06
    # The race ends after one trial if the best guide's plan costs so many times the annealing's.
    drop_out_ratio: float = 1.1
    # Costs within this ratio may differ by luck alone, so both candidates go on.
    tie_ratio: float = 1.01
    # A guide's draft that breaks a rule is repaired for at most this share of the guide's time.
    repair_share: float = 0.3
    # Polishing starts at so many times the coldest temperature.
    polishing_heat: float = 2
    # Each guide is given so many of the latest job sequences to start from.
    kept_sequences: int = 20
    # The time that is kept back, for each operation, to load a guide's draft.
    loading_seconds: float = 5e-6


class PeriodParams(NamedTuple):
    """When a plan is cut into periods, and where."""

    # A period has at least so many operations, and is so many times as long as a usual order takes.
    min_size: int = 1500
    min_order_spans: float = 3
    # The cuts move by up to this share of a period, so that nothing stands still for long.
    max_shift: float = 0.25
    # The time that is kept back, for each operation, to join the periods for the last time; and
    # the most of what is left then for mending a rule that the joined plan breaks.
    joining_seconds: float = 4e-6
    repair_share: float = 0.5


class SearchParams(NamedTuple):
    """The rounds of annealing, and the settings of the race and the periods."""

    race: RaceParams = RaceParams()
    periods: PeriodParams = PeriodParams()
    # The search ends after so many rounds in a row without a gain; and that for fuller loads too.
    max_rounds_without_gain: int = 40
    max_filling_rounds_without_gain: int = 4
    # A round has this work, times the square of the size plus 10. More gains less than a new round.
    round_work: int = 3000
    # A round or a race takes the whole budget unless that is at least so many times its own work.
    min_budget_ratio: float = 1.5
    # The last round has at most so many segments. Between two, the workers pool what they have.
    # Each has at least a fixed work plus some for each operation.
    max_segments: int = 20
    min_segment_work: int = 1_000_000
    min_segment_work_per_operation: int = 400
    # The most of the remaining budget for: the quick bound, loading a draft, a round on lateness
    # alone, and building a plan anew.
    bound_share: float = 0.05
    loading_share: float = 0.7
    punctuality_share: float = 0.4
    reconstruction_share: float = 0.2
    # A plan is built anew from this size on, if it costs so many times its bound. Capacity is
    # priced at these multiples of the usual in turn, since a tight plant may get stuck with one.
    reconstruction_size: int = 5000
    reconstruction_ratio: float = 2
    reconstruction_price_factors: tuple[float, ...] = 1, 0, 4
    # Between two reports of a better plan it waits so many seconds, and so many times as long as
    # the last report took.
    min_report_pause: float = 0.05
    report_pause_ratio: float = 30


DEFAULTS = SearchParams()
