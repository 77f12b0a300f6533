"""Cuts orders into parcels: parts that take the same batch at every step."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from batchline_solver.model import Batch, Problem


class CutSublot(NamedTuple):
    order: int
    quantity: int
    batches: tuple[int | None, ...]  # an index for each step, or None where it has no batch yet


def cut(problem: Problem, batches: Sequence[Batch], sequence: Sequence[int]) -> list[CutSublot]:
    """The parcels of the orders in `sequence`. The batches may cover any part of the work."""
    visits: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for index in sorted(range(len(batches)), key=lambda index: batches[index].start):
        for lot in batches[index].lots:
            visits[lot.order, lot.step].append((index, lot.quantity))
    parcels = []
    for order in sequence:
        pieces = [CutSublot(order, problem.orders[order].quantity, ())]
        for step in range(len(problem.orders[order].item.route)):
            pieces = list(_extend(pieces, deque(visits[order, step]), batches))
        parcels += pieces
    return parcels


def _extend(
    pieces: list[CutSublot], visits: deque[tuple[int, int]], batches: Sequence[Batch]
) -> Iterator[CutSublot]:
    """Takes parcels one step further, first in, first out."""

    def ready(piece: CutSublot) -> float:
        ends = (batches[index].end for index in reversed(piece.batches) if index is not None)
        return next(ends, float("inf"))

    waiting = deque(sorted(pieces, key=ready))
    while visits:
        index, wanted = visits.popleft()
        # A batch pinned ahead of its parts' arrival is fed by parts that have no batch yet.
        from_front = ready(waiting[0]) <= batches[index].start
        order, quantity, path = waiting.popleft() if from_front else waiting.pop()
        yield CutSublot(order, min(quantity, wanted), (*path, index))
        if quantity > wanted:
            rest = CutSublot(order, quantity - wanted, path)
            (waiting.appendleft if from_front else waiting.append)(rest)
        elif wanted > quantity:
            visits.appendleft((index, wanted - quantity))
    for order, quantity, path in waiting:
        yield CutSublot(order, quantity, (*path, None))
