"""The tuning that is done between calls to the kernel. `kernel/params.py` has the kernel's own."""

import math
from typing import NamedTuple


class Range(NamedTuple):
    """The first and the last temperature, as shares of a typical change in one term of the cost."""

    hottest: float
    coldest: float


class TemperatureParams(NamedTuple):
    """The temperatures of a phase span the ranges of all the terms that have a price."""

    # A part that misses a shared batch can lose a night or a weekend, so flow time starts hot then.
    flow_time_in_shared_batches: Range = Range(4, 0.4)
    flow_time: Range = Range(0.3, 0.06)
    tardiness: Range = Range(0.5, 0.03)
    late_orders: Range = Range(0.3, 0.05)
    makespan: Range = Range(0.2, 0.02)
    # Where machines block, plans that differ at all differ much.
    makespan_with_blocking: Range = Range(0.4, 0.12)
    machine_time: Range = Range(0.2, 0.006)
    setup_time: Range = Range(0.5, 0.05)
    setup_cost: Range = Range(0.5, 0.1)
    underload: Range = Range(0.3, 0.05)
    shortfall: Range = Range(0.5, 0.05)
    lead_time: Range = Range(0.5, 0.04)
    batch_cost: Range = Range(0.3, 0.03)
    # Every batch has many places at nearly the same price, so a plan soon drifts if it is hot.
    energy_cost: Range = Range(0.008, 0.001)
    # Of a typical batch's length, where no term can change.
    fallback: Range = Range(1, 0.02)
    # A term whose temperatures are below this share of another's counts only in the quench.
    slight_term: float = 0.01
    # Fuller loads start from a good plan, at this share of the hottest temperature. They save whole
    # batches, and so cool only to this share of the price of one.
    filling_heat: float = 0.2
    filling_cold: float = 0.03
    # Orders that share a batch are late together. At most so many are counted.
    max_orders_per_batch: int = 5


class CoolingParams(NamedTuple):
    """How the temperature falls. Progress goes from 0 to 1."""

    # From this progress on, it falls to this share of the coldest temperature of any term.
    quench_from: float = 0.92
    quench_to: float = 0.05
    # The share by which the cost may drift above its least at first, where drift is limited. It
    # grows in proportion with the work for each operation, beyond `ample_work`.
    max_drift: float = 0.04
    ample_work: int = 100_000
    # The temperature is multiplied by the first while the cost drifts, and else by the second.
    drift_cooling: float = 0.7
    drift_reheating: float = 1.2
    # The moves go through a long plan so many times in a cooling. At any one time they begin at
    # this share of its operations, but at no fewer than so many.
    sweeps: int = 3
    focus_share: float = 0.25
    least_focus: int = 1500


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
    # Under a limit on the objective, each call changes the price of running by this share for
    # each whole allowance that is spare or overdrawn; but by no more than the second. It stays
    # within the third as a factor of its first value.
    price_step: float = 0.15
    max_price_step: float = 0.05
    max_price_factor: float = 30


class MoveParams(NamedTuple):
    """The choices of the kernel's decisions, and how the work is shared among them."""

    # A move backward may let orders end after their targets. A choice that is listed twice gets
    # twice the work.
    raise_targets: tuple[bool, ...] = False, False, True
    # A rebuild begins at the operation with the most to gain, of so many.
    seeds: tuple[int, ...] = 1, 3, 6
    # Parts that give way to it are taken to lose about so many typical batches' time.
    patiences: tuple[float, ...] = 0.1, 0.4, 1.5, 5
    # Or it wants so many sublots, and takes this share of each batch that it meets.
    ruin_sizes: tuple[int, ...] = 1, 2, 3, 5, 8, 14, 24
    batch_shares: tuple[float, ...] = 0.4, 1, 1
    # It takes the other sublots of their orders too.
    whole_orders: tuple[bool, ...] = False, True
    # If the first to go back has time per part, it is cut into so many; -1 is two at random.
    pieces: tuple[int, ...] = 1, 1, 1, 2, 3, -1
    # The factor on the estimated cost of pushing batches aside, which sees only the start of the
    # chain; and that on the usual price of capacity. Each is raised by up to as much again.
    push_factors: tuple[float, ...] = 0.3, 1, 3, 6, math.inf
    capacity_price_factors: tuple[float, ...] = 0, 0.03, 0.15, 0.6
    # The most, in temperatures, that is added at random to the price of a place.
    noises: tuple[float, ...] = 0.001, 0.01, 0.1
    # A decision's work is shared by the choices' gains for their work, to this power. This share
    # of it comes on top, and is shared evenly.
    merit_power: float = 2
    even_share: float = 0.15
    # The weight of the earlier calls' counts against the last one's.
    memory: float = 0.99
    # A move's first limits: work for each step of a route, and cost in hottest temperatures.
    initial_work: int = 500
    initial_peak: float = 3


TEMPERATURES = TemperatureParams()
COOLING = CoolingParams()
PENALTIES = PenaltyParams()
MOVES = MoveParams()
