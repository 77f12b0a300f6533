"""Takes the past out of a shop, so that it stays the size of its open orders."""

from typing import NamedTuple

from msgspec.structs import replace

from batchline_solver.shop.state import Load, LoadState, Moment, Notice, Order, Shop, Span


class Past(NamedTuple):
    """What a shop has forgotten."""

    loads: list[Load]  # that have ended
    orders: dict[str, Order]  # that are closed
    notices: list[Notice]
    breakdowns: list[tuple[str, Span]]  # each with its machine


def forget(shop: Shop, *, ended: Moment, closed: Moment, withdrawn: Moment) -> Past:
    """Drops what had ended, was closed or was withdrawn by these times. Notices go with loads."""
    past = Past([], {}, [notice for notice in shop.notices if notice.time <= ended], [])
    shop.notices = [notice for notice in shop.notices if notice.time > ended]
    busy: set[str] = set()
    for load in list(shop.loads.values()):
        if load.state is LoadState.RUNNING:
            busy.update(load.orders)
        elif load.state is LoadState.WITHDRAWN and load.end <= withdrawn:
            del shop.loads[load.id]
        elif load.state in (LoadState.DONE, LoadState.STOPPED) and load.end <= ended:
            past.loads.append(shop.loads.pop(load.id))
    for name, order in list(shop.orders.items()):
        if order.closed_at is not None and order.closed_at <= closed and name not in busy:
            past.orders[name] = shop.orders.pop(name)
    for name, machine in list(shop.machines.items()):
        if over := [span for span in machine.breakdowns if span.end <= ended]:
            past.breakdowns.extend((name, span) for span in over)
            shop.machines[name] = replace(machine, breakdowns=machine.breakdowns[len(over) :])
    return past
