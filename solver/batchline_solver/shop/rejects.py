"""Scrap and rework: parts go back along their route, or leave the order."""

from msgspec.structs import replace

from batchline_solver.shop.events import PartsRejected
from batchline_solver.shop.expected_lots import amount_in, strike, strike_surplus
from batchline_solver.shop.notices import contradict, load_text, parts_text
from batchline_solver.shop.state import Lot, Parts, Shop
from batchline_solver.shop.stock import mark_changed, stock_of, total


def reject(shop: Shop, event: PartsRejected) -> None:
    """They are the named load's own parts, or else the last that went through the step."""
    name, step = event.order, event.step
    if name not in shop.orders:
        contradict(shop, f"Parts of order {name} are rejected, but it was not in the book then.")
        return
    load = shop.loads.get(event.load)

    def is_own(parts: Parts) -> bool:
        is_or_was_in = bool(event.load) and event.load in (parts.load, parts.last_load)
        return is_or_was_in and parts.done >= step and not parts.is_riding

    def likeliest(parts: Parts) -> tuple[bool, int, bool, bool, int]:
        is_booked = step in parts.booked_steps
        return not is_own(parts), parts.next_step, bool(parts.load), is_booked, -parts.since

    most = event.quantity
    if load and (held := amount_in(load.lots, name, step)):
        most = min(most, held - amount_in(load.rejected, name, step))
    with stock_of(shop, name) as stock:
        taken = stock.take(most, lambda parts: parts.next_step > step or is_own(parts), likeliest)
        for parts in taken:
            ahead = [
                other
                for other in stock.parts
                if other.done >= parts.next_step or (parts.load and other.load == parts.load)
            ]
            for later in range(max(parts.next_step, step + 1), len(shop.route_of(name))):
                first = total(other for other in ahead if other.next_step <= later)
                strike(shop, name, later, parts.quantity, after=first)
        stock.add(_sent_back(shop, parts, event) for parts in taken if not event.ship_short)
    mark_changed(shop, name)
    if load and taken:
        lot = Lot(name, step, total(taken))
        shop.loads[load.id] = replace(shop.loads[load.id], rejected=(*load.rejected, lot))
    if event.ship_short and taken:
        order = shop.orders[name]
        terms = replace(order.terms, quantity=total(order.parts))
        shop.orders[name] = replace(order, terms=terms, edits=order.edits | {"quantity"})
        strike_surplus(shop, name)
    if total(taken) < event.quantity:
        lost, found = (parts_text(shop, name, n) for n in (event.quantity, total(taken)))
        where = f"were left in {load_text(shop, load)}" if load else "came that far"
        rest = (
            f"only {found} {where}. Only those count" if taken else f"none {where}, so none count"
        )
        text = f"Order {name} is said to have lost {lost} at step {step + 1}, but {rest}."
        contradict(shop, text, load or [name])


def _sent_back(shop: Shop, parts: Parts, event: PartsRejected) -> Parts:
    """New material can start at once. Parts for rework stay in their load until it ends."""
    if event.is_scrap:
        return Parts(0, parts.quantity, shop.now, is_remake=True)
    step = event.redo_from
    return Parts(
        step,
        parts.quantity,
        shop.now,
        load=parts.load,
        is_riding=bool(parts.load),
        reported=step,
        booked_steps=frozenset(booked for booked in parts.booked_steps if booked < step),
    )
