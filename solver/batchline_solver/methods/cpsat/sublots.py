"""Ways to divide an order into sublots that keep a model small. They may lose good plans.

A cut is a count of parts: those that come after it, first in first.
"""

from collections.abc import Iterable
from itertools import pairwise

from batchline_solver.model import Batch, Order, Problem


def cuts_of_lots(problem: Problem, order: int, batches: Iterable[Batch]) -> set[int]:
    """Where batches in entering order divide the order, at any step."""
    subject = problem.orders[order]
    behind = [subject.parts_at(step) for step in range(len(subject.item.route))]
    cuts = set()
    for batch in batches:
        for lot in batch.lots:
            if lot.order == order:
                behind[lot.step] -= lot.quantity
                cuts.add(behind[lot.step])
    return cuts


def cuts_of_loads(problem: Problem, order: Order, pieces: int) -> set[int]:
    """Those that leave whole loads of each step's largest machine, or so many pieces of a load."""
    tools = (problem.resources[tool.resource].most // tool.quantity for tool in order.item.tools)
    loads = {*map(problem.largest_lot, order.item.route), *tools}
    return {cut for load in loads for cut in range(0, order.quantity, max(1, load // pieces))}


def sublots_between(cuts: Iterable[int], order: Order) -> tuple[int, ...]:
    """The unfinished parts, divided at the cuts and between entries of progress."""
    unfinished, behind = order.parts_at(len(order.item.route) - 1), order.parts_at(0)
    edges = {0, behind, unfinished, *cuts}
    for entry in sorted(order.progress, key=lambda entry: (entry.step, -entry.since)):
        behind += entry.quantity
        edges.add(behind)
    kept = sorted((edge for edge in edges if edge <= unfinished), reverse=True)
    return tuple(a - b for a, b in pairwise(kept))
