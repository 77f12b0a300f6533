"""Whether the orders that another is assembled from are ready."""

from collections.abc import Iterator

from msgspec.structs import replace

from batchline_solver.shop.state import LONG_AGO, Input, Moment, OrderState, Shop


def inputs_of(shop: Shop, name: str) -> Iterator[Input]:
    """An input that was split or renamed stands for the orders that it went into."""
    for needed in shop.orders[name].terms.inputs:
        names, seen = [needed.order], {needed.order}
        for each in names:
            heirs = shop.orders[each].heirs if each in shop.orders else ()
            names += (heir for heir in heirs if heir not in seen)
            seen.update(heirs)
        yield from (replace(needed, order=each) for each in names if each != name)


def is_made(shop: Shop, name: str) -> bool:
    """An order that is closed, or so old that the shop has forgotten it, holds up no other."""
    order = shop.orders.get(name)
    return order is None or order.terms.state is OrderState.CLOSED or shop.is_finished(name)


def made_at(shop: Shop, name: str) -> Moment | None:
    """When its last part ended, as far as that is known. None if it is not made."""
    if not is_made(shop, name):
        return None
    parts, steps = shop.orders[name].parts if name in shop.orders else (), shop.steps_of(name)
    return max((each.since for each in parts if each.done == steps), default=LONG_AGO)


def awaits(shop: Shop, name: str, step: int) -> bool:
    """Whether the order has parts that have yet to enter the step."""
    return any(parts.next_step <= step for parts in shop.orders[name].parts)


def late_input(shop: Shop, name: str, step: int, start: Moment) -> str | None:
    """The id of an input that keeps the order's step from starting then."""
    for needed in inputs_of(shop, name):
        made = made_at(shop, needed.order)
        if needed.step == step and (made is None or made + needed.min_wait > start):
            return needed.order
    return None
