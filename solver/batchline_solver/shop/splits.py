"""Orders that go on under other ids: split, merged or renamed."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import TypeAlias

from msgspec.structs import replace

from batchline_solver.shop.agenda import reindex
from batchline_solver.shop.events import OrdersSplit
from batchline_solver.shop.notices import contradict
from batchline_solver.shop.state import (
    NOTHING,
    Load,
    LoadState,
    Lot,
    Order,
    OrderState,
    Parts,
    Shop,
    Terms,
)
from batchline_solver.shop.stock import Stock, stock_of, total

# For one old order: each heir with the parts that it got, the furthest first.
_Shares: TypeAlias = list[tuple[str, list[Parts]]]


def split_orders(shop: Shop, event: OrdersSplit) -> None:
    """Each heir gets its share of the parts and the lots, as if it had always had them.

    An import of the heirs' terms must follow, and makes their parts match their quantities.
    """
    for name in event.heirs.keys() - shop.orders.keys():
        contradict(shop, f"Order {name} is said to be split, but was not in the book then.")
    sources = {name: shop.orders.pop(name) for name in event.heirs if name in shop.orders}
    shares = {
        name: _share_parts(shop, name, source, {h: event.terms[h] for h in event.heirs[name]})
        for name, source in sources.items()
    }
    for name in sources.keys() - shop.orders.keys():
        terms = replace(sources[name].terms, quantity=NOTHING, booked=None, state=OrderState.CLOSED)
        shop.orders[name] = Order(terms, (), terms, closed_at=shop.now)
    for name in sources:
        shop.orders[name] = replace(shop.orders[name], heirs=event.heirs[name])
    loads = sorted(shop.loads.values(), key=lambda load: (load.start, load.id))
    loads = [load for load in loads if _touches(load, shares)]
    expected, planned = _Dealer(shares), _Dealer(shares)
    for load in loads:
        if load.state is LoadState.RUNNING:
            load = replace(load, lots=_held_lots(load, shares))
        elif load.state is LoadState.WAITING:
            run = load.planned and replace(load.planned, lots=planned.deal(load.planned.lots))
            load = replace(load, lots=expected.deal(load.lots), planned=run)
        shop.loads[load.id] = load
    reindex(shop)


def _share_parts(shop: Shop, name: str, source: Order, heirs: Mapping[str, Terms]) -> _Shares:
    stock, shares = Stock(source.parts), []
    rooms = {heir: _room(shop.orders.get(heir), terms) for heir, terms in heirs.items()}
    # Parts that were booked under the old id stay with it, unless the heirs count them too.
    left_behind = (source.terms.booked or NOTHING) - sum(
        t.booked or NOTHING for t in heirs.values()
    )
    stock.take(min(left_behind, total(stock.parts) - sum(rooms.values())))
    for number, (heir, terms) in enumerate(heirs.items(), start=1):
        parts = stock.take(None if number == len(heirs) else rooms[heir])
        shares.append((heir, parts))
        _inherit(shop, heir, terms, parts, source, keeps_id=heir == name, is_only=len(heirs) == 1)
        if len(heirs) == 1 and heir != name:
            former = (*shop.orders[heir].former_ids, *source.former_ids, name)
            shop.orders[heir] = replace(shop.orders[heir], former_ids=former)
    return shares


def _inherit(
    shop: Shop,
    name: str,
    terms: Terms,
    parts: list[Parts],
    source: Order,
    *,
    keeps_id: bool,
    is_only: bool,
) -> None:
    """A new heir keeps the planner's edits; that of the quantity only if it is the whole order."""
    heir = shop.orders.get(name)
    is_renamed = is_only and heir is None and total(parts) == source.terms.quantity
    if heir is None or heir.terms.item != terms.item:
        is_held = source.terms.state is OrderState.ON_HOLD and "state" in source.edits
        lapsed = {"state": not is_held, "quantity": not is_renamed}
        edits = frozenset(field for field in source.edits if not lapsed.get(field))
        state = OrderState.ON_HOLD if is_held else OrderState.OPEN
        own_terms = replace(source.terms, item=source.terms.item or terms.item, booked=None)
        last = replace(source.imported or own_terms, state=OrderState.OPEN)
        heir = Order(replace(own_terms, state=state), (), last, edits, created=shop.now)
        heir = replace(heir, has_changed=source.has_changed, is_ahead=source.is_ahead)
        heir = replace(heir, created=source.created) if keeps_id else heir
    own = Stock(heir.parts)
    # Where the split is told only after the heir was imported, its own new parts make way.
    own.take(total([*own.parts, *parts]) - terms.quantity, lambda each: not each.next_step)
    own.add(parts)
    quantity, imported = total(own.parts), heir.imported
    if imported and not is_renamed:
        imported = replace(imported, quantity=quantity)
    shop.orders[name] = replace(
        heir,
        terms=replace(heir.terms, quantity=quantity),
        imported=imported,
        target=heir.target or source.target,
    )
    with stock_of(shop, name) as stock:
        stock.parts = own.parts


def _room(heir: Order | None, terms: Terms) -> Decimal:
    """How many parts the heir can take."""
    own = heir.parts if heir else ()
    room = terms.quantity - total(own)
    return room if room > 0 else terms.quantity - total(parts for parts in own if parts.next_step)


def _touches(load: Load, shares: Mapping[str, _Shares]) -> bool:
    lots = (*load.lots, *(load.planned.lots if load.planned else ()))
    return any(lot.order in shares for lot in lots)


def _held_lots(load: Load, shares: Mapping[str, _Shares]) -> tuple[Lot, ...]:
    def owners(lot: Lot) -> Iterator[tuple[str, Decimal]]:
        for heir, parts in shares[lot.order]:
            inside = (each for each in parts if each.load == load.id)
            yield heir, total(each for each in inside if each.done == lot.step or each.is_riding)

    return _regrouped(load.lots, shares, owners)


class _Dealer:
    """Deals lots to the heirs, load by load. Parts enter each step in the order of their shares."""

    def __init__(self, shares: Mapping[str, _Shares]) -> None:
        self._shares = shares
        self._dealt: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)

    def deal(self, lots: tuple[Lot, ...]) -> tuple[Lot, ...]:
        return _regrouped(lots, self._shares, self._owners)

    def _owners(self, lot: Lot) -> Iterator[tuple[str, Decimal]]:
        first, begin = self._dealt[lot.order, lot.step], NOTHING
        self._dealt[lot.order, lot.step] = last = first + lot.quantity
        for heir, parts in self._shares[lot.order]:
            end = begin + total(each for each in parts if each.next_step <= lot.step)
            yield heir, min(last, end) - max(first, begin)
            begin = end


def _regrouped(
    lots: tuple[Lot, ...],
    shares: Mapping[str, _Shares],
    owners: Callable[[Lot], Iterator[tuple[str, Decimal]]],
) -> tuple[Lot, ...]:
    amounts: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for lot in lots:
        for order, amount in owners(lot) if lot.order in shares else [(lot.order, lot.quantity)]:
            amounts[order, lot.step] += max(NOTHING, amount)
    return tuple(Lot(*key, amount) for key, amount in amounts.items() if amount)
