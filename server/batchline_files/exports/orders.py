"""Makes an instance of a plant and the open orders in an order book."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from fractions import Fraction
from typing import Any

from batchline.amount_text import amount_text
from batchline.field_errors import InvalidInputError
from batchline.v1.instance_pb2 import Instance, Order
from batchline_files import layout
from batchline_files.amounts.storing import store_amounts
from batchline_files.amounts.typed import typed_amounts
from batchline_files.cells.amounts import Amount
from batchline_files.cells.numerals import parse_seconds
from batchline_files.cells.values import Moment, plain
from batchline_files.cures import Cure, Sentence
from batchline_files.exports import fields
from batchline_files.exports.book import OrderBook, OrderRow
from batchline_files.exports.item_units import ItemUnits, amount_words
from batchline_files.exports.outcome import Export, LeftOut, PartlyMade
from batchline_files.exports.parents import children_of
from batchline_files.exports.priorities import weights_of
from batchline_files.findings import BadCellError
from batchline_files.grid import shown
from batchline_files.options import ReadOptions
from batchline_files.presentation.wording import counted, some_of
from batchline_files.reading import Reading, export_zone

NO_DUE = Sentence(
    "is empty, or stands for no date; ",
    Cure("column", field="fallback-due"),
    " or ",
    Cure("default_due"),
    " can stand in",
)
_BOOKINGS = frozenset(fields.MADE) - {"scrap"}
# By an order's field, those of a request that come from its cell.
_PATHS = {
    "id": ("id",),
    "item": ("item",),
    "quantity": ("quantity",),
    "due": ("due", "dueTime"),
    "release": ("release", "releaseTime"),
    "priority": ("priority",),
    "margin": ("margin",),
    "allow-late": ("allowLate",),
    "steps-done": ("progress[0]",),
}


def plan_open_orders(book: OrderBook, plant: Instance, options: ReadOptions) -> Export:
    """A row that is left out need not be right in its other cells."""
    export = Export(
        errors=list(book.errors),
        sheet_names=book.sheet_names,
        sheets=book.sheets,
        left_out=[left_out(row) for row in book.rows if not row.is_open],
        warnings=book.warnings,
    )
    export.left_out += [LeftOut(str(at), "", "NOT_AN_ORDER", why) for at, why in book.skipped]
    if not export.errors:
        try:
            export.instance = _OrderMaker(book, plant, options, export).instance()
        except InvalidInputError as refused:
            export.errors += refused.errors
    return export


def default_due(plant: Instance, reading: Reading) -> Moment | None:
    """A date, or a time after now, such as 14d."""
    options, timeline = reading.options, reading.timeline
    if not options.default_due:
        return None
    with suppress(BadCellError, OverflowError, ValueError):
        if (seconds := parse_seconds(plain(options.default_due), options.decimal)) is not None:
            if (now := options.now) is None:
                now = timeline.field_tick(plant, "now", "up")
            tick = now + timedelta(seconds=float(seconds)) // timeline.unit
            return timeline.timestamp(tick) if timeline.has_clock else min(tick, 2**31 - 1)
    place = Sentence(Cure("default_due"))
    due: Moment | None = reading.value(layout.DUE, options.default_due, place)
    return due


def with_orders(plant: Instance, orders: Sequence[Order], reading: Reading) -> Instance:
    """The orders may need more decimals, and then so may the plant."""
    instance = Instance()
    instance.CopyFrom(plant)
    del instance.orders[:]
    instance.orders.extend(orders)
    typed = typed_amounts(plant)
    kept = {at: amount for at, amount in typed.items() if not at[0].startswith("instance.orders")}
    store_amounts(instance, kept | reading.amounts, reading)
    return instance


def changed_units(plant: Instance, instance: Instance) -> str:
    """A notice of the items that the instance counts otherwise than the plant; empty if none."""
    changed = [
        f"{shown(new.id)} in steps of {amount_text(1, new.quantity_unit)}"
        for old, new in zip(plant.items, instance.items, strict=True)
        if old.quantity_unit != new.quantity_unit
    ]
    meaning = "An item's size is for one whole unit"
    return f"counting {some_of(changed)}. {meaning}" if changed else ""


def mention_unknown_status(row: OrderRow, reading: Reading) -> None:
    if row.state == "UNKNOWN" and row.status:
        rule = f"the status {shown(row.status)} is taken as open; "
        cure = Cure("skip_status", row.status)
        reading.assume(row.cell("status"), Sentence(rule, cure, " leaves it out"))


def mention_loss(row: OrderRow, reading: Reading) -> None:
    rule = "this loss counts as made, as in the ERP; to make it again, give "
    reading.assume(row.cell("scrap"), Sentence(rule, Cure("column", "", "scrap")))


def left_out(row: OrderRow) -> LeftOut:
    if row.state == "OPEN" or row.state == "UNKNOWN":
        why = "all of it is made" if row.ordered else "its quantity is 0"
        return LeftOut(str(row.place), row.id, "DONE", why)
    return LeftOut(str(row.place), row.id, row.state, f"the status is {shown(row.status)}")


class _OrderMaker:
    def __init__(
        self, book: OrderBook, plant: Instance, options: ReadOptions, export: Export
    ) -> None:
        self._book, self._plant, self._export = book, plant, export
        self._reading = Reading.beside(plant, options)
        self._reading.zone = export_zone(options)
        self._units = ItemUnits(plant, self._reading)
        self._default_due = default_due(plant, self._reading)
        self._booked: dict[str, Fraction] = {}  # by order, in its item's unit
        self._children: dict[str, list[OrderRow]] = {}
        self._inputs: set[str] = set()  # these need no due date

    def instance(self) -> Instance:
        reading, source = self._reading, self._book.source
        reading.stop_if_errors()
        reading.options.origins.forget("instance.orders")
        reading.options.origins.record("instance.orders", source)
        rows = [row for row in self._book.rows if row.is_open]
        self._children = children_of(rows, reading)
        self._inputs = {row.id for rows in self._children.values() for row in rows}
        orders = [
            self._order(row, weight, f"instance.orders[{index}]")
            for index, (row, weight) in enumerate(zip(rows, weights_of(rows, reading), strict=True))
        ]
        instance = with_orders(self._plant, orders, reading)
        reading.stop_if_errors()
        self._store_booked(instance)
        self._announce_rows()
        self._announce_units(instance)
        if not orders:
            reading.notice(source, "holds no orders to plan")
        reading.finish()
        return instance

    def _order(self, row: OrderRow, weight: int | None, path: str) -> Order:
        reading, order = self._reading, Order(id=row.id, custom_fields=row.kept)
        for error in row.errors:
            reading.errors.add(*error)
        reading.options.origins.record(path, row.place)
        for name in _PATHS.keys() & row.headers.keys():
            for part in _PATHS[name]:
                reading.options.origins.record(f"{path}.{part}", row.cell(name))
        mention_unknown_status(row, reading)
        item = reading.known("item", row.item, row.cell("item")) if row.item else None
        quantity = self._quantity(row) if item else None
        lacks_due = row.due is None and row.id not in self._inputs
        values: dict[str, Any] = {
            "item": item,
            "quantity": quantity,
            "release": row.release,
            "priority": weight,
            "margin": row.margin,
            "allow_late": row.allow_late,
            "due": self._default_due if lacks_due else row.due,
        }
        for name, value in values.items():
            if value is not None:
                reading.assign(order, path, name, value)
        if lacks_due:
            self._account_for_no_due(row, order)
        for number, child in enumerate(self._children.get(row.id, ())):
            order.inputs.add(order=child.id, step=child.parent_step or 0)
            for part, name in ("", "parent"), (".step", "parent-step"):
                reading.options.origins.record(f"{path}.inputs[{number}]{part}", child.cell(name))
        if row.steps_done and quantity:
            entry = order.progress.add(step=row.steps_done)
            reading.assign(entry, f"{path}.progress[0]", "quantity", quantity)
        return order

    def _quantity(self, row: OrderRow) -> Amount | None:
        if row.ordered is None or row.to_make is None:
            return None
        rest = self._units.convert(row.to_make, row)
        whole = rest and row.to_make < row.ordered and self._units.convert(row.ordered, row)
        if rest and not _BOOKINGS.isdisjoint(row.headers):
            self._booked[row.id] = max(Fraction(), (whole or rest).number - rest.number)
        if rest and whole:
            entry = PartlyMade(row.id, amount_words(whole), amount_words(rest))
            self._export.partly_made.append(entry)
            if row.scrapped:
                mention_loss(row, self._reading)
        return rest

    def _account_for_no_due(self, row: OrderRow, order: Order) -> None:
        reading, place = self._reading, row.cell("due")
        if self._default_due is not None:
            due = reading.timeline.tick_text(reading.timeline.field_tick(order, "due", "down"))
            reading.assume(place, f"an empty due date is taken as {due}")
        elif not any(error.field in (str(place), str(row.place)) for error in row.errors):
            reading.error(place, NO_DUE, "REQUIRED")

    def _store_booked(self, instance: Instance) -> None:
        """It changes no plan, so it is rounded up to the item's steps and never refused."""
        scales = {item.id: 10**item.quantity_unit.decimals for item in instance.items}
        for order in (order for order in instance.orders if order.id in self._booked):
            order.booked = min(math.ceil(self._booked[order.id] * scales[order.item]), 2**31 - 1)

    def _announce_rows(self) -> None:
        by_cause = defaultdict(list)
        for entry in self._export.left_out:
            if entry.reason != "NOT_AN_ORDER":
                by_cause[entry.why].append(shown(entry.order) if entry.order else entry.place)
        for why, names in by_cause.items():
            self._notice(f"left out {counted(len(names), 'order')}, as {why}: {some_of(names)}")
        partly_made = self._export.partly_made
        if parts := [f"{e.planned} of {e.ordered} for {shown(e.order)}" for e in partly_made]:
            self._notice(f"planning only what is still to make: {some_of(parts)}")

    def _announce_units(self, instance: Instance) -> None:
        if changed := changed_units(self._plant, instance):
            advice = "set its unit and decimals in the plant to keep these steps from day to day"
            self._notice(f"{changed}; {advice}")

    def _notice(self, text: str) -> None:
        self._reading.notice(self._book.source, text)
