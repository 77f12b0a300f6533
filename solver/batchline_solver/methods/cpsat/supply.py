"""What is left of a resource for a model, once the uses that it cannot change are taken out."""

from bisect import bisect_left, bisect_right
from collections import Counter, deque
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from batchline_solver.model import FIRST_TICK, Batch, Problem, Resource, Window
from batchline_solver.model.pairing import PartQueue, first_in_first_out


class KnownUse(NamedTuple):
    """A use of a resource whose time and quantity the model cannot change."""

    resource: int
    start: int
    end: int
    quantity: int
    is_fact: bool


class PartsWaiting(NamedTuple):
    """Parts between two steps, after a stage whose storage is limited."""

    stage: int
    left: Batch | None  # None for parts in progress
    since: int
    goes_on: int
    room: int


class SupplyStretch(NamedTuple):
    """A time in which the supply and the known uses do not change."""

    start: int
    end: int
    spare: int
    excusable: int  # the most that holds may take as fact, if no planned use is under way


def batch_uses(problem: Problem, batch: Batch, *, is_fact: bool) -> Iterator[KnownUse]:
    """What the batch needs while it runs."""
    for resource, quantity in problem.needs_of(batch.lots).items():
        for span in problem.working_spans(batch):
            yield KnownUse(resource, *span, quantity, is_fact)


def setup_uses(problem: Problem, before: Batch | None, batch: Batch) -> Iterator[KnownUse]:
    """What the setup between the two batches needs."""
    machine = problem.machines[batch.machine]
    recipe = problem.recipe_of(before) if before else machine.initial_recipe
    ticks = problem.setups[batch.machine].between(recipe, problem.recipe_of(batch)).duration
    for resource, quantity in machine.setup_needs:
        yield KnownUse(resource, batch.start - ticks, batch.start, quantity, is_fact=False)


def holds(
    problem: Problem, index: int, batches: Sequence[Batch], fixed: Container[Batch]
) -> Iterator[KnownUse]:
    """Those of an order's parts, given its batches in entering order."""
    order = problem.orders[index]
    for tool in order.item.tools:
        taking, returning = (
            [(b, lot.quantity) for b in batches for lot in b.lots if lot[:2] == (index, step)]
            for step in (tool.from_step, tool.to_step)
        )
        takers = deque(((batch.start, batch in fixed), parts) for batch, parts in taking)
        if in_progress := order.parts_at(tool.to_step) - order.parts_at(tool.from_step):
            takers.appendleft(((FIRST_TICK, True), in_progress))
        returners = deque(sorted(((batch.end, False), parts) for batch, parts in returning))
        for parts, ((start, is_fact), (end, _)) in first_in_first_out([takers, returners]):
            yield KnownUse(tool.resource, start, end, parts * tool.quantity, is_fact)


def waits_of(problem: Problem, index: int, batches: Sequence[Batch]) -> Iterator[PartsWaiting]:
    """Those of an order's parts, given its batches in entering order."""
    order = problem.orders[index]
    for number, step in enumerate(order.item.route[:-1]):
        if step.stage in problem.stores:
            done, entered = (
                [(b, lot.quantity) for b in batches for lot in b.lots if lot[:2] == (index, at)]
                for at in (number, number + 1)
            )
            done.sort(key=lambda visit: (visit[0].end, visit[0].machine))
            leaving: PartQueue[tuple[Batch | None, int]] = deque(
                ((None, e.since), e.quantity) for e in order.progress if e.step == number + 1
            )
            leaving += (((batch, batch.end), parts) for batch, parts in done)
            entering: PartQueue[tuple[Batch | None, int]] = deque(
                ((b, b.start), n) for b, n in entered
            )
            for parts, (left, (_, start)) in first_in_first_out([leaving, entering]):
                yield PartsWaiting(step.stage, *left, start, parts * step.size)


def stretches_of(
    resource: Resource, uses: Iterable[KnownUse], facts: Iterable[tuple[int, int]], period: Window
) -> list[SupplyStretch]:
    """`facts` says at which ticks the model's holds that are fact change, and by how much."""
    spare = Counter({period.start: resource.level_at(period.start)})
    planned: Counter[int] = Counter()
    held: Counter[int] = Counter()
    ticks, levels = resource.ticks, resource.levels
    for index in range(bisect_right(ticks, period.start), bisect_left(ticks, period.end)):
        spare[ticks[index]] += levels[index] - levels[index - 1]
    for use in uses:
        for tick, sign in (use.start, 1), (use.end, -1):
            spare[tick] -= sign * use.quantity
            planned[tick] += sign * (not use.is_fact)
    for tick, quantity in facts:
        held[tick] += quantity
    stretches: list[SupplyStretch] = []
    level = under_way = excusable = 0
    for start, end in pairwise(sorted({*spare, *held, period.end})):
        level += spare[start]
        under_way += planned[start]
        excusable += held[start]
        if period.start <= start < period.end:
            stretches.append(
                SupplyStretch(start, end, max(0, level), 0 if under_way else excusable)
            )
    return stretches
