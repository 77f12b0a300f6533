"""Reads the orders in an ERP's export into a plant."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from batchline.amount_text import amount_text
from batchline.field_errors import InvalidInputError
from batchline.ticks import Timeline
from batchline.v1.calendar_pb2 import Clock
from batchline.v1.instance_pb2 import Instance, Order
from batchline_files.amounts.storing import store_amounts
from batchline_files.amounts.typed import typed_amounts
from batchline_files.disk import refusal
from batchline_files.exports import fields, sheets
from batchline_files.exports.orders import OrderReader
from batchline_files.exports.outcome import Export, LeftOut
from batchline_files.exports.priorities import read_priorities
from batchline_files.grid import name_key, shown
from batchline_files.options import ReadOptions
from batchline_files.presentation.wording import counted, some_of
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Sheet
from batchline_files.sheets.sources import open_grids


def read_export(path: Path, plant: Instance, options: ReadOptions) -> Export:
    export = Export()

    def notify(notice: str) -> None:
        export.notices.append(notice)
        options.notify(notice)

    try:
        _read(path, plant, Reading.beside(plant, replace(options, notify=notify)), export)
    except InvalidInputError as refused:
        export.errors += refused.errors
    return export


def read_orders(path: Path, plant: Instance, options: ReadOptions) -> list[Order]:
    export = read_export(path, plant, options)
    if export.instance is None:
        raise InvalidInputError(export.errors)
    for old, new in zip(plant.items, export.instance.items, strict=True):
        if new.quantity_unit.decimals != old.quantity_unit.decimals:
            advice = "give the item these decimals, or use read_export"
            raise refusal(path, f"counts {shown(old.id)} more finely than the plant does; {advice}")
    return list(export.instance.orders)


def _read(path: Path, plant: Instance, reading: Reading, export: Export) -> None:
    options = reading.options
    _set_zone(reading)
    columns = fields.columns_for(options.column)
    grids = open_grids(path, columns.values(), options, reading.ids["item"].exact)
    export.sheet_names = [grid.name for grid in grids]
    chosen = sheets.choose_sheets(grids, columns, path, reading)
    _settle_lines(chosen, columns)
    for sheet in chosen:
        sheets.check_header(sheet, columns)
        export.sheets.append(sheets.describe(sheet, columns))
    reading.stop_if_errors()
    options.origins.forget("instance.orders")
    options.origins.record("instance.orders", chosen[0].grid.source)
    reader = OrderReader(plant, columns, reading, export)
    for sheet in chosen:
        sheets.announce_columns(sheet, columns)
        for row in sheets.order_rows(sheet, columns):
            reader.read(row)
        export.left_out += [LeftOut(str(at), "", "NOT_AN_ORDER", why) for at, why in sheet.skipped]
    weights = read_priorities(reader.rows, columns["priority"])
    for index, (order, row, weight) in enumerate(
        zip(reader.orders, reader.rows, weights, strict=True)
    ):
        row.put(order, f"instance.orders[{index}]", columns["priority"], weight)
    instance = _with_orders(plant, reader.orders, reading)
    reading.stop_if_errors()
    _announce(path, export, reading)
    _announce_units(path, plant, instance, reading)
    if not instance.orders:
        reading.notice(path, "holds no orders to plan")
    reading.finish()
    export.instance = instance


def _set_zone(reading: Reading) -> None:
    if name := reading.options.export_zone:
        try:
            reading.zone = Timeline.of(Instance(clock=Clock(time_zone=name))).zone
        except InvalidInputError as refused:
            raise refusal("--export-zone", refused.errors[0].description) from None


def _settle_lines(chosen: Sequence[Sheet], columns: sheets.Columns) -> None:
    """A header that may mean something else numbers lines only if an order's number repeats."""
    line = columns["line"]
    numbers = Counter(cell for sheet in chosen for cell in sheet.cells_in(columns["id"]))
    for sheet in chosen:
        if line not in sheet.positions or "line" in sheet.reading.options.column:
            continue
        header = sheet.headers[sheet.positions[line]]
        repeats = any(count > 1 for cell, count in numbers.items() if cell not in sheet.headers)
        if name_key(header) in map(name_key, fields.UNSURE_LINES) and not repeats:
            del sheet.positions[line]


def _with_orders(plant: Instance, orders: Sequence[Order], reading: Reading) -> Instance:
    """The orders may need more decimals, and then so may the plant."""
    instance = Instance()
    instance.CopyFrom(plant)
    del instance.orders[:]
    instance.orders.extend(orders)
    typed = typed_amounts(plant)
    kept = {at: amount for at, amount in typed.items() if not at[0].startswith("instance.orders")}
    store_amounts(instance, kept | reading.amounts, reading)
    return instance


def _announce(path: Path, export: Export, reading: Reading) -> None:
    by_cause = defaultdict(list)
    for entry in export.left_out:
        if entry.reason != "NOT_AN_ORDER":
            by_cause[entry.why].append(shown(entry.order))
    for why, names in by_cause.items():
        reading.notice(path, f"left out {counted(len(names), 'order')}, as {why}: {some_of(names)}")
    if parts := [f"{e.planned} of {e.ordered} for {shown(e.order)}" for e in export.partly_made]:
        reading.notice(path, f"planning only what is still to make: {some_of(parts)}")


def _announce_units(path: Path, plant: Instance, instance: Instance, reading: Reading) -> None:
    changed = [
        f"{shown(new.id)} in steps of {amount_text(1, new.quantity_unit)}"
        for old, new in zip(plant.items, instance.items, strict=True)
        if old.quantity_unit != new.quantity_unit
    ]
    if changed:
        meaning = "An item's size is for one whole unit"
        advice = "set its unit and decimals in the plant to keep these steps from day to day"
        reading.notice(path, f"counting {some_of(changed)}. {meaning}; {advice}")
