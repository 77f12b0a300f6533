"""What follows from orders being the inputs of others, their *consumers*."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

from batchline_solver.model.orders import Input, Order


def consumers_of(orders: Sequence[Order]) -> list[tuple[Input, ...]]:
    """By order, the inputs that name it, each with the order that it feeds in its place."""
    found: dict[int, list[Input]] = {}
    for index, order in enumerate(orders):
        for each in order.inputs:
            found.setdefault(each.order, []).append(each._replace(order=index))
    return [tuple(found[index]) if index in found else () for index in range(len(orders))]


def linked_first(
    sequence: Iterable[int], links: Sequence[Sequence[Input]], done: Container[int] = ()
) -> list[int]:
    """The sequence, with each order after all that its `links` lead to and that is not `done`."""
    listed: dict[int, None] = {}
    for first in sequence:
        path = [] if first in listed else [(first, iter(links[first]))]
        while path:
            order, others = path[-1]
            other = next((o for o, _, _ in others if o not in listed and o not in done), None)
            if other is None:
                listed[order] = None
                path.pop()
            else:
                path.append((other, iter(links[other])))
    return list(listed)


def with_derived_dues(orders: Sequence[Order]) -> tuple[Order, ...]:
    """Each order that has no date of its own gets the earliest of its consumers."""
    undated = [index for index, order in enumerate(orders) if not order.is_dated]
    changed, consumers = list(orders), consumers_of(orders) if undated else []
    for index in linked_first(undated, consumers):
        if not orders[index].is_dated and consumers[index]:
            due = min(changed[each.order].due for each in consumers[index])
            changed[index] = replace(orders[index], due=due)
    return tuple(changed)
