"""Orders that compete for one fluid: machines' room, a limit of theirs, or a resource."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from batchline_solver.bounds.fluid import SCALE, FluidSupply, Stretch
from batchline_solver.bounds.remaining import Remaining

# An order's shares of its own cost add up to this at most.
WHOLE = 2**10


@dataclass(slots=True, eq=False)
class Claim:
    """What the free parts of one order take, from one step on.

    Each takes its amount evenly, from `gap` ticks before it starts the step until `duration` ticks
    after. Only time per part is uneven: some of the amount then comes later, within the batch.
    """

    work: Remaining
    step: int
    last_step: int
    gap: int
    duration: int
    per_part: int  # above 0
    is_even: bool

    @property
    def amount(self) -> int:
        """What all its free parts take together."""
        return self.work.free[self.step] * self.per_part

    @property
    def opens(self) -> int:
        """The earliest time at which it takes any."""
        return self.work.earliest[self.step][0] - self.gap

    @property
    def closes(self) -> int:
        """The latest time at which it takes any, if its order is on time."""
        # A hold over several steps goes on through any pause, so its length can be added.
        may_pause = self.step == self.last_step and self.work.route.operations[self.step].may_pause
        if self.is_even and not may_pause:
            return self.work.latest[self.step] + self.duration
        return self.work.latest_end(self.step)

    @property
    def tail(self) -> int:
        """The least time from its end to the order's completion."""
        return self.work.tail(self.last_step)


class SharedCapacity(NamedTuple):
    """The claims on one capacity, and how much of that there is over time."""

    claims: Sequence[Claim]
    stretches: Sequence[Stretch]

    def supply(self) -> FluidSupply:
        """The capacity as a fluid."""
        return FluidSupply(self.stretches)

    def supply_backward(self) -> FluidSupply:
        """The same with time reversed: tick t becomes -t."""
        return FluidSupply(Stretch(-end, -start, rate) for start, end, rate in self.stretches)


def amounts_by_order(claims: Iterable[Claim]) -> Counter[int]:
    """By order, the sum of its claims."""
    amounts: Counter[int] = Counter()
    for claim in claims:
        amounts[claim.work.index] += claim.amount
    return amounts


def shares(claims: Sequence[Claim]) -> list[int]:
    """An order with several claims pays once, so each stands for a share of its cost."""
    if len({claim.work.index for claim in claims}) == len(claims):
        return [WHOLE] * len(claims)
    amounts = amounts_by_order(claims)
    return [WHOLE * claim.amount // amounts[claim.work.index] for claim in claims]


class JointCost(NamedTuple):
    """What some orders must cost together, beyond the sum of what each must cost alone."""

    excess: int  # times SCALE
    orders: list[int]


def total_joint_cost(costs: Iterable[JointCost]) -> int:
    """Joint costs add up as long as no order counts twice. Two greedy choices are tried."""
    largest = sorted((cost for cost in costs if cost.excess > 0), reverse=True)
    densest = sorted(largest, key=lambda cost: -cost.excess // len(cost.orders))
    return -(-max(_apart(largest), _apart(densest)) // SCALE)


def _apart(gains: Iterable[JointCost]) -> int:
    """The sum of each gain in turn that shares no order with those taken."""
    total = 0
    counted: set[int] = set()
    for gain in gains:
        if counted.isdisjoint(gain.orders):
            counted.update(gain.orders)
            total += gain.excess
    return total
