"""Sets of machines, each with the work that can go nowhere else."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from math import gcd
from typing import NamedTuple

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.fluid import SCALE, FluidSupply, Stretch
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.step_timing import StepTiming

# Besides a whole stage, this many of the smaller sets that steps are confined to are looked at.
_SMALLER_POOLS = 4


class Workload(NamedTuple):
    """The free parts of one step of one order.

    Each takes its size in room from `gap` ticks before its start until `duration` ticks after.
    """

    work: Remaining
    step: int
    operation: StepTiming
    room: int  # for all of them

    @property
    def amount(self) -> int:
        return self.room * self.operation.cycle

    @property
    def opens(self) -> int:
        """The earliest time at which it takes room."""
        return self.work.earliest[self.step][0] - self.operation.gap

    @property
    def closes(self) -> int:
        """The latest time at which it takes room, if its order is on time."""
        return self.work.latest[self.step] + self.operation.duration


class Pool:
    def __init__(
        self, plant: Availability, stage: int, machines: frozenset[int], loads: list[Workload]
    ) -> None:
        self.plant, self.stage, self.machines, self.workloads = (plant, stage, machines, loads)
        grain = gcd(*(load.operation.step.size for load in loads))
        self.capacities = {m: plant.problem.machines[m].capacity // grain * grain for m in machines}

    def room(self) -> FluidSupply:
        """Capacity times time."""
        return FluidSupply(Stretch(start, end, self.capacities[m]) for m, start, end in self._spans)

    def room_backward(self) -> FluidSupply:
        """The same with time reversed: tick t becomes -t."""
        return FluidSupply(
            Stretch(-end, -start, self.capacities[m]) for m, start, end in self._spans
        )

    def machine_time(self) -> FluidSupply:
        return FluidSupply(Stretch(start, end, 1) for _, start, end in self._spans)

    @cached_property
    def _spans(self) -> list[tuple[int, int, int]]:
        """When each machine can hold a workload.

        A machine's first batch may need no setup. Its workloads count one all the same, so such a
        machine opens that much earlier, in every stretch, as any may be the first it uses.
        """
        gap = max(load.operation.gap for load in self.workloads)
        spans: list[tuple[int, int, int]] = []
        longest = max(load.operation.duration for load in self.workloads)
        for machine in self.machines:
            early = 0 if self.plant.primed[machine] else gap
            for opens, last_start, closes in self.plant.calendars[machine].slots:
                start, end = opens - early, min(closes, last_start + longest)
                if spans and spans[-1][0] == machine and start <= spans[-1][2]:
                    start = spans.pop()[1]
                spans.append((machine, start, end))
        return spans


def pools_of(plant: Availability, works: Iterable[Remaining]) -> Iterator[Pool]:
    """Each stage that has work, and the most loaded parts of it that some work is confined to."""
    stages: dict[int, dict[frozenset[int], list[Workload]]] = defaultdict(lambda: defaultdict(list))
    for work in works:
        for step, operation in enumerate(work.route.operations):
            if work.free[step] and operation.machines:
                load = Workload(work, step, operation, work.free[step] * operation.step.size)
                stages[operation.step.stage][operation.machines].append(load)
    for stage, confined in stages.items():
        whole = frozenset[int]().union(*confined)
        per_machine = {
            machines: sum(load.amount for load in loads) // len(machines)
            for machines, loads in confined.items()
            if machines != whole
        }
        for machines in [
            whole,
            *sorted(per_machine, key=lambda key: -per_machine[key])[:_SMALLER_POOLS],
        ]:
            loads = [load for key in confined if key <= machines for load in confined[key]]
            yield Pool(plant, stage, machines, loads)


class JointCost(NamedTuple):
    """What some orders must cost together, beyond the sum of what each must cost alone."""

    excess: int  # times SCALE
    orders: list[int]


def total_joint_cost(rounds: Iterable[list[JointCost]]) -> int:
    """Gains add up as long as no order counts twice. Those of one round share no order."""
    rounds = [[gain for gain in gains if gain.excess > 0] for gains in rounds]
    best_round = max((sum(gain.excess for gain in gains) for gains in rounds), default=0)
    mixed = 0
    counted: set[int] = set()
    for gain in sorted((gain for gains in rounds for gain in gains), reverse=True):
        if counted.isdisjoint(gain.orders):
            counted.update(gain.orders)
            mixed += gain.excess
    return -(-max(best_round, mixed) // SCALE)
