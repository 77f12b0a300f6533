"""How much a plant's work departs from its plans."""

from typing import NamedTuple


class Variation(NamedTuple):
    """Rates are shares from 0 to 1, and times are in ticks."""

    overrun_rate: float  # of batches
    mean_overrun: float  # of such a batch's length
    time_between_breakdowns: int  # that a machine runs, on average; 0 if it never breaks down
    repair_time: int  # on average
    scrap_rate: float  # of lots
