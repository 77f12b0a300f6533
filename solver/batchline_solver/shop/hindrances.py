"""What rules out that a load which nobody reports on has started as planned."""

from collections.abc import Iterator
from decimal import Decimal

from batchline_solver.shop.agenda import downtime_under
from batchline_solver.shop.blocking import blocking_order
from batchline_solver.shop.inputs import late_input
from batchline_solver.shop.notices import load_text
from batchline_solver.shop.state import Load, LoadState, Lot, Shop
from batchline_solver.shop.stock import total, waits_for


def coming(shop: Shop, lot: Lot) -> Decimal:
    """The order's parts that have yet to enter the lot's step."""
    return total(parts for parts in shop.orders[lot.order].parts if parts.next_step <= lot.step)


def hindrance_to(shop: Shop, load: Load, lots: tuple[Lot, ...]) -> str | None:
    """As a clause. `lots` are those of the load's orders that are open."""
    if hindrance := _lacking(shop, load, lots):
        return hindrance
    if order := blocking_order(shop, load, _starting_with(shop, load)):
        return f"{load.machine} still held parts of order {order}, for which there was no room"
    return None


def _lacking(shop: Shop, load: Load, lots: tuple[Lot, ...]) -> str | None:
    machine = shop.machines.get(load.machine)
    if machine and machine.load:
        return f"{load_text(shop, shop.loads[machine.load])} had the machine"
    if machine is None:
        return f"the plant no longer has {load.machine}"
    for lot in lots:
        order = shop.orders[lot.order]
        there = total(filter(waits_for(lot.step), order.parts))
        if there < min(lot.quantity, coming(shop, lot)):
            return f"the parts of order {lot.order} were not there yet"
        if not lot.step and order.terms.release is not None and order.terms.release > load.start:
            return f"order {lot.order} was not released yet"
        if order.terms.inputs and (needed := late_input(shop, lot.order, lot.step, load.start)):
            return f"order {lot.order} was still waiting for its input {needed}"
    return None


def _starting_with(shop: Shop, load: Load) -> Iterator[Load]:
    """The load, and those that are to start at the same time and can. They may swap parts."""
    for other in shop.loads.values():
        if other.start == load.start and other.state is LoadState.WAITING and not other.missed:
            lots = tuple(lot for lot in other.lots if shop.is_open(lot.order))
            down = next(downtime_under(shop, other), None)
            if not (_lacking(shop, other, lots) or (down and down.start <= other.start)):
                yield other
