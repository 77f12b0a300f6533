"""Writes an instance as a workbook that explains itself."""

from pathlib import Path
from typing import Any

from batchline.v1.instance_pb2 import Instance
from batchline_files import layout
from batchline_files.cells.values import Typed
from batchline_files.instances.tables_writer import Rows, tables_of
from batchline_files.layout import Column, Table
from batchline_files.sheets.workbook_writer import (
    HEADER,
    TEXT,
    TITLE,
    Workbook,
    column_widths,
)

_OPTIONAL_HEADER = {"bold": True, "font_color": "#1F4E79", "bg_color": "#DDEBF7"}
_SECTION = {"bold": True, "font_size": 12, "font_color": "#1F4E79", "bottom": 1}
_LAST_ROW = 1_048_575
_DATE_WIDTH = 19
_LEAST_WIDTH = 14  # room for the user's own ids

_ADVICE = (
    ("Start here", "Put your plant in Stages, Machines, Items and Routes, and the work in Orders."),
    ("", "Set the time zone and the dates in Settings. Empty the other sheets if you need none."),
    ("Then plan", "batchline solve FILE.xlsx --output plan.html    (or --output loads.xlsx)"),
    ("Columns", "Dark headers need a value in every row; light ones may be left empty."),
    ("", "Select a header for its help. Reorder columns freely, or add one called Note."),
    ("Durations", "Type 90, 1.5h, 1h 30min or 1:30. A bare number counts ticks (see Settings)."),
    ("Amounts", "Capacities, sizes and quantities may have decimals and a unit: 412.5 kg."),
    ("Dates", "Type 2027-03-01 14:30, in the plant's time zone. Or give a tick: tick 390."),
    ("Ids", 'Any text. To keep spaces around one, or a comma in a list, put it in "quotes".'),
)


def workbook_bytes(instance: Instance, path: Path) -> bytes:
    book = Workbook(path)
    _write_guide(book)
    for table, rows in tables_of(instance).items():
        _write_table(book, table, rows)
    return book.content()


def _write_guide(book: Workbook) -> None:
    sheet = book.add_sheet(layout.GUIDE)
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 22)
    sheet.set_column(1, 1, 100)
    book.write(sheet, 0, 0, "A plant and its orders, for Batchline", **TITLE)
    for row, (topic, advice) in enumerate(_ADVICE, 2):
        book.write(sheet, row, 0, topic or None, bold=True)
        book.write(sheet, row, 1, advice)
    row = len(_ADVICE) + 2
    for table in layout.TABLES:
        row += 1
        link = f"internal:'{table.name}'!A1"
        sheet.write_url(row, 0, link, book.format(**_SECTION, underline=1), table.name)
        book.write(sheet, row, 1, table.help, bottom=1, italic=True)
        row += 1
        for column in table.columns:
            if column.help:
                book.write(sheet, row, 0, column.header, indent=1, bold=column.required)
                book.write(sheet, row, 1, column.help)
                row += 1
        if table.keyed:
            book.write(sheet, row, 0, f"{table.keyed.header}: ...", indent=1)
            book.write(sheet, row, 1, table.keyed.help)
            row += 1


def _write_table(book: Workbook, table: Table, rows: Rows) -> None:
    sheet = book.add_sheet(table.name)
    sheet.freeze_panes(1, 0)
    cells = rows.cells()
    for index, (column, width) in enumerate(zip(rows.columns, column_widths(cells), strict=True)):
        # Left to itself, a spreadsheet turns the id 007 into 7 and 1-2 into a date.
        is_id = column.read in layout.TEXT_READINGS and table is not layout.SETTINGS
        style = TEXT if is_id else {}
        width = max(width, _DATE_WIDTH if column.read in layout.DATE_READINGS else _LEAST_WIDTH)
        sheet.set_column(index, index, width, book.format(**style))
        book.write(
            sheet, 0, index, column.header, **HEADER if column.required else _OPTIONAL_HEADER
        )
        for number, row in enumerate(cells[1:], 1):
            if row[index] is not None:
                book.write(sheet, number, index, row[index], **style)
        _add_help(sheet, index, column)


def _add_help(sheet: Any, index: int, column: Column) -> None:
    if column.help:
        tip = {"validate": "any", "input_title": column.header[:32], "input_message": column.help}
        sheet.data_validation(0, index, 0, index, tip)
    if column.names:
        choices: str | list[str] = f"={column.names.split()[0].title()}s!$A$2:$A${_LAST_ROW + 1}"
    elif column.read is Typed.flag:
        choices = ["yes", "no"]
    elif column is layout.OBJECTIVE.columns[0]:
        choices = [metric.header for metric in layout.METRIC_ROWS]
    else:
        return
    # Only an offer: a cell may hold several machines, or an item that is typed in later.
    offer = {"validate": "list", "source": choices, "show_error": False}
    sheet.data_validation(1, index, _LAST_ROW, index, offer)
