"""A plant as the editor holds it: the workbook's tables, with each cell as text."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal

from batchline.v1.instance_pb2 import Instance
from batchline_files import layout
from batchline_files.cells.amounts import number_text
from batchline_files.cells.spelling import date_text
from batchline_files.grid import Cell, Grid
from batchline_files.instances.tables_writer import Rows, tables_of
from batchline_files.layout import Table

Row = dict[str, str]  # by header, the cells that are not empty
Tables = dict[str, list[Row]]  # by name

# The record has its own account of what has happened, so these two are no part of a model.
_NOT_MODEL = (layout.ORDERS, layout.PROGRESS, layout.FIXED_BATCHES)
MODEL_TABLES = tuple(table for table in layout.TABLES if table not in _NOT_MODEL)
# These have a row for each name, with its value beside it.
NAMED_ROWS = {
    layout.SETTINGS: tuple(row for row in layout.SETTING_ROWS if row is not layout.VERSION),
    layout.OBJECTIVE: layout.METRIC_ROWS,
}


def model_tables(model: Instance) -> Tables:
    """Every setting and every metric has its row, whether or not it has a value."""
    written = tables_of(model)
    tables = {table.name: text_rows(written[table]) for table in MODEL_TABLES}
    for table, names in NAMED_ROWS.items():
        name, value = (column.header for column in table.columns[:2])
        values = {row[name]: {value: row[value]} for row in tables[table.name] if value in row}
        tables[table.name] = [{name: each.header, **values.get(each.header, {})} for each in names]
    return tables


def text_rows(rows: Rows) -> list[Row]:
    """Spelt so that they read back exactly."""
    return [
        {column.header: _text(cell) for column, cell in line.items() if cell not in (None, "")}
        for line in rows.lines
    ]


def grid_of(table: Table, rows: Mapping[int, Row]) -> Grid:
    """`rows` are by their index in the editor, which numbers them from 1."""
    headers = headers_of(table, rows.values())
    lines = (
        (index + 1, [row.get(header, "").strip() or None for header in headers])
        for index, row in rows.items()
    )
    filled = [(number, cells) for number, cells in lines if any(cells)]
    if table in NAMED_ROWS:
        filled = [(number, cells) for number, cells in filled if cells[1]]
    return Grid(table.name, table.name, [(0, headers), *filled])


def headers_of(table: Table, rows: Iterable[Row]) -> list[str]:
    """The layout's, and then those of the user's own, such as "Limit: weight"."""
    usual = [column.header for column in table.columns]
    return list(dict.fromkeys([*usual, *(header for row in rows for header in row)]))


def _text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return number_text(cell)
    return date_text(cell) if isinstance(cell, datetime) else str(cell)
