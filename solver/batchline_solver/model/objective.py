"""What makes one plan better than another."""

from enum import IntEnum
from typing import NamedTuple


class Terms(NamedTuple):
    """One number for each metric: a plan's values, or the objective's weights."""

    actual_flow_time: int = 0
    tardiness: int = 0
    late_orders: int = 0
    makespan: int = 0
    machine_time: int = 0
    setup_time: int = 0
    setup_cost: int = 0
    underload: int = 0
    shortfall: int = 0
    lead_time: int = 0
    batch_cost: int = 0
    energy_cost: int = 0


class Criterion(IntEnum):
    """What plans are ranked by, the most important first. Each is an index into a `Rank`."""

    TARDINESS = 0
    SHORTFALL = 1
    OBJECTIVE = 2


class Rank(NamedTuple):
    """The lower, the better. A metric that is not minimised before the objective counts as 0."""

    tardiness: int
    shortfall: int
    objective: int


def weighted(weights: Terms, metrics: Terms) -> int:
    """The sum of the products."""
    return sum([weight * value for weight, value in zip(weights, metrics, strict=True)])
