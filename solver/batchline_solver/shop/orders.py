"""The order book: an ERP's terms, a planner's edits over them, and parts to match the quantity."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from msgspec.structs import replace

from batchline_solver.shop import routes
from batchline_solver.shop.events import OrderEdited, OrdersImported, OrdersRecalled
from batchline_solver.shop.expected_lots import strike, strike_surplus
from batchline_solver.shop.likely_splits import point_out_splits
from batchline_solver.shop.notices import assume, contradict, parts_text, tell
from batchline_solver.shop.progress import book_total
from batchline_solver.shop.state import NoticeKind, Order, OrderState, Parts, Shop, Terms
from batchline_solver.shop.stock import mark_changed, stock_of, total
from batchline_solver.support.wording import name_orders


def recall(shop: Shop, event: OrdersRecalled) -> None:
    """What the shop still knows of an order is newer."""
    forgotten = {name: order for name, order in event.orders.items() if name not in shop.orders}
    shop.orders.update(forgotten)
    routes.reroute(shop, {n: item.route for n, item in event.items.items() if n in forgotten})


def import_orders(shop: Shop, event: OrdersImported) -> None:
    """A planner's value stays, until the ERP's own value for that field changes."""
    gone = {
        name: replace(order.imported or order.terms, state=OrderState.CLOSED)
        for name in event.gone
        if (order := shop.orders.get(name))
    }
    before: dict[str, Order | None] = {}
    for name, terms in (gone | event.orders).items():
        old = shop.orders.get(name)
        if old and old.imported == terms and total(old.parts) == old.terms.quantity:
            continue
        before[name] = old
        if old is None or _is_another_order(shop, name, old, terms):
            _begin(shop, name, terms, imported=terms)
            continue
        last = old.imported or old.terms
        outdated = {field for field in old.edits if getattr(last, field) != getattr(terms, field)}
        _mention_replaced(shop, name, outdated, terms)
        shop.orders[name] = replace(old, imported=terms, edits=old.edits - outdated)
        _set_terms(shop, name, _with(terms, old.terms, old.edits - outdated))
    point_out_splits(shop, before)
    targets = ((name, shop.orders[name].target) for name in before if name in gone)
    if left := [name for name, target in targets if target and target.completion is not None]:
        text = f"No longer listed, so taken as shipped, cancelled or held: {name_orders(left)}."
        tell(shop, NoticeKind.ORDERS_LEFT, text, left)


def edit_order(shop: Shop, event: OrderEdited) -> None:
    """An order that the shop does not have is the planner's own."""
    name, old = event.order, shop.orders.get(event.order)
    if old is None:
        _begin(shop, name, event.terms, imported=None)
        return
    terms = _with(
        _with(old.terms, old.imported or old.terms, event.resets), event.terms, event.fields
    )
    shop.orders[name] = replace(old, edits=(old.edits - event.resets) | event.fields)
    _set_terms(shop, name, terms)


def _with(terms: Terms, other: Terms, fields: Iterable[str]) -> Terms:
    return replace(terms, **{field: getattr(other, field) for field in fields})


def _begin(shop: Shop, name: str, terms: Terms, imported: Terms | None) -> None:
    """Parts that an earlier order of this id has in a load no longer count, though it runs on."""
    if old := shop.orders.get(name):
        for step in range(len(shop.route_of(name))):
            strike(shop, name, step, old.terms.quantity)
        _forget_planned_lots(shop, name)
    parts = (Parts(0, terms.quantity),) if terms.quantity else ()
    closed_at = shop.now if terms.state is OrderState.CLOSED else None
    shop.orders[name] = Order(
        terms, parts, imported, closed_at=closed_at, created=shop.now, has_changed=True
    )
    if terms.booked:
        book_total(shop, name, terms.booked)


def _forget_planned_lots(shop: Shop, name: str) -> None:
    for load in (shop.loads[each] for each in shop.loads_of.get(name, ()) if each in shop.loads):
        if load.planned:
            lots = tuple(lot for lot in load.planned.lots if lot.order != name)
            shop.loads[load.id] = replace(load, planned=replace(load.planned, lots=lots))


