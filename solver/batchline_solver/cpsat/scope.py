"""What one model decides: the whole problem, or a window of a plan."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from batchline_solver.calendar import Window
from batchline_solver.plan import Batch
from batchline_solver.problem import Problem


class FreeOrder(NamedTuple):
    """An order whose batches the model decides."""

    order: int
    # Numbers of parts that stay together, first in first. With all ones nothing is lost.
    parcels: tuple[int, ...]
    span: Window  # holds all its batches, fixed ones aside


class Standing(NamedTuple):
    """A batch that stays in the plan. Free parts may join it, unless it is fixed."""

    batch: Batch  # without lots of free orders, unless it is fixed
    starts: Window  # the first and last start it may move to
    fixed: bool = False
    settled: bool = False  # it follows a batch outside the scope, so its setup is not in question


@dataclass(frozen=True)
class Scope:
    free: tuple[FreeOrder, ...]
    standing: tuple[Standing, ...]  # on each machine an unbroken series, in order of time
    # All the batches, by start, of each other order that has one which may move.
    carried: Mapping[int, tuple[Batch, ...]] = field(default_factory=dict)
    other_work_ends: int | None = None

    def size(self, problem: Problem) -> int:
        parcels = {each.order: len(each.parcels) for each in self.free}
        return model_size(problem, parcels, (each.batch for each in self.standing))


def immovable(batch: Batch, *, fixed: bool, settled: bool = False) -> Standing:
    return Standing(batch, Window(batch.start, batch.start), fixed, settled)


def recipe_of(problem: Problem, batch: Batch) -> int:
    lot = batch.lots[0]
    return problem.orders[lot.order].item.route[lot.step].recipe


def sequence_matters(problem: Problem, machine: int, recipes: Iterable[int]) -> bool:
    """Whether the setup before some of these recipes depends on which of them ran before."""
    if not problem.stages[problem.machines[machine].stage].changeovers:
        return False
    distinct = set(recipes)
    return any(
        len({problem.setup(machine, before, after) for before in distinct}) > 1
        for after in distinct
    )


def model_size(problem: Problem, parcels: Mapping[int, int], standing: Iterable[Batch]) -> int:
    """Roughly the number of constraints for so many parcels of each order, without making any."""
    size = 0
    loads: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for order, count in parcels.items():
        item = problem.orders[order].item
        for index, step in enumerate(item.route, start=1):
            machines = problem.usable_machines(item, step)
            size += count * (6 + 4 * len(machines))
            if len(machines) > 1 and index < len(item.route):
                size += count * count  # overtaking
            for machine in machines:
                loads[machine][step.recipe].append(count)
    stay: dict[int, Counter[int]] = defaultdict(Counter)
    for batch in standing:
        stay[batch.machine][recipe_of(problem, batch)] += 1
        size += 4
    return size + sum(_pairs(problem, m, loads[m], stay[m]) for m in loads)


def _pairs(
    problem: Problem, machine: int, loads: Mapping[int, list[int]], stay: Counter[int]
) -> int:
    """Counts the ways to share a batch, and to follow one."""
    free = sum(map(sum, loads.values()))
    # Even with no variable for a pair of batches, the search has to put them in order.
    pairs = (free * free - sum(n * n for counts in loads.values() for n in counts)) // 2
    if problem.machines[machine].capacity > 1:
        for recipe, counts in loads.items():
            pairs += sum(counts) * (sum(counts) + 2 * stay[recipe]) - sum(n * n for n in counts)
    if sequence_matters(problem, machine, [*loads, *stay]):
        pairs += free * (free + 2 * stay.total())
    return pairs
