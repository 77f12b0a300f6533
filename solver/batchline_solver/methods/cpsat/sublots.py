"""Ways to divide an order into sublots that keep a model small. They may lose good plans."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate, pairwise

from batchline_solver.model import Batch, Order, Problem


def cuts_of_lots(order: int, batches: Iterable[Batch]) -> set[int]:
    """The counts of parts at which batches in entering order divide the order, at any step."""
    lots: dict[int, list[int]] = defaultdict(list)
    for batch in batches:
        for lot in batch.lots:
            if lot.order == order:
                lots[lot.step].append(lot.quantity)
    return {cut for quantities in lots.values() for cut in accumulate(quantities)}


def cuts_of_loads(problem: Problem, order: Order, pieces: int) -> set[int]:
    """The counts of parts that leave whole loads of each step's largest machine, or pieces."""
    loads = (max(1, problem.largest_lot(step) // pieces) for step in order.item.route)
    return {cut for load in loads for cut in range(order.quantity, 0, -load)}


def sublots_between(cuts: Iterable[int], quantity: int) -> tuple[int, ...]:
    return tuple(b - a for a, b in pairwise(sorted({0, *cuts, quantity})))
