"""Writes sheets in one style, with text always as text."""

import io
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter

from batchline_files import disk
from batchline_files.cells.amounts import number_text
from batchline_files.cells.spelling import date_text
from batchline_files.grid import Cell, Place

HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F4E79"}
TITLE = {"bold": True, "font_size": 16, "font_color": "#1F4E79"}
TEXT = {"num_format": "@"}  # what is typed into such a cell stays as typed

_DIGITS_KEPT = 10**15
_WIDTHS = (8, 80)


class Workbook:
    def __init__(self, path: Path) -> None:
        self._path = path  # only for errors to name
        self._bytes = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._bytes, {"in_memory": True})
        self._formats: dict[frozenset[tuple[str, object]], Any] = {}

    def add_sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.set_margins(left=0.4, right=0.4)
        sheet.fit_to_pages(1, 0)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return sheet

    def format(self, **style: object) -> Any:
        key = frozenset(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"align": "left", "valign": "top", **style})
        return self._formats[key]

    def write(self, sheet: Any, row: int, column: int, cell: Cell, **style: object) -> None:
        if isinstance(cell, Decimal):
            cell = float(cell) if Decimal(f"{float(cell):.15g}") == cell else number_text(cell)
        if isinstance(cell, datetime):
            seconds = ":ss" if cell.second else ""
            style["num_format"] = f"{style.get('num_format', 'yyyy-mm-dd hh:mm')}{seconds}"
            failed = sheet.write_datetime(row, column, cell, self.format(**style))
        elif cell is None:
            failed = sheet.write_blank(row, column, None, self.format(**style))
        elif isinstance(cell, int | float) and abs(cell) < _DIGITS_KEPT:
            failed = sheet.write_number(row, column, cell, self.format(**style))
        else:
            failed = sheet.write_string(row, column, str(cell), self.format(**style))
        if failed:
            place = Place(f"{self._path}, sheet {sheet.name}", row + 1, column)
            raise disk.refusal(place, "is more than a workbook can hold; write CSV instead")

    def write_row(self, sheet: Any, row: int, cells: Iterable[Cell], **style: object) -> None:
        for column, cell in enumerate(cells):
            self.write(sheet, row, column, cell, **style)

    def content(self) -> bytes:
        self._book.close()
        return self._bytes.getvalue()


def column_widths(rows: Sequence[Sequence[Cell]]) -> list[int]:
    narrowest, widest = _WIDTHS
    return [
        min(max(narrowest, *(_length(cell) + 3 for cell in column)), widest)
        for column in zip(*rows, strict=True)
    ]


def _length(cell: Cell) -> int:
    return len(date_text(cell) if isinstance(cell, datetime) else str(cell))
