"""The tuning that is done between calls to the kernel. `kernel/params.py` has the kernel's own."""

from typing import NamedTuple


class Range(NamedTuple):
    """The first and the last temperature, as shares of a typical change in one term of the cost."""

    hottest: float
    coldest: float


class TemperatureParams(NamedTuple):
    """The temperatures of a phase span the ranges of all the terms that have a price."""

    # A part that misses a shared batch can lose a night or a weekend, so flow time starts hot then.
    flow_time_in_shared_batches: Range = Range(10, 0.15)
    flow_time: Range = Range(0.3, 0.06)
    tardiness: Range = Range(0.5, 0.03)
    late_orders: Range = Range(0.3, 0.05)
    makespan: Range = Range(0.2, 0.02)
    machine_time: Range = Range(0.5, 0.03)
    setup_time: Range = Range(0.5, 0.05)
    setup_cost: Range = Range(0.5, 0.1)
    underload: Range = Range(0.3, 0.05)
    shortfall: Range = Range(0.5, 0.05)
    # Of a typical batch's length, where no term can change.
    fallback: Range = Range(1, 0.02)
    # Orders that share a batch are late together. At most so many are counted.
    max_orders_per_batch: int = 5


class CoolingParams(NamedTuple):
    """How the temperature falls. Progress goes from 0 to 1."""

    # From this progress on, it falls from the coldest temperature to this share of that.
    quench_from: float = 0.92
    quench_to: float = 0.05
    # The share by which the cost may drift above its least at first, where drift is limited. It
    # grows in proportion with the work for each operation, beyond `ample_work`.
    max_drift: float = 0.04
    ample_work: int = 100_000
    # The temperature is multiplied by the first while the cost drifts, and else by the second.
    drift_cooling: float = 0.7
    drift_reheating: float = 1.2


class PenaltyParams(NamedTuple):
    """The prices of what is not in the objective. A rule's penalty is for a typical breach."""

    # A rule's first penalty, in hottest temperatures.
    initial_penalty: float = 5
    # After each call it is multiplied by the first if the rule is broken, and else by the second.
    penalty_increase: float = 1.2
    penalty_decrease: float = 0.95
    max_penalty: float = 1e30
    # In a plan of more operations a broken rule is seldom repaired. So a unit of any breach but a
    # missed due date then costs at least so many temperatures.
    small_plan: int = 150
    prohibitive_penalty: float = 1e4
    # A criterion that ranks first costs so many times the hottest temperature, or the next one.
    rank_factor: int = 100
    # The price of splitting a sublot, in temperatures.
    split_price: float = 0.4
    # The price of the machines' mean end, as a share of the makespan's.
    machine_end_price: float = 0.5
    # The price of the capacity that a part takes, as a share of that of its flow time.
    capacity_price: float = 0.6


class MoveParams(NamedTuple):
    """How the work is shared among the kinds of move."""

    # Each kind gets this share, plus one that grows with the square of its gain for its work.
    min_share: float = 0.03
    # The weight of the earlier calls' counts against the last one's.
    memory: float = 0.9
    # Rebuilds of a few sublots gain fastest at first, but later crowd the others out. They are used
    # only with less than this share of ample work.
    few_below: float = 0.3
    # Overtaking is greedy. Before this progress it would freeze the batches.
    overtake_from: float = 0.7
    # A move's first limits: work for each step of a route, and cost in hottest temperatures.
    initial_work: int = 500
    initial_peak: float = 3


TEMPERATURES = TemperatureParams()
COOLING = CoolingParams()
PENALTIES = PenaltyParams()
MOVES = MoveParams()
