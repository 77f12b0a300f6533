"""Takes an ERP's orders into a plant's order book.

An order is closed only when the ERP says that it is done, cancelled or deleted. Its absence from an
answer closes nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from batchline.field_errors import quote
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as service
from batchline.v1.replan_pb2 import Split
from batchline_client.connectors.erp import Book, Order
from batchline_client.connectors.outcome import Line
from batchline_client.connectors.refusals import send_acceptable
from batchline_client.connectors.run import Run
from batchline_client.errors import ConfirmationNeededError
from batchline_files import layout
from batchline_files.exports.book import OrderBook, OrderRow
from batchline_files.exports.terms import last_imported, order_terms
from batchline_files.grid import Place
from batchline_files.presentation.wording import counted, some_of
from batchline_files.reading import Reading


class _OrderPlace(Place):
    """Messages name an order where they would name a row."""

    def __str__(self) -> str:
        return self.source


def take_orders(run: Run, book: Book, ids: Mapping[str, str]) -> None:
    """`ids` has the id that each order should have. The memory gets those that it now has."""
    followed, outcome = run.memory.orders, run.outcome
    known = last_imported(run.plant.list_orders())
    live = [order for order in book.orders if not order.is_closed]
    former = {ids[order.key]: followed[order.key].id for order in live}
    before = {new: last for new, old in former.items() if (last := known.get(new, known.get(old)))}
    terms = _terms(run, {ids[order.key]: order for order in live}, before)
    moved = [
        (each, known[was])
        for each in terms
        if (was := former[each.order_id]) != each.order_id and was in known
    ]
    splits = [
        Split(order=old.order_id, into=[t.order_id]) for t, old in moved if t.item == old.item
    ]
    terms += [_closed(old) for new, old in moved if new.item != old.item]
    over = {order.key: order.state == "DONE" for order in book.orders if order.is_closed}
    over |= dict.fromkeys(book.deleted, False)
    ended = {key: name for key in over for name in (followed[key].id, ids[key]) if name in known}
    closings = [_closed(known[name], is_made=over[key]) for key, name in ended.items()]
    try:
        taken, answer = _import(run, [*terms, *closings], splits)
    except ConfirmationNeededError:
        taken, answer = _import(replace(run, confirms_closing=True), terms, splits)
        why = f"{run.erp.name} has closed most orders at once; if that is meant, add --confirm"
        outcome.not_taken += [Line(each.order_id, why) for each in closings]
    names = {each.order_id for each in taken}
    run.terms = {each.order_id: each for each in taken}
    renames = {each.order: each.into[0] for each in splits if each.into[0] in names}
    outcome.renamed = [Line(new, f"was {old}") for old, new in renames.items()]
    outcome.added = [name for name in answer.added if name not in renames.values()]
    outcome.changed = [name for name in answer.changed if name not in renames.values()]
    outcome.closed = [name for name in answer.closed if name not in renames]
    outcome.notices += [notice.message for notice in answer.notices]
    for order in live:
        if ids[order.key] in names or followed[order.key].id not in known:
            followed[order.key].id = ids[order.key]
    run.ended = {key for key in over if key not in ended or ended[key] in names}
    _mention_others(run, book, {name for name in known if name not in renames} - names)


def _terms(
    run: Run, orders: Mapping[str, Order], before: Mapping[str, pb.OrderTerms]
) -> list[pb.OrderTerms]:
    """In the plant's units, as for an export. Makes the model finer if the amounts need that."""
    outcome, model = run.outcome, run.settings.model
    options = replace(
        run.options, notify=outcome.notices.append, now=run.timeline.tick(run.now, "up")
    )
    reading, book = Reading.beside(model, options), OrderBook(run.erp.name)
    rerouted: dict[str, None] = {}
    names = {order.key: name for name, order in orders.items()}
    undated = {name for name, terms in before.items() if not terms.HasField("due_time")}
    for name, order in orders.items():
        due, place = run.memory.orders[order.key].due, _OrderPlace(name, 0)
        if (item := run.matching.item(order)) is None:
            outcome.not_taken.append(Line(name, _no_item(order)))
            continue
        if not (due or options.default_due or order.parent in names or name in undated):
            why = f"it has no due date; give it one in {run.erp.name}, or add --default-due"
            outcome.not_taken.append(Line(name, why))
            continue
        if run.matching.lacks_steps(order):
            rerouted[quote(item.id)] = None
        row = OrderRow(
            place=place,
            headers={},
            id=name,
            keys={"id": name},
            state=order.state,
            status="",
            item=item.id,
            unit=order.unit,
            ordered=order.quantity,
            booked=Fraction(),
            scrapped=Fraction(),
            steps_done=None,
            due=reading.value(layout.DUE, due, place) if due else None,
            release=None,
            priority=None,
            margin=None,
            allow_late=None,
            kept=order.fields,
            parent=names.get(order.parent, ""),
        )
        book.rows.append(row)
    found = order_terms(book, model, before, options)
    outcome.not_taken += [Line(error.field, error.description) for error in found.errors]
    if rerouted:
        outcome.notices.append(
            f"{run.erp.name} has steps for {some_of(list(rerouted))} that the plant's route lacks. "
            "The plant's route is planned."
        )
    if found.model and not run.is_trial:
        run.settings = run.plant.update(found.model, etag=run.settings.etag).plant
    return (found.trial_orders(model) if run.is_trial else found.orders)[: len(found.read)]


def _no_item(order: Order) -> str:
    if not order.items:
        return "it has no product"
    advice = "--draft adds it to the model" if order.stages else "it has no routing either"
    return f"the plant has no item {quote(order.items[-1])}; {advice}"


def _closed(last: pb.OrderTerms, *, is_made: bool = False) -> pb.OrderTerms:
    (terms := pb.OrderTerms()).CopyFrom(last)
    terms.state = pb.ORDER_STATE_CLOSED
    if is_made:
        terms.booked_quantity = terms.quantity
        del terms.progress[:]
    return terms


def _import(
    run: Run, orders: Sequence[pb.OrderTerms], splits: Sequence[Split]
) -> tuple[Sequence[pb.OrderTerms], service.ImportOrdersResponse]:
    refused: list[Line] = []
    taken, answer = send_acceptable(
        orders,
        "orders",
        partial(_send, run, splits),
        lambda terms, problem: refused.append(Line(terms.order_id, problem)),
    )
    run.outcome.not_taken += refused
    return taken, answer or service.ImportOrdersResponse()


def _send(
    run: Run, splits: Sequence[Split], orders: Sequence[pb.OrderTerms]
) -> service.ImportOrdersResponse:
    names = {terms.order_id for terms in orders}
    return run.plant.import_orders(
        orders,
        splits=[split for split in splits if split.into[0] in names],
        confirm_closing=run.confirms_closing,
        validate_only=run.is_trial,
    )


def _mention_others(run: Run, book: Book, untouched: set[str]) -> None:
    """Of the imported orders that this run has said nothing about."""
    followed, answered = run.memory.orders, {order.key for order in book.orders}
    for key in followed.keys() - answered - set(book.deleted):
        if followed[key].id in untouched:
            why = f"{run.erp.name} no longer shows it, but has not deleted it; it stays open"
            run.outcome.not_taken.append(Line(followed[key].id, why))
        else:
            run.ended.add(key)
    if others := sorted(untouched - {known.id for known in followed.values()}):
        run.outcome.notices.append(
            f"The plant also has {counted(len(others), 'order')} from elsewhere, which "
            f"{run.erp.name} will never close: {some_of(others)}."
        )