def _is_another_order(shop: Shop, name: str, old: Order, terms: Terms) -> bool:
    """Whether the id has passed to new work, which starts from its first step."""
    last = old.imported or old.terms
    is_back = last.state is OrderState.CLOSED and terms.state is not OrderState.CLOSED
    if last.item and terms.item not in (last.item, old.terms.item):
        if is_back or not (old.target or any(parts.next_step for parts in old.parts)):
            return True
        text = f"Order {name} was for {last.item} and is now for {terms.item}, so it starts anew."
        contradict(shop, text, [name])
        return True
    if is_back and old.heirs and not old.parts:
        text = (
            f"Order {name} went on as {name_orders(old.heirs)}, and is listed again. It starts "
            "from its first step; if it is the same work, give it as their merge."
        )
        contradict(shop, text, [name, *old.heirs])
        return True
    if not is_back or not any(parts.next_step for parts in old.parts):
        return False
    if shop.is_finished(name) and last.due is not None and terms.due not in (None, last.due):
        text = f"Order {name} was finished and closed, and is back with another due date."
        contradict(shop, f"{text} It is planned as a new order.", [name])
        return True
    state = "is finished" if shop.is_finished(name) else "goes on from where its parts were"
    assume(shop, f"Order {name} is listed again, and {state}.", [name])
    return False


def _mention_replaced(shop: Shop, name: str, fields: set[str], terms: Terms) -> None:
    mine = shop.orders[name].terms
    for field in sorted(f for f in fields if getattr(mine, f) != getattr(terms, f)):
        what = field.replace("_", " ")
        text = (
            f"The {what} of order {name} has changed at its source, and replaces the one set here."
        )
        tell(shop, NoticeKind.EDIT_REPLACED, text, [name])


def _set_terms(shop: Shop, name: str, terms: Terms) -> None:
    old, route = shop.orders[name], shop.route_of(name)
    is_closed = terms.state is OrderState.CLOSED
    closed_at = (shop.now if old.closed_at is None else old.closed_at) if is_closed else None
    shop.orders[name] = replace(old, terms=terms, closed_at=closed_at)
    if terms.item != old.terms.item:
        routes.reroute(shop, {name: route})
    if (terms.item, terms.state) != (old.terms.item, old.terms.state):
        mark_changed(shop, name)
    _fit_quantity(shop, name)
    if terms.booked != old.terms.booked or (terms.booked and terms.quantity != old.terms.quantity):
        book_total(shop, name, terms.booked or Decimal(0))


def _fit_quantity(shop: Shop, name: str) -> None:
    order, steps = shop.orders[name], shop.steps_of(name)
    had, wanted = total(order.parts), order.terms.quantity
    if had == wanted:
        return
    # Where shipped parts leave the quantity unannounced, too few must never be made.
    ships = order.terms.booked is None

    def first_to_go(parts: Parts) -> tuple[bool, bool, int, int]:
        is_idle_remake = parts.is_remake and not parts.next_step
        return (
            not is_idle_remake,
            not (ships and parts.done == steps),
            parts.next_step,
            -parts.since,
        )

    fates: defaultdict[str, Decimal] = defaultdict(Decimal)
    with stock_of(shop, name) as stock:
        stock.add([Parts(0, wanted - had)])
        for parts in stock.take(had - wanted, key=first_to_go):
            fates[_fate(parts, steps, ships)] += parts.quantity
    mark_changed(shop, name)
    strike_surplus(shop, name)
    if shop.is_open(name) and any(parts.next_step for parts in order.parts):
        now, then = (parts_text(shop, name, amount) for amount in (wanted, had))
        which = ", and ".join(f"{parts_text(shop, name, n)} {fate}" for fate, n in fates.items())
        rest = f"Taken off: {which}" if fates else "The new ones start from step 1"
        assume(shop, f"Order {name} is now for {now}, not {then}. {rest}.", [name])


def _fate(parts: Parts, steps: int, ships: bool) -> str:
    if not parts.next_step:
        return "as scrap" if parts.is_remake else "as not begun"
    if parts.done == steps:
        return "as finished and shipped" if ships else "as finished and left over"
    where = "in" if parts.next_step > parts.done else "after"
    return f"as scrapped or cancelled {where} step {parts.next_step}"
