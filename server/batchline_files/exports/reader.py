"""Reads an ERP's export: first what it says, and from that the orders to plan."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from batchline.field_errors import InvalidInputError
from batchline.v1.instance_pb2 import Instance, Order
from batchline_files.disk import refusal
from batchline_files.exports import fields, keys, sheets
from batchline_files.exports.book import OrderBook
from batchline_files.exports.orders import plan_open_orders
from batchline_files.exports.outcome import Export
from batchline_files.exports.rows import RowReader
from batchline_files.grid import shown
from batchline_files.options import ReadOptions
from batchline_files.reading import Reading, export_zone
from batchline_files.sheets.sources import open_grids


def read_order_book(path: Path, plant: Instance, options: ReadOptions) -> OrderBook:
    """Every order in the file, as it stands. The plant gives only its clock and its items' ids."""
    book = OrderBook(str(path))
    try:
        _read(path, plant, Reading.beside(plant, options), book)
    except InvalidInputError as refused:
        book.errors += refused.errors
    return book


def read_export(path: Path, plant: Instance, options: ReadOptions) -> Export:
    notices = []

    def notify(notice: str) -> None:
        notices.append(notice)
        options.notify(notice)

    noting = replace(options, notify=notify)
    export = plan_open_orders(read_order_book(path, plant, noting), plant, noting)
    export.notices = notices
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


def _read(path: Path, plant: Instance, reading: Reading, book: OrderBook) -> None:
    reading.zone = export_zone(reading.options)
    reading.may_be_gone = {"item"}
    columns = fields.columns_for(reading.options.column)
    grids = open_grids(path, columns.values(), reading.options, reading.ids["item"].exact)
    book.sheet_names = [grid.name for grid in grids]
    chosen = sheets.choose_sheets(grids, columns, path, reading)
    for sheet in chosen:
        sheet.settle_columns()
    if all(sheet.has("id") for sheet in chosen):
        keys.settle_keys(chosen)
    for sheet in chosen:
        sheets.check_header(sheet)
        book.sheets.append(sheets.describe(sheet))
    reading.stop_if_errors()
    rows: list[keys.Read] = []
    drafts = Counter[str]()
    for sheet in chosen:
        book.warnings += sheets.announce_columns(sheet)
        rows += RowReader(sheet, plant, drafts).read()
        book.skipped += sheet.skipped
    book.rows = keys.one_row_an_order(rows, reading)
    places = {row.place for row in book.rows}
    book.joined = [row for row, _ in rows if row.place not in places]
    reading.finish()
