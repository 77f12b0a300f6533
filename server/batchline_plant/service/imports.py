"""ImportOrders: works out what an ERP's book changes, and stores only that."""

from collections.abc import Mapping, Sequence

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.replan_pb2 import Split
from batchline_plant.errors import RefusedError
from batchline_plant.limits import ROOM_FOR_CLOSED
from batchline_plant.service.inputs import check_inputs
from batchline_plant.service.record import Record
from batchline_plant.service.terms import read_id, read_terms
from batchline_plant.store.journal import NewEvent
from batchline_plant.store.past import PastOrder
from batchline_solver.engine.limits import LIMIT_EXCEEDED
from batchline_solver.messages.errors import SLOW_TO_READ, Errors
from batchline_solver.shop import events
from batchline_solver.shop.state import Moment, OrderState, Terms
from batchline_solver.support.wording import name_orders


def import_orders(
    record: Record, request: rpc.ImportOrdersRequest, path: str = "orders"
) -> rpc.ImportOrdersResponse:
    """Sending the same again changes nothing, and adds no event."""
    check_room(record, len(request.orders) // ROOM_FOR_CLOSED, path)
    errors, shop = record.context.errors(), record.shop
    listed, closed = _read_book(record, request.orders, path, errors)
    named = [name for split in request.splits for name in (split.order, *split.into)]
    known = record.orders([*listed, *named])
    heirs = _read_splits(request.splits, listed, known, errors)
    errors.raise_if_any()
    imported = {name: each.order.imported for name, each in known.items()}
    inherited = {
        name: listed.get(name) or imported[name] or known[name].order.terms
        for names in heirs.values()
        for name in names
    }
    changed = {name: terms for name, terms in listed.items() if imported.get(name) != terms}
    if request.whole_book:
        closed += [n for n, order in shop.orders.items() if order.imported and n not in listed]
    gone = [name for name in dict.fromkeys(closed) if not _is_closed(record, name)]
    gone = [name for name in gone if name not in heirs and name not in inherited]
    closing = [n for n, terms in changed.items() if terms.state is OrderState.CLOSED]
    closing = [*gone, *(name for name in closing if not _is_closed(record, name))]
    if not (request.confirm_closing or request.validate_only):
        made = {name for name, terms in changed.items() if (terms.booked or 0) >= terms.quantity}
        _check_closing(record, [name for name in closing if name not in made], not request.orders)
    added = [name for name in changed if name not in known]
    still_open = sum(order.closed_at is None for order in shop.orders.values())
    check_room(record, still_open + len(added) - len(closing) if added else 0, path)
    closing += [name for name in heirs if name not in inherited and not _is_closed(record, name)]
    response = rpc.ImportOrdersResponse(
        added=added,
        changed=[n for n in changed | inherited if n in known and n not in closing],
        closed=closing,
    )
    touched = {*response.added, *response.changed, *response.closed}
    response.unchanged_count = sum(order.order_id not in touched for order in request.orders)
    if changed or gone or heirs:
        now, terms = record.now, changed | inherited
        facts = [*recalled(now, {n: known[n] for n in (*terms, *heirs) if n in known})]
        facts += [events.OrdersSplit(now, heirs, inherited)] if heirs else []
        facts.append(events.OrdersImported(now, terms, tuple(gone)))
        facts += [
            events.ProgressStated(now, name, new.progress)
            for name, new in changed.items()
            if is_progress_news(imported.get(name), new)
        ]
        detail = pb.Event(message=_summary(response, heirs))
        response.notices.extend(
            record.append([NewEvent(pb.EVENT_KIND_ORDERS_IMPORTED, now, facts, detail)])
        )
    return response


def check_room(record: Record, orders: int, path: str) -> None:
    """Refuses a book with so many orders that are not closed, if that is too many."""
    if orders > (most := record.context.limits.max_plant_orders):
        raise refusal(path, f"passes the limit max_plant_orders, {most:,}", LIMIT_EXCEEDED)


def recalled(now: Moment, orders: Mapping[str, PastOrder]) -> list[events.Event]:
    """The event that brings back any of these that are closed, since the shop forgets those."""
    closed = {name: each for name, each in orders.items() if each.order.closed_at is not None}
    items = {name: each.item for name, each in closed.items() if each.item}
    return (
        [events.OrdersRecalled(now, {n: e.order for n, e in closed.items()}, items)]
        if closed
        else []
    )


def is_progress_news(old: Terms | None, new: Terms) -> bool:
    """A single entry is for all that is left to make, so it follows the quantity and is no news."""
    before = old.progress if old and old.item == new.item else ()
    if len(before) == len(new.progress) == 1 and old and before[0].steps == new.progress[0].steps:
        rests = (t.progress[0].quantity == t.quantity - (t.booked or 0) for t in (old, new))
        if all(rests):
            return False
    return bool(new.progress) and new.progress != before


def _read_book(
    record: Record, orders: Sequence[pb.OrderTerms], path: str, errors: Errors
) -> tuple[dict[str, Terms], list[str]]:
    """The terms by id, and the ids of closed orders that have no terms of any use."""
    if len(orders) > SLOW_TO_READ:
        items = ((at, o.item) for at, o in enumerate(orders) if o.state != pb.ORDER_STATE_CLOSED)
        errors.refuse_unknown_items(items, path, record.model.items)
    listed: dict[str, Terms] = {}
    paths: dict[str, str] = {}
    closed: list[str] = []
    seen: set[str] = set()
    for index, message in enumerate(orders):
        seen.add(name := read_id(message, f"{path}[{index}]", errors, seen))
        if message.state != pb.ORDER_STATE_CLOSED:
            paths[name] = f"{path}[{index}]"
            listed[name] = read_terms(message, paths[name], record.model, errors)
        elif not _is_closed(record, name):
            doubts = record.context.errors()
            terms = read_terms(message, "", record.model, doubts)
            if doubts.count or terms.item != record.shop.orders[name].terms.item:
                closed.append(name)
            else:
                listed[name] = terms
    new = {name: (at, listed[name]) for name, at in paths.items()}
    check_inputs(record, new, errors, closed=seen - paths.keys())
    return listed, closed


def _is_closed(record: Record, name: str) -> bool:
    """As the ERP last had it. So is an order that the plant has never had."""
    order = record.shop.orders.get(name)
    return order is None or (order.imported or order.terms).state is OrderState.CLOSED


def _read_splits(
    splits: Sequence[Split],
    listed: Mapping[str, Terms],
    known: Mapping[str, PastOrder],
    errors: Errors,
) -> dict[str, tuple[str, ...]]:
    """Without those that have been made already."""
    heirs: dict[str, tuple[str, ...]] = {}
    seen: set[str] = set()
    for index, split in enumerate(splits):
        path = f"splits[{index}]"
        if split.order not in known:
            errors.unknown(f"{path}.order", "order", split.order, known)
            continue
        if split.order in seen:
            errors.add(f"{path}.order", "an earlier entry splits the same order", "DUPLICATE_ID")
        if not split.into:
            errors.missing(f"{path}.into", "needs at least one order")
        if len(set(split.into)) < len(split.into):
            errors.add(f"{path}.into", "names an order twice", "DUPLICATE_ID")
        seen.add(split.order)
        source = known[split.order].order
        for number, name in enumerate(split.into):
            terms = listed.get(name) or (known[name].order.terms if name in known else None)
            if terms is None:
                errors.unknown(f"{path}.into[{number}]", "order", name, listed)
            elif terms.item != source.terms.item:
                description = f"order {quote(name)} is not for item {quote(source.terms.item)}"
                errors.add(f"{path}.into[{number}]", description, "CONFLICTING_FIELDS")
        if source.parts and source.heirs != tuple(split.into):
            heirs[split.order] = tuple(split.into)
    return heirs


def _check_closing(record: Record, closing: Sequence[str], is_empty: bool) -> None:
    """An empty or partial export must not wipe out the book."""
    shop = record.shop
    if not closing:
        return
    unfinished = {
        name
        for name, order in shop.orders.items()
        if order.closed_at is None and not shop.is_finished(name)
    }
    lost = [name for name in closing if name in unfinished]
    if 2 * len(lost) > len(unfinished) and (len(lost) > 1 or is_empty):
        message = (
            f"this would close {len(lost):,} of the {len(unfinished):,} unfinished orders "
            f"({name_orders(lost)}); if that is meant, confirm it"
        )
        raise RefusedError("CONFIRMATION_NEEDED", message)


def _summary(response: rpc.ImportOrdersResponse, heirs: Mapping[str, Sequence[str]]) -> str:
    lists = {"New": response.added, "Changed": response.changed, "Closed": response.closed}
    sentences = [f"{what}: {name_orders(names)}." for what, names in lists.items() if names]
    if heirs:
        sentences.append(f"Split or merged: {name_orders(list(heirs))}.")
    return " ".join(sentences)
