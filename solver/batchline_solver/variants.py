"""Changed copies of a problem, for asking "what if"."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from batchline_solver.plan import Batch
from batchline_solver.problem import Item, Order, Problem


def with_orders(problem: Problem, changed: Mapping[int, Order]) -> Problem:
    """The orders at these indices replaced."""
    orders = tuple(changed.get(index, order) for index, order in enumerate(problem.orders))
    horizon = max([problem.horizon, *(order.due for order in changed.values())])
    return replace(problem, orders=orders, horizon=horizon)


def only_orders(problem: Problem, kept: Sequence[int]) -> Problem:
    """Just these orders, which ascend and include every order that is in a fixed batch."""
    position = {old: new for new, old in enumerate(kept)}
    fixed = tuple(
        batch._replace(lots=tuple(lot._replace(order=position[lot.order]) for lot in batch.lots))
        for batch in problem.fixed
    )
    return replace(problem, orders=tuple(problem.orders[index] for index in kept), fixed=fixed)


def without_wait_limits(item: Item) -> Item:
    return replace(item, route=tuple(replace(step, max_wait=None) for step in item.route))


def completions(batches: Iterable[Batch]) -> dict[int, int]:
    """By order, when the last of these batches that holds it ends."""
    ends: dict[int, int] = {}
    for batch in batches:
        for lot in batch.lots:
            ends[lot.order] = max(ends.get(lot.order, batch.end), batch.end)
    return ends
