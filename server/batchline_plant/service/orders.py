"""Reads the order book, and takes a planner's own orders and edits."""

from collections import defaultdict
from decimal import Decimal
from heapq import merge
from itertools import groupby
from typing import Any

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.errors import RefusedError
from batchline_plant.service import fields
from batchline_plant.service.imports import check_room, recalled
from batchline_plant.service.inputs import check_inputs
from batchline_plant.service.live_outlooks import LiveOutlooks
from batchline_plant.service.paging import Page
from batchline_plant.service.record import Record
from batchline_plant.service.terms import EDITABLE, STATES, read_id, read_terms, terms_message
from batchline_plant.store.journal import NewEvent
from batchline_plant.store.past import PastOrder
from batchline_solver.shop import events
from batchline_solver.shop.state import Moment, Order, OrderState

_MASKED = {f"terms.{name}": field for name, field in EDITABLE.items()}


def get_order(record: Record, request: rpc.GetOrderRequest) -> rpc.GetOrderResponse:
    """The order as it stands."""
    name, found = _find(record, request.name, "name")
    return rpc.GetOrderResponse(order=_message(record, name, found))


def list_orders(record: Record, request: rpc.ListOrdersRequest) -> rpc.ListOrdersResponse:
    """Only a list of the closed ones looks into the past."""
    if request.state not in pb.OrderState.values():
        raise refusal("state", "is not a state of an order", "UNKNOWN_ENUM_VALUE")
    page, shop = Page(request, str), record.shop
    after = page.after or ""

    def is_wanted(name: str) -> bool:
        if name not in shop.orders:
            return True
        state = _state(PastOrder(order := shop.orders[name], shop.items.get(order.terms.item)))
        return state == request.state if request.state else state != pb.ORDER_STATE_CLOSED

    names = sorted(name for name in shop.orders if name > after)
    if request.state == pb.ORDER_STATE_CLOSED:
        old = record.journal.past.order_names(after, page.size + 1 + len(names))
        names = [name for name, _ in groupby(merge(names, old))]
    names, token = page.of(filter(is_wanted, names), str)
    found, outlooks = record.orders(names), LiveOutlooks(record)
    orders = (_message(record, name, found[name], outlooks) for name in names)
    return rpc.ListOrdersResponse(orders=orders, next_page_token=token)


def create_order(record: Record, request: rpc.CreateOrderRequest) -> rpc.CreateOrderResponse:
    """An id is never used twice, even after its order is closed."""
    errors = record.context.errors()
    name = read_id(request.terms, "terms", errors)
    terms = read_terms(request.terms, "terms", record.model, errors)
    check_inputs(record, {name: ("terms", terms)}, errors)
    errors.raise_if_any()
    check_new(record, name, "terms")
    record.append([edit_event(record, events.OrderEdited(record.now, name, terms), record.now)])
    return rpc.CreateOrderResponse(order=_message(record, name, record.orders([name])[name]))


def update_order(record: Record, request: rpc.UpdateOrderRequest) -> rpc.UpdateOrderResponse:
    """The terms that result must be valid as a whole."""
    name, found = _find(record, request.order.name, "order.name")
    fields.check_etag(request.order.etag, _etag(found.order), "order.etag", f"order {quote(name)}")
    errors, order = record.context.errors(), found.order
    to_set = fields.masked(request.update_mask, _MASKED, "updateMask", errors)
    to_reset = fields.masked(request.reset_mask, _MASKED, "resetMask", errors)
    if not (request.update_mask.paths or request.reset_mask.paths):
        errors.missing("updateMask", "is required, unless resetMask is given")
    if to_set & to_reset:
        errors.add("resetMask", "names a field that updateMask names", "CONFLICTING_FIELDS")
    errors.raise_if_any()
    values = _values(terms_message(name, order.terms))
    values.pop("progress", None)  # it was true when it was stated
    imported = terms_message(name, order.imported or order.terms)
    for paths, source in (to_set, _values(request.order.terms)), (to_reset, _values(imported)):
        values |= {field: source.get(field) for path in paths for field in [path.split(".")[1]]}
    terms = read_terms(pb.OrderTerms(**values), "order.terms", record.model, errors)
    check_inputs(record, {name: ("order.terms", terms)}, errors)
    errors.raise_if_any()
    if order.closed_at is not None and terms.state is not OrderState.CLOSED:
        check_room(record, _open_count(record) + 1, "order")
    sets, resets = (frozenset(_MASKED[path] for path in paths) for paths in (to_set, to_reset))
    edit = events.OrderEdited(record.now, name, terms, sets, resets)
    notices = record.append([edit_event(record, edit, record.now)])
    changed = _message(record, name, record.orders([name])[name])
    return rpc.UpdateOrderResponse(order=changed, notices=notices)


