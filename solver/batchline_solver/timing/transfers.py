"""Which batch passes parts to which: the only place in this package that reads a route."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from batchline_solver.model import Batch, Order
from batchline_solver.model.pairing import first_in_first_out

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
        is_single = not order.progress and (len(leaving) == 1 or len(entering) == 1)
        if is_single and sum([n for _, n in leaving]) == sum([n for _, n in entering]):
            # The usual case, and much quicker: a single batch on one side meets all on the other.
            yield from [Transfer(index, step, a, b) for a, _ in leaving for b, _ in entering]
            continue
        sources = deque(((ORIGIN, e.since), e.quantity) for e in order.progress if e.step == step)
        sources.extend(((node, 0), parts) for node, parts in by_end(leaving, batches))
        targets = deque(((node, 0), parts) for node, parts in entering)
        for _, ((source, since), (target, _)) in first_in_first_out([sources, targets]):
            yield Transfer(index, step, source, target, since)
        unsupplied.update(node for (node, _), _ in targets)


def by_end(visits: Iterable[tuple[int, int]], batches: Sequence[Batch]) -> Visits:
    """The visits in the order in which their parts leave: by end, and then by machine."""
    return sorted(visits, key=lambda visit: (batches[visit[0]].end, batches[visit[0]].machine))
