"""One run: the ERP's orders and booked work go into the record, and the plan in force goes back.

The memory is saved before anything else changes, with all that the run is about to write, and again
at its end. Every step between can be repeated, so the next run finishes one that was killed.
"""

from datetime import UTC, datetime

from batchline.field_errors import refusal
from batchline_client.connectors import bookings, following, write_back
from batchline_client.connectors.erp import Erp
from batchline_client.connectors.memory import StoredMemory
from batchline_client.connectors.orders import take_orders
from batchline_client.connectors.outcome import Line, Outcome
from batchline_client.connectors.run import Run
from batchline_client.remote.plants import PlantClient
from batchline_files.options import ReadOptions


def sync(
    erp: Erp,
    plant: PlantClient,
    options: ReadOptions,
    *,
    now: datetime | None = None,
    is_trial: bool = False,
    confirms_closing: bool = False,
) -> Outcome:
    """`now` is the time that the plant's client was given, if it was given one."""
    settings, stored = plant.get(), StoredMemory(plant, erp.name, erp.identity)
    if not settings.model.HasField("clock"):
        raise refusal("", f"the plant's model has no clock, so it cannot take {erp.name}'s dates")
    memory, now = stored.memory, now or settings.now_time.ToDatetime(UTC)
    run = Run(erp, plant, settings, memory, now, options, is_trial, confirms_closing)
    book = erp.book(memory.orders.keys())
    for order in book.orders:
        following.follow(memory, order, settings.sequence)
    ids = following.plant_ids(memory, list(book.orders))
    bookings.recall_reports(run)
    bookings.mark_void(run, book)
    changes = write_back.changes_for(run, book.orders, ids)
    for change in changes:
        memory.orders[change.order.key].writing = following.values_written(change)
    if not is_trial:
        stored.save()

    take_orders(run, book, ids)
    # No replan would help an order that was not taken in, and it is listed already.
    run.outcome.not_written = [line for line in run.outcome.not_written if line.order in run.terms]
    bookings.take_bookings(run, book.orders)
    refused = erp.write(changes) if changes and not is_trial else {}
    for change in changes:
        known, text = memory.orders[change.order.key], write_back.words(change)
        if why := refused.get(change.order.key):
            run.outcome.not_written.append(Line(known.id, f"{text}: {why}"))
        else:
            run.outcome.written.append(Line(known.id, text))
            known.seen, known.writing = known.seen | known.writing, {}

    running = {o.key for o in book.orders for op in o.operations for c in op.cycles if not c.end}
    for key in run.ended - running:
        del memory.orders[key]
    if not is_trial and (run.outcome.has_changes or stored.has_changed):
        bookings.recall_reports(run)
        memory.read_at = now
        stored.save()
    return run.outcome
