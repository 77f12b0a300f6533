"""Reads the orders in an ERP's export."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from batchline.field_errors import did_you_mean
from batchline.v1.instance_pb2 import Instance, Order
from batchline_client.files import layout
from batchline_client.files.amounts.quantities import stored_quantity
from batchline_client.files.cells.numerals import is_number
from batchline_client.files.cells.values import Typed, plain
from batchline_client.files.disk import refusal
from batchline_client.files.grid import Grid, Place, name_key, shown
from batchline_client.files.layout import Column
from batchline_client.files.options import ReadOptions
from batchline_client.files.reading import Reading
from batchline_client.files.sheets.rows import Row, Sheet
from batchline_client.files.sheets.sources import open_grids

# Of two headers in one file the earlier wins: Odoo has an ID beside its Reference.
_HEADERS = {
    "id": ("Order", "Reference", "No.", "ID"),
    "item": ("Material Number", "Material", "Item To Manufacture", "Source No.", "Product", "Item"),
    "quantity": (
        *("Order quantity (GMEIN)", "Order quantity"),
        *("Quantity To Produce", "Qty To Manufacture", "Quantity", "Qty"),
    ),
    "due": ("Basic finish date", "Deadline", "Expected Delivery Date", "Due Date", "Due"),
    "due-time": ("Basic finish time", "Due Time"),
    "release": ("Basic start date", "Release Date", "Release"),
    "release-time": ("Basic start time", "Release Time"),
    "allow-late": ("Allow late",),
    "priority": ("Priority",),
}
_NO_DATE = re.compile(r"00[./]00[./]0000|0000-00-00")  # SAP's empty date
_GROUP_HEADING = re.compile(r".* \([0-9]+\)")  # Odoo's "Confirmed (3)"


def read_orders(path: Path, instance: Instance, options: ReadOptions) -> list[Order]:
    reading = Reading.beside(instance, options)
    columns = _columns(options.column)
    grids = open_grids(path, columns.values(), options, reading.ids["item"].exact)
    sheet = _choose_sheet(grids, list(columns.values()), path, reading)
    _check_header(sheet, columns)
    _leave_out_worded_priorities(sheet, columns["priority"])
    _announce_columns(sheet, columns)
    options.origins.forget("instance.orders")
    options.origins.record("instance.orders", sheet.grid.source)
    orders: list[Order] = []
    first_rows: dict[str, Row] = {}
    for row in _order_rows(sheet, columns):
        orders.append(_read_order(row, columns, f"instance.orders[{len(orders)}]"))
        row.check_unique(orders[-1].id, columns["id"], first_rows)
    if not orders:
        reading.notice(sheet.grid.source, "holds no orders")
    for index, order in enumerate(orders):
        if amount := reading.amounts.get((f"instance.orders[{index}]", "quantity", None)):
            item = next((item for item in instance.items if item.id == order.item), None)
            place = options.origins.place_of(f"instance.orders[{index}].quantity")
            order.quantity = stored_quantity(amount, item, place, reading)
    reading.finish()
    return orders


def _columns(chosen: Mapping[str, str]) -> dict[str, Column]:
    """An order's columns under the headers that the user chose, or else the known ones."""
    for name in chosen.keys() - _HEADERS.keys():
        hint = did_you_mean(name, _HEADERS) or f"; it has {', '.join(_HEADERS)}"
        raise refusal("--column", f"an order has no field {shown(name)}{hint}", "UNKNOWN_FIELD")
    ours = {column.field.replace("_", "-"): column for column in layout.ORDERS.columns}
    taken = set(map(name_key, chosen.values()))
    columns = {}
    for name, known in _HEADERS.items():
        free = [header for header in known if name_key(header) not in taken] or [""]
        first, *others = [chosen[name]] if name in chosen else free
        column = ours.get(name) or Column("", "", Typed.time_of_day)
        columns[name] = replace(column, header=first, aliases=tuple(others))
    return columns


def _choose_sheet(
    grids: Sequence[Grid], columns: Sequence[Column], path: Path, reading: Reading
) -> Sheet:
    names = [grid.name for grid in grids]
    wanted = reading.options.sheet
    if wanted is not None and not any(grid.is_text for grid in grids):
        grids = [grid for grid in grids if grid.name.casefold() == wanted.casefold()]
        if not grids:
            hint = did_you_mean(wanted, names) or f"; it has {', '.join(map(shown, names))}"
            raise refusal(path, f"has no sheet {shown(wanted)}{hint}")
    sheets = [Sheet(grid, columns, reading) for grid in grids if grid.rows]
    if not sheets:
        raise refusal(path, "is empty")
    complete = [shown(sheet.grid.name) for sheet in sheets if not sheet.missing]
    if len(complete) > 1:
        problem = f"has orders in the sheets {', '.join(complete)}; choose one with --sheet"
        raise refusal(path, problem, "AMBIGUOUS")
    return min(sheets, key=lambda sheet: len(sheet.missing))


def _check_header(sheet: Sheet, columns: Mapping[str, Column]) -> None:
    reading, place = sheet.reading, Place(sheet.grid.source, sheet.header_row)
    unknown = list(sheet.unknown_headers().values())
    for name, column in columns.items():
        chosen = reading.options.column.get(name)
        if column in sheet.positions or not (chosen or column.required):
            continue
        wanted = [chosen] if chosen else _HEADERS[name]
        hint = next(filter(None, (did_you_mean(header, unknown) for header in wanted)), "")
        lack = f"no column {shown(chosen)}" if chosen else f"no known column for the {name}"
        reading.error(place, f"has {lack}; name it with --column {name}=HEADER{hint}", "REQUIRED")
    reading.stop_if_errors()


def _leave_out_worded_priorities(sheet: Sheet, column: Column) -> None:
    """Odoo's "Normal" and "Urgent" are no weights."""
    cells = [plain(cell) for cell in sheet.cells_in(column)]
    if cells and not any(map(is_number, cells)) and "priority" not in sheet.reading.options.column:
        del sheet.positions[column]


def _announce_columns(sheet: Sheet, columns: Mapping[str, Column]) -> None:
    used = [
        f"{name} from {shown(sheet.headers[sheet.positions[column]])}"
        for name, column in columns.items()
        if column in sheet.positions
    ]
    unused = ", ".join(map(shown, sheet.unknown_headers().values()))
    ignored = f"; ignoring {unused}" if unused else ""
    sheet.reading.notice(sheet.grid.source, f"reading {', '.join(used)}{ignored} (see --column)")


def _order_rows(sheet: Sheet, columns: Mapping[str, Column]) -> Iterator[Row]:
    for row in sheet.rows():
        order, item, due = (row.cell(columns[name]) for name in ("id", "item", "due"))
        if list(row.cells) == list(sheet.headers):
            sheet.skip(row.number, row.cells, "it repeats the header")
        elif order is None and due is None:
            sheet.skip(row.number, row.cells, "it has no order and no due date")
        elif item is None and _GROUP_HEADING.fullmatch(str(order)):
            sheet.skip(row.number, row.cells, "it heads a group")
        else:
            yield row


def _read_order(row: Row, columns: Mapping[str, Column], path: str) -> Order:
    order = Order()
    row.fill(order, path, ())
    for name, column in columns.items():
        if not column.field or (name == "release" and _NO_DATE.fullmatch(str(row.cell(column)))):
            continue
        time_column = columns.get(f"{name}-time")
        time_cell = row.cell(time_column) if time_column else None
        row.put(order, path, column, row.value(column, time_cell))
    return order
