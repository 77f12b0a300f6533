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
        return self.work.free[self.step] * self.per_part

    @property
    def opens(self) -> int:
        """The earliest time at which it takes any."""
        return self.work.earliest[self.step][0] - self.gap

    @property
    def closes(self) -> int:
        """The latest time at which it takes any, if its order is on time."""
        if self.is_even:
            return self.work.latest[self.step] + self.duration
        return self.work.latest_end(self.step)

    @property
    def tail(self) -> int:
        return self.work.tail(self.last_step)


class Contest(NamedTuple):
    claims: Sequence[Claim]
    stretches: Sequence[Stretch]

    def supply(self) -> FluidSupply:
        return FluidSupply(self.stretches)

    def supply_backward(self) -> FluidSupply:
        """The same with time reversed: tick t becomes -t."""
        return FluidSupply(Stretch(-end, -start, rate) for start, end, rate in self.stretches)


def amounts_by_order(claims: Iterable[Claim]) -> Counter[int]:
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


def total_joint_cost(rounds: Iterable[list[JointCost]]) -> int:
    """Gains add up as long as no order's cost counts twice, which none does within a round."""
    rounds = [[gain for gain in gains if gain.excess > 0] for gains in rounds]
    best_round = max((sum(gain.excess for gain in gains) for gains in rounds), default=0)
    every = sorted((gain for gains in rounds for gain in gains), reverse=True)
    densest = sorted(every, key=lambda gain: -gain.excess // len(gain.orders))
    return -(-max(best_round, _apart(every), _apart(densest)) // SCALE)


def _apart(gains: Iterable[JointCost]) -> int:
    """The sum of each gain in turn that shares no order with those taken."""
    total = 0
    counted: set[int] = set()
    for gain in gains:
        if counted.isdisjoint(gain.orders):
            counted.update(gain.orders)
            total += gain.excess
    return total
