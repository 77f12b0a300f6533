"""Which batch passes parts to which: the only place in this package that reads a route."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from batchline_solver.model import Batch, Order

# A node that stands for tick 0. An arc from it or to it ties a batch to a date.
ORIGIN = -1

# The batches that hold one step of one order: each one's node, and its number of parts.
Visits: TypeAlias = list[tuple[int, int]]


class Transfer(NamedTuple):
    """Parts of an order leave the batch `source` and enter the batch `target` for this step."""

    order: int
    step: int
    source: int  # ORIGIN for parts in progress
    target: int
    since: int = 0  # when parts in progress began to wait


def route_transfers(
    index: int,
    order: Order,
    by_step: Sequence[Visits],
    batches: Sequence[Batch],
    unsupplied: set[int],
) -> Iterator[Transfer]:
    """Pairs the parts of consecutive steps first in, first out.

    `by_step` has each step's visits in order of start. A batch that holds more parts than come to
    it is added to `unsupplied`.
    """
    for step in range(1, len(by_step)):
        leaving, entering = by_step[step - 1], by_step[step]
        if len(leaving) == len(entering) == 1 and not order.progress:  # usual, and much quicker
            [(source, parts)], [(target, needed)] = leaving, entering
            if parts >= needed:
                yield Transfer(index, step, source, target)
                continue
        sources = [(ORIGIN, e.quantity, e.since) for e in order.progress if e.step == step]
        sources += [(node, parts, 0) for node, parts in by_end(leaving, batches)]
        sources.reverse()
        parts = 0  # of the source at hand, those that have yet to go on
        for target, needed in entering:
            while needed and (parts or sources):
                if not parts:
                    source, parts, since = sources.pop()
                yield Transfer(index, step, source, target, since)
                parts, needed = (parts - needed, 0) if parts > needed else (0, needed - parts)
            if needed:
                unsupplied.add(target)


def by_end(visits: Iterable[tuple[int, int]], batches: Sequence[Batch]) -> Visits:
    """The visits in the order in which their parts leave: by end, and then by machine."""
    return sorted(visits, key=lambda visit: (batches[visit[0]].end, batches[visit[0]].machine))
