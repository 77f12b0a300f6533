"""Keeps the lots of waiting loads in step with the parts that will still come to them.

A load that is assumed to run, or is reported without its contents, takes just what it expects.
"""

from decimal import Decimal

from msgspec.structs import replace

from batchline_solver.shop.state import NOTHING, Load, LoadState, Lot, Shop
from batchline_solver.shop.stock import total


def strike(shop: Shop, order: str, step: int, quantity: Decimal, after: Decimal = NOTHING) -> None:
    """The next so many parts at this step will not come, but for the first `after`."""
    for load in _waiting_loads(shop, order) if quantity > 0 else ():
        expected = amount_in(load.lots, order, step)
        share = min(quantity, max(NOTHING, expected - after))
        after, quantity = max(NOTHING, after - expected), quantity - share
        if share:
            lots = (
                replace(lot, quantity=lot.quantity - share)
                if (lot.order, lot.step) == (order, step)
                else lot
                for lot in load.lots
            )
            shop.loads[load.id] = replace(load, lots=tuple(lot for lot in lots if lot.quantity))


def strike_surplus(shop: Shop, order: str) -> None:
    """An order that has become smaller leaves its last loads."""
    lots = [lot for load in _waiting_loads(shop, order) for lot in load.lots if lot.order == order]
    for step in {lot.step for lot in lots}:
        coming = total(parts for parts in shop.orders[order].parts if parts.next_step <= step)
        strike(shop, order, step, amount_in(tuple(lots), order, step) - coming, after=coming)


def amount_in(lots: tuple[Lot, ...], order: str, step: int) -> Decimal:
    """How many parts of the order the lots have at the step."""
    return sum((lot.quantity for lot in lots if (lot.order, lot.step) == (order, step)), NOTHING)


def _waiting_loads(shop: Shop, order: str) -> list[Load]:
    loads = (shop.loads.get(name) for name in dict.fromkeys(shop.loads_of.get(order, ())))
    waiting = [load for load in loads if load and load.state is LoadState.WAITING]
    return sorted(waiting, key=lambda load: (load.start, load.id))
