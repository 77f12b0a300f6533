"""Parts that are done stay in their machine, and block it while the storage has no room."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from batchline_solver.shop.state import NOTHING, Load, OrderState, Parts, Shop


def holders(shop: Shop) -> dict[str, str]:
    """By load that has ended, the machine that may still hold its parts."""
    idle = ((name, machine) for name, machine in shop.machines.items() if not machine.load)
    return {machine.last_load: name for name, machine in idle if machine.last_load}


def holder_of(shop: Shop, order: str, parts: Parts, by_load: dict[str, str]) -> str | None:
    """The machine that these parts wait in, if any. `by_load` is what `holders` gives."""
    name, route = by_load.get(parts.last_load), shop.route_of(order)
    if name is None or parts.load or not 0 < parts.done < len(route):
        return None
    machine = shop.machines[name]
    is_inside = parts.since == machine.free_since and route[parts.done - 1].stage == machine.stage
    return name if is_inside else None


def blocking_order(shop: Shop, load: Load, leaving_in: Iterable[Load]) -> str | None:
    """The id of an order whose parts leave no room to empty the load's machine.

    The loads `leaving_in` start at the same time, and take parts away.
    """
    machine = shop.machines[load.machine]
    if machine.storage is None or not machine.last_load:
        return None
    leaving: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for lot in (lot for each in leaving_in for lot in each.lots):
        leaving[lot.order, lot.step] += lot.quantity
    by_load, room, blocker = holders(shop), NOTHING, None
    for name, parts in _waiting_after(shop, machine.stage):
        gone = min(parts.quantity, leaving[name, parts.done])
        leaving[name, parts.done] -= gone
        holder = holder_of(shop, name, parts, by_load)
        if gone < parts.quantity and holder in (None, load.machine):
            room += (parts.quantity - gone) * shop.route_of(name)[parts.done - 1].room
            blocker = name if holder else blocker
    return blocker if room > machine.storage else None


def _waiting_after(shop: Shop, stage: str) -> Iterator[tuple[str, Parts]]:
    """Each order's parts in the order in which they go on. Those of held orders are set aside."""
    for name, order in shop.orders.items():
        route = shop.route_of(name) if order.terms.state is OrderState.OPEN else ()
        for parts in order.parts:
            is_waiting = not parts.load and 0 < parts.done < len(route)
            if is_waiting and route[parts.done - 1].stage == stage:
                yield name, parts
