"""Crews and tools as fluids. Planned use never exceeds the supply, whatever the facts do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from batchline_solver.bounds.fluid import Stretch
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.shared_capacity import Claim, SharedCapacity
from batchline_solver.bounds.staffing import levels_of
from batchline_solver.model import Problem

# A part takes a fraction of what its batch needs, so resources are counted in this fraction.
_UNIT = 2**16


def resource_capacities(problem: Problem, works: Iterable[Remaining]) -> Iterator[SharedCapacity]:
    """For each crew or tool in use, what the orders' free parts take of it."""
    if not problem.resources:
        return
    claims: dict[int, list[Claim]] = defaultdict(list)
    for work in works:
        for resource, claim in (*_needs(work), *_holds(work)):
            if claim.amount:
                claims[resource].append(claim)
    for resource, each in claims.items():
        stretches = [
            Stretch(max(start, problem.now), end, level * _UNIT)
            for start, end, level in levels_of(problem.resources[resource])
            if end > problem.now
        ]
        yield SharedCapacity(each, stretches)


def _needs(work: Remaining) -> Iterator[tuple[int, Claim]]:
    """A part takes the need in proportion to its room, and all of it during its own time."""
    for step, operation in enumerate(work.route.operations):
        rules = operation.step
        if rules.needs and work.free[step] and operation.machines:
            own = rules.duration_per_part
            shared = (operation.duration - own) * work.size_at(step) * _UNIT
            ticks = shared // max(map(operation.capacity_of, operation.machines)) + own * _UNIT
            for resource, need in rules.needs:
                yield (
                    resource,
                    Claim(work, step, step, 0, operation.duration, need * ticks, not own),
                )


def _holds(work: Remaining) -> Iterator[tuple[int, Claim]]:
    for tool, _, ticks in work.holds:
        amount = tool.quantity * ticks * _UNIT
        yield tool.resource, Claim(work, tool.from_step, tool.to_step, 0, ticks, amount, True)
