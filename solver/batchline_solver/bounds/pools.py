"""Sets of machines, each with the work that can go nowhere else."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import gcd
from typing import TypeAlias

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.fluid import FluidSupply, Stretch
from batchline_solver.bounds.params import PARAMS
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.shared_capacity import Claim, SharedCapacity
from batchline_solver.bounds.step_timing import StepTiming
from batchline_solver.model.calendar import Span, join


@dataclass(slots=True, eq=False)
class Workload(Claim):
    """The room that the free parts of one order take at one step."""

    operation: StepTiming
    size: int  # of one part

    @property
    def room(self) -> int:
        """The capacity that its free parts fill, whatever the time."""
        return self.work.free[self.step] * self.size


_Confined: TypeAlias = Mapping[frozenset[int], list[Workload]]  # by the machines that they may use


def workload_of(work: Remaining, step: int) -> Workload:
    """What the order's free parts ask of the machines at a step that some machine can run."""
    operation = work.route.operations[step]
    size = work.size_at(step)
    per_part = operation.amount(size, operation.capacity_of)
    is_even = not operation.step.duration_per_part
    gap, duration = operation.gap, operation.duration
    return Workload(work, step, step, gap, duration, per_part, is_even, operation, size)


class Pool:
    """Some machines of one stage, and the workloads that can use no others."""

    def __init__(
        self, plant: Availability, stage: int, machines: frozenset[int], loads: list[Workload]
    ) -> None:
        self.plant, self.stage, self.machines, self.workloads = plant, stage, machines, loads
        unit = gcd(*(load.size if load.is_even else 1 for load in loads))
        self.capacities = {m: plant.problem.machines[m].capacity // unit * unit for m in machines}

    def room(self) -> FluidSupply:
        """Capacity times time."""
        return FluidSupply(self._stretches(self.capacities))

    def machine_time(self) -> FluidSupply:
        """The open time of the machines, each counting as one whatever its capacity."""
        return FluidSupply(self._stretches(dict.fromkeys(self.machines, 1)))

    def shared_capacities(self) -> Iterator[SharedCapacity]:
        """For room, and for each measure that all the machines limit."""
        yield SharedCapacity(self.workloads, self._stretches(self.capacities))
        limits = {m: self.plant.problem.machines[m].limits for m in self.machines}
        for measure in sorted(set.intersection(*map(set, limits.values()))):
            most = {machine: limits[machine][measure] for machine in limits}
            claims = [
                _with_amount(load, load.operation.amount(amount, most.__getitem__))
                for load in self.workloads
                if (amount := load.operation.step.measures.get(measure))
            ]
            if claims:
                yield SharedCapacity(claims, self._stretches(most))

    def _stretches(self, rates: Mapping[int, int]) -> list[Stretch]:
        stretches = []
        for machines, spans in self._spans:
            rate = sum(rates[machine] for machine in machines)
            stretches += [Stretch(start, end, rate) for start, end in spans]
        return stretches

    @cached_property
    def _spans(self) -> list[tuple[list[int], list[Span]]]:
        """Machines with the same hours, and when they can hold a workload.

        A machine's first batch may need no setup. Its workloads count one all the same, so such a
        machine opens that much earlier, in every stretch, as any may be the first it uses.
        """
        gap = max(load.gap for load in self.workloads)
        batches = self.plant.longest[self.stage]
        longest = max(
            load.duration if load.is_even else batches[load.operation.step.recipe]
            for load in self.workloads
        )
        alike: dict[tuple[int, bool], list[int]] = defaultdict(list)
        for machine in self.machines:
            alike[id(self.plant.calendars[machine]), self.plant.has_recipe[machine]].append(machine)
        found = []
        for (_, has_recipe), machines in alike.items():
            early, calendar = 0 if has_recipe else gap, self.plant.calendars[machines[0]]
            runs_on, slots = 1 if calendar.pauses else longest, calendar.slots
            spans = ((opens - early, min(closes, last + runs_on)) for opens, last, closes in slots)
            found.append((machines, join(spans)))
        return found


def _with_amount(load: Workload, per_part: int) -> Claim:
    return Claim(load.work, load.step, load.step, load.gap, load.duration, per_part, load.is_even)


def pools_of(plant: Availability, works: Iterable[Remaining]) -> Iterator[Pool]:
    """Each group of machines that share work, and the most loaded sets within the groups."""
    stages: dict[int, dict[frozenset[int], list[Workload]]] = defaultdict(lambda: defaultdict(list))
    for work in works:
        for step, operation in enumerate(work.route.operations):
            if work.free[step] and operation.machines:
                stages[operation.step.stage][operation.machines].append(workload_of(work, step))
    for stage, confined in stages.items():
        groups = _linked(confined)
        for machines in groups:
            yield Pool(plant, stage, machines, _within(confined, machines))
        effort = PARAMS.pool_coverage * sum(map(len, confined.values()))
        for machines in _most_loaded(plant, confined, groups):
            loads = _within(confined, machines)
            yield Pool(plant, stage, machines, loads)
            if (effort := effort - len(loads)) <= 0:
                break


def _within(confined: _Confined, machines: frozenset[int]) -> list[Workload]:
    return [load for key, loads in confined.items() if key <= machines for load in loads]


def _linked(sets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    """The unions of the sets that overlap, directly or through others."""
    groups: list[frozenset[int]] = []
    for machines in sets:
        touched = [group for group in groups if not group.isdisjoint(machines)]
        groups = [*(group for group in groups if group not in touched), machines.union(*touched)]
    return groups


def _most_loaded(
    plant: Availability, confined: _Confined, groups: list[frozenset[int]]
) -> list[frozenset[int]]:
    smaller = [machines for machines in confined if machines not in groups]
    amounts = {machines: sum(load.amount for load in confined[machines]) for machines in smaller}
    room = {key: sum(plant.problem.machines[m].capacity for m in key) for key in smaller}
    smaller.sort(key=lambda key: -amounts[key] / room[key])
    return sorted(
        smaller[: PARAMS.ranked_pools],
        key=lambda key: -sum(amounts[other] for other in smaller if other <= key) / room[key],
    )