def check_new(record: Record, name: str, path: str) -> None:
    """Refuses a new order whose id is taken, or for which there is no room."""
    if record.order(name):
        raise RefusedError("ORDER_EXISTS", f"the plant has an order {quote(name)} already")
    check_room(record, _open_count(record) + 1, path)


def edit_event(record: Record, edit: events.OrderEdited, time: Moment) -> NewEvent:
    """An edit as the journal has it. With no fields, it adds the order."""
    name, facts = edit.order, recalled(time, record.orders([edit.order]))
    facts.append(edit)
    if edit.terms.progress if not (edit.fields or edit.resets) else "progress" in edit.fields:
        facts.append(events.ProgressStated(time, name, edit.terms.progress))
    lists = {"Set": edit.fields, "Given back to the ERP": edit.resets}
    done = [f"{what}: {', '.join(sorted(names))}." for what, names in lists.items() if names]
    text = f"Order {name} was edited. {' '.join(done)}" if done else f"Order {name} was added."
    return NewEvent(pb.EVENT_KIND_ORDER_EDITED, time, facts, pb.Event(message=text), order=name)


def _values(terms: pb.OrderTerms) -> dict[str, Any]:
    return {field.name: value for field, value in terms.ListFields()}


def _open_count(record: Record) -> int:
    return sum(order.closed_at is None for order in record.shop.orders.values())


def _find(record: Record, resource: str, path: str) -> tuple[str, PastOrder]:
    _, name = fields.plant_id_in(resource, path, "orders")
    if (found := record.order(name)) is None:
        raise RefusedError("ORDER_NOT_FOUND", f"the plant has no order {quote(name)}")
    return name, found


def _etag(order: Order) -> str:
    return fields.etag_of(order.terms, order.imported, sorted(order.edits))


def _state(found: PastOrder) -> "pb.OrderState.ValueType":
    state = found.order.terms.state
    is_finished = state is OrderState.OPEN and found.is_finished
    return pb.ORDER_STATE_FINISHED if is_finished else STATES[state]


def _message(
    record: Record, name: str, found: PastOrder, outlooks: LiveOutlooks | None = None
) -> pb.PlantOrder:
    order, outlook = found.order, (outlooks or LiveOutlooks(record)).of(name, found)
    message = pb.PlantOrder(
        name=f"{record.row.name}/orders/{name}",
        terms=terms_message(name, order.terms),
        etag=_etag(order),
        imported_terms=terms_message(name, order.imported) if order.imported else None,
        edited_fields=[field for field, ours in EDITABLE.items() if ours in order.edits],
        state=_state(found),
        outlook=outlook,
    )
    if outlook and outlook.HasField("completion_time"):
        message.completion_time.CopyFrom(outlook.completion_time)
    places: defaultdict[tuple[int, str, Moment | None, bool], Decimal] = defaultdict(Decimal)
    for parts in order.parts:
        since = parts.since if parts.done else None
        places[parts.done, parts.load, since, parts.is_assumed] += parts.quantity
    for (done, load, since, assumed), quantity in places.items():
        text, when = fields.quantity_text(quantity), fields.timestamp(since)
        message.parts.add(
            steps_done=done, quantity=text, load=load, since_time=when, assumed=assumed
        )
    return message
