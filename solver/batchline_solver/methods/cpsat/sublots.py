"""Ways to divide parts into sublots, which stay together at a step.

A cut is a count of parts: those that come after it, first in first. The cuts of this module keep
a window small, and may lose good plans. Those of `filling` lose none.
"""

from collections.abc import Collection, Iterable
from itertools import pairwise

from batchline_solver.methods.cpsat.scope import OrderGroup
from batchline_solver.model import Batch, Order, Problem, Window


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


def cuts_of_progress(order: Order) -> set[int]:
    """Those between the parts that have not begun and each entry of progress."""
    behind = order.parts_at(0)
    cuts = {behind}
    for entry in sorted(order.progress, key=lambda entry: (entry.step, -entry.since)):
        behind += entry.quantity
        cuts.add(behind)
    return cuts


def sublots_between(cuts: Iterable[int], parts: int) -> tuple[int, ...]:
    """The sizes of the sublots that the cuts leave of so many parts, first in first."""
    edges = sorted({0, parts, *(cut for cut in cuts if cut < parts)}, reverse=True)
    return tuple(a - b for a, b in pairwise(edges))


def group_of_one(problem: Problem, index: int, cuts: Collection[int], span: Window) -> OrderGroup:
    """An order on its own, with the same cuts at every step."""
    order = problem.orders[index]
    cuts = {*cuts, *cuts_of_progress(order)}
    parts = map(order.parts_at, range(len(order.item.route)))
    return OrderGroup((index,), (span,), tuple(sublots_between(cuts, each) for each in parts))
