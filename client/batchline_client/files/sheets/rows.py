"""Finds a table's header in a grid, and reads the rows under it by column."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from typing import Any

from google.protobuf.message import Message

from batchline_client.files.cells.dates import date_order_of
from batchline_client.files.cells.numerals import decimal_mark_of
from batchline_client.files.cells.quoting import FORMULA_ERROR, TOTAL_LABEL
from batchline_client.files.cells.values import Typed, plain
from batchline_client.files.findings import misspelt
from batchline_client.files.grid import (
    HEADER_ROWS,
    UNCALCULATED,
    Cell,
    Grid,
    Place,
    name_key,
    shown,
)
from batchline_client.files.layout import DATE_READINGS, NOTE, TEXT_READINGS, Column
from batchline_client.files.options import DateOrder
from batchline_client.files.reading import Reading, assign

_SKIPS_QUOTED = 10  # for each reason; further rows are counted


def header_keys(column: Column) -> list[str]:
    return [name_key(header) for header in (column.header, *column.aliases)]


class Sheet:
    """A grid under its header: the early row that names the most of the columns."""

    def __init__(self, grid: Grid, columns: Sequence[Column], reading: Reading) -> None:
        self.grid = grid
        self.columns = columns
        self.reading = reading
        self._skipped = Counter[str]()
        found = [_positions(cells, columns) for _, cells in grid.rows[:HEADER_ROWS]]
        # If no row names any column, the widest is the likeliest header.
        ranks = [
            len(names) or -1 / len(row[1]) for names, row in zip(found, grid.rows, strict=False)
        ]
        best = ranks.index(max(ranks)) if ranks else 0
        self.positions = found[best] if found else {}
        self.header_row, self.headers = grid.rows[best] if found else (1, ())
        self.above, self.below = grid.rows[:best], grid.rows[best + 1 :]
        self.missing = [c for c in columns if c.required and c not in self.positions]
        self.decimal_marks = {
            column: decimal_mark_of(self._texts([column]))
            for column in self.positions
            if column.read not in TEXT_READINGS + DATE_READINGS
        }

    @cached_property
    def date_order(self) -> DateOrder | None:
        dated = [column for column in self.positions if column.read in DATE_READINGS]
        return date_order_of(map(plain, self._texts(dated)), self.reading.timeline.origin.year)

    @cached_property
    def has_due_times(self) -> bool:
        """False if every due date in a workbook is at midnight, whatever the cells' format."""
        cells = (cell for c in self.positions if c.read is Typed.due for cell in self.cells_in(c))
        return any(isinstance(cell, datetime) and cell.time() != time() for cell in cells)

    def cells_in(self, column: Column) -> list[Cell]:
        cells = (Row(self, *row).cell(column) for row in self.below)
        return [cell for cell in cells if cell is not None]

    def unknown_headers(self) -> dict[int, str]:
        return {
            index: str(header)
            for index, header in enumerate(self.headers)
            if header is not None and index not in self.positions.values()
        }

    def check_header(self, ignorable: Iterable[str] = ()) -> None:
        """Reports columns that are misspelt, missing or unknown."""
        harmless = {*header_keys(NOTE), *map(name_key, ignorable)}
        absent = {name_key(c.header): c for c in self.columns if c not in self.positions}
        for index, header in self.unknown_headers().items():
            place = Place(self.grid.source, self.header_row, index)
            if name_key(header) in harmless:
                continue
            if meant := _meant(name_key(header), absent):
                hint = f"did you mean {shown(absent.pop(meant).header)}?"
                self.reading.error(
                    place, f"{shown(header)} is not a column; {hint}", "UNKNOWN_FIELD"
                )
            else:
                self.reading.notice(place, f"the column {shown(header)} is ignored")
        for column in self.missing:
            if column in absent.values():
                place = Place(self.grid.source, self.header_row)
                self.reading.error(place, f"has no column {shown(column.header)}", "REQUIRED")

    def rows(self) -> Iterator["Row"]:
        """The rows of data. Any other row that holds something is announced."""
        self._check_for_twin_columns()
        for number, cells in self.above:
            self.skip(number, cells, "it is above the header")
        for number, cells in self.below:
            row = Row(self, number, cells)
            if row.is_total():
                self.skip(number, cells, "it is a total")
            else:
                self._check_for_stray_cells(row)
                yield row

    def skip(self, number: int, cells: Sequence[Cell], why: str) -> None:
        place = Place(self.grid.source, number)
        self._skipped[why] += 1
        if self._skipped[why] > _SKIPS_QUOTED:
            self.reading.assume(place, f"skipped too, as {why}")
        else:
            text = shown(" ".join(str(cell) for cell in cells if cell is not None))
            self.reading.notice(place, f"skipped {text}: {why}")

    def _check_for_twin_columns(self) -> None:
        taken = {name_key(self.headers[index]) for index in self.positions.values()}
        for index, header in self.unknown_headers().items():
            if name_key(header) in taken:
                place = Place(self.grid.source, self.header_row, index)
                self.reading.error(
                    place, f"is a second column {shown(header)}", "CONFLICTING_FIELDS"
                )

    def _check_for_stray_cells(self, row: "Row") -> None:
        for index, cell in enumerate(row.cells):
            if cell is not None and (index >= len(self.headers) or self.headers[index] is None):
                place = Place(self.grid.source, row.number, index)
                if self.grid.is_text and index >= len(self.headers):
                    advice = "put quotes around any cell of this row that holds the separator"
                    self.reading.error(place, f"{shown(cell)} is past the last header; {advice}")
                else:
                    self.reading.assume(place, "a cell under no header is ignored")

    def _texts(self, columns: Iterable[Column]) -> set[str]:
        return {c for column in columns for c in self.cells_in(column) if isinstance(c, str)}


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    number: int
    cells: Sequence[Cell]

    def cell(self, column: Column) -> Cell:
        index = self.sheet.positions.get(column, len(self.cells))
        return self.cells[index] if index < len(self.cells) else None

    def place(self, column: Column | None = None) -> Place:
        if column is None or column not in self.sheet.positions:
            return Place(self.sheet.grid.source, self.number)
        index = self.sheet.positions[column]
        return Place(self.sheet.grid.source, self.number, index, str(self.sheet.headers[index]))

    def value(self, column: Column, time_cell: Cell = None) -> Any:
        """None if the cell is empty or wrong; either is reported where it matters."""
        sheet, cell = self.sheet, self.cell(column)
        if cell is None:
            if column.required and column in sheet.positions:
                sheet.reading.error(self.place(column), "is empty, and is needed", "REQUIRED")
            return None
        if isinstance(cell, str) and FORMULA_ERROR.fullmatch(cell):
            stale = "is a formula with no result; open the workbook in a spreadsheet and save it"
            problem = stale if cell == UNCALCULATED else f"holds the spreadsheet error {cell}"
            sheet.reading.error(self.place(column), problem)
            return None
        if column.read is Typed.due and isinstance(cell, datetime) and not sheet.has_due_times:
            cell = cell.date()
        order = sheet.date_order if column.read in DATE_READINGS else None
        mark = sheet.decimal_marks.get(column)
        return sheet.reading.value(column, cell, self.place(column), mark, order, time_cell)

    def fill(self, message: Message, path: str, columns: Iterable[Column]) -> None:
        """Sets the fields that the columns name, and records where each came from."""
        self.sheet.reading.options.origins.record(path, self.place())
        for column in columns:
            if column.field:
                self.put(message, path, column, self.value(column))

    def put(self, message: Message, path: str, column: Column, value: Any) -> None:
        if value is not None:
            assign(message, column.field, value)
        fields = message.DESCRIPTOR.fields_by_name
        for name in (column.field, f"{column.field}_time"):
            if name in fields and column in self.sheet.positions:
                origins = self.sheet.reading.options.origins
                origins.record(f"{path}.{fields[name].json_name}", self.place(column))

    def check_unique(self, name: str, column: Column, first_rows: dict[str, "Row"]) -> None:
        if name and (first := first_rows.setdefault(name, self)) is not self:
            problem = f"{shown(name)} is in row {first.number} too"
            self.sheet.reading.error(self.place(column), problem, "DUPLICATE_ID")

    def is_total(self) -> bool:
        """A row labelled as a total, which lacks an id that a row of data would have."""
        label = next(cell for cell in self.cells if cell is not None)
        if not isinstance(label, str) or not TOTAL_LABEL.fullmatch(label):
            return False
        named = [c for c in self.sheet.positions if c.required and c.read in TEXT_READINGS]
        others = [self.cell(column) for column in named if self.cell(column) is not label]
        return None in others or (not others and label.casefold().rstrip(":") == "total")


def _positions(cells: Sequence[Cell], columns: Iterable[Column]) -> dict[Column, int]:
    keys = [name_key(cell) for cell in cells]
    positions: dict[Column, int] = {}
    for column in columns:
        if found := [keys.index(key) for key in header_keys(column) if key and key in keys]:
            positions[column] = found[0]
    return positions


def _meant(key: str, absent: Iterable[str]) -> str | None:
    """The absent column that a header misspells, or adds to, as "Setup (h)" does."""
    known = list(absent)
    extended = (name for name in known if key.startswith(name))
    return misspelt(key, known) or next(extended, None)
