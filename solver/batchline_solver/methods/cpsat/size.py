"""How large a model would be, worked out before any of it is built."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from batchline_solver.methods.cpsat.params import MODEL
from batchline_solver.methods.cpsat.scope import Scope, sequence_matters
from batchline_solver.model import Feature, Problem, Step, Window


class Size(NamedTuple):
    """An estimate of a model's size."""

    total: int  # roughly the number of constraints
    pairs: int  # those about two operations or batches, which are what makes a search hard

    def buildable_in(self, seconds: float) -> bool:
        """Whether it fits in memory, and leaves some of this time for solving."""
        return self.total <= min(
            MODEL.constraints_per_second * (1 + seconds), MODEL.most_constraints
        )

    def searchable_in(self, seconds: float) -> bool:
        """Whether a proof is worth trying in this time."""
        return (
            self.buildable_in(seconds)
            and self.pairs <= MODEL.pairs_at_once + MODEL.pairs_per_second * seconds
        )


TOO_LARGE = Size(MODEL.most_constraints + 1, MODEL.most_constraints + 1)


def scope_size(problem: Problem, scope: Scope) -> Size:
    """That of the scope's model."""
    singles = pairs = 0
    loads: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for group in scope.free:
        route = problem.orders[group.key].item.route
        for index, (step, count) in enumerate(zip(route, map(len, group.sublots), strict=True)):
            machines = problem.usable_machines(step)
            singles += count * (6 + 4 * len(machines))
            pairs += count * _price_bends(problem, machines, group.spans[0])
            is_sorted = index + 1 < len(route) or len(group.orders) > 1
            if is_sorted and index not in group.filled and _may_overtake(problem, step):
                pairs += count * count
            for machine in machines:
                loads[machine][step.recipe].append(count)
    sublots = {group.key: len(group.sublots[-1]) for group in scope.free}
    stay: dict[int, Counter[int]] = defaultdict(Counter)
    for batch in (each.batch for each in scope.standing):
        stay[batch.machine][problem.recipe_of(batch)] += 1
        singles += 4 + sum(sublots.get(lot.order, 0) for lot in batch.lots)
    pairs += sum(_pairs(problem, machine, loads[machine], stay[machine]) for machine in loads)
    return Size(singles + pairs, pairs)


def _price_bends(problem: Problem, machines: Iterable[int], span: Window) -> int:
    """A sublot's run on each machine that draws power has a choice for each piece of its cost."""
    if Feature.TARIFFS not in problem.features:
        return 0
    drawing = (problem.machines[m].power or problem.machines[m].idle_power for m in machines)
    return 2 * len(problem.tariff.changes(*span)) * sum(map(bool, drawing))


def _may_overtake(problem: Problem, step: Step) -> bool:
    """Whether batches that hold this step can run side by side and differ in length."""
    alone = len(problem.orders) == 1 and not problem.fixed
    alike = alone and not step.duration_per_part
    return len(set(step.durations.values()) if alike else step.durations) > 1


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
