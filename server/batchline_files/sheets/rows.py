"""Finds a table's header in a grid, and reads the rows under it by column."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from functools import cached_property
from typing import Any

from google.protobuf.message import Message

from batchline_files.cells.dates import date_order_of
from batchline_files.cells.numerals import decimal_mark_of
from batchline_files.cells.quoting import FORMULA_ERROR, TOTAL_LABEL
from batchline_files.cells.values import Typed, plain
from batchline_files.grid import (
    HEADER_ROWS,
    UNCALCULATED,
    Cell,
    Grid,
    Place,
    name_key,
    shown,
)
from batchline_files.layout import DATE_READINGS, FORMAT, NOTE, TEXT_READINGS, Column
from batchline_files.options import DateOrder, DecimalMark
from batchline_files.reading import Reading
from batchline_files.sheets.headers import (
    column_meant,
    header_keys,
    key_in,
    keyed_header,
    positions_in,
)

_HEADERS_QUOTED = 5
_SKIPS_QUOTED = 10  # for each reason; further rows are counted
TOO_NEW = f"is ignored in a file of an earlier format; set Format to {FORMAT} to have it read"


class Sheet:
    """A grid under its header: the early row that names the most of the columns."""

    def __init__(self, grid: Grid, columns: Sequence[Column], reading: Reading) -> None:
        self.grid = grid
        self._later = [column for column in columns if column.since > reading.format]
        self.columns = columns = [column for column in columns if column not in self._later]
        self.reading = reading
        self.skipped: list[tuple[Place, str]] = []  # rows, each with the reason
        self._skips = Counter[str]()
        found = [positions_in(cells, columns) for _, cells in grid.rows[:HEADER_ROWS]]
        # If no row names any column, the widest is the likeliest header.
        ranks = [
            len(names) or -1 / len(row[1]) for names, row in zip(found, grid.rows, strict=False)
        ]
        best = ranks.index(max(ranks)) if ranks else 0
        self.positions = found[best] if found else {}
        self.header_row, self.headers = grid.rows[best] if found else (1, ())
        self.above, self.below = grid.rows[:best], grid.rows[best + 1 :]
        self.missing = [c for c in columns if c.required and c not in self.positions]
        self.keyed: list[Column] = []  # those that hold an entry of a map
        self._marks: dict[Column, DecimalMark | None] = {}

    def decimal_mark(self, column: Column) -> DecimalMark | None:
        if column not in self._marks:
            is_numeric = column.read not in TEXT_READINGS + DATE_READINGS
            mark = decimal_mark_of(self._texts([column])) if is_numeric else None
            if mark is None and column.read is Typed.amount:
                amounts = (each for each in self.positions if each.read is Typed.amount)
                mark = decimal_mark_of(self._texts(amounts))
            self._marks[column] = mark
        return self._marks[column]

    def add_keyed(self, family: Column, key: str, index: int) -> None:
        if any(column.key == key for column in self.keyed):
            place = Place(self.grid.source, self.header_row, index)
            self.reading.error(place, f"is a second column {shown(key)}", "CONFLICTING_FIELDS")
        self.keyed.append(replace(family, key=key))
        self.positions[self.keyed[-1]] = index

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

    def check_header(self, ignorable: Iterable[str] = (), family: Column | None = None) -> None:
        """Finds the columns of a `family`, and reports those misspelt, missing or unknown."""
        harmless = {*header_keys(NOTE), *map(name_key, ignorable)}
        absent = {name_key(c.header): c for c in self.columns if c not in self.positions}
        later = {key for column in self._later for key in header_keys(column)}
        for index, header in self.unknown_headers().items():
            place = Place(self.grid.source, self.header_row, index)
            key = key_in(header, family) if family else None
            if name_key(header) in harmless:
                continue
            if family and key is not None:
                self.add_keyed(family, key, index)
            elif name_key(header) in later:
                self.reading.notice(place, f"the column {shown(header)} {TOO_NEW}")
            elif meant := column_meant(header, absent):
                hint = f"did you mean {shown(absent.pop(meant).header)}?"
                self.reading.error(
                    place, f"{shown(header)} is not a column; {hint}", "UNKNOWN_FIELD"
                )
            elif family and family.read is Typed.remark and not self._is_twin(header):
                self.keep_as_field(family, index)
                quiet = f"call it {shown(keyed_header(family, header))} to say so"
                kept = f"the column {shown(header)} changes no plan, and is passed on; {quiet}"
                self.reading.notice(place, kept)
            else:
                self.reading.notice(place, f"the column {shown(header)} is ignored")
        for column in self.missing:
            if column in absent.values():
                self.report_lack(column)

    def report_lack(self, column: Column) -> None:
        others = ", ".join(map(shown, list(self.unknown_headers().values())[:_HEADERS_QUOTED]))
        advice = f"; if it is called {others} here, rename that" if others else ""
        place = Place(self.grid.source, self.header_row)
        self.reading.error(place, f"has no column {shown(column.header)}{advice}", "REQUIRED")

    def keep_as_field(self, family: Column, index: int) -> None:
        """Under its header, whatever that holds."""
        header = self.reading.value(family, self.headers[index], self.grid.source)
        self.add_keyed(family, header or "", index)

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
        self.skipped.append((place, why))
        self._skips[why] += 1
        if self._skips[why] > _SKIPS_QUOTED:
            self.reading.assume(place, f"skipped too, as {why}")
        else:
            text = shown(" ".join(str(cell) for cell in cells if cell is not None))
            self.reading.notice(place, f"skipped {text}: {why}")

    def _is_twin(self, header: str) -> bool:
        own = (index for column, index in self.positions.items() if column.key is None)
        return name_key(header) in {name_key(self.headers[index]) for index in own}

    def _check_for_twin_columns(self) -> None:
        for index, header in self.unknown_headers().items():
            if self._is_twin(header):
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
            if column.read is Typed.remark:  # no reason to refuse a plan
                sheet.reading.assume(self.place(column), "a formula with no result is left empty")
                return None
            stale = "is a formula with no result; open the workbook, recalculate it and save it"
            problem = stale if cell == UNCALCULATED else f"holds the spreadsheet error {cell}"
            sheet.reading.error(self.place(column), problem)
            return None
        if column.read is Typed.due and isinstance(cell, datetime) and not sheet.has_due_times:
            cell = cell.date()
        order = sheet.date_order if column.read in DATE_READINGS else None
        mark = sheet.decimal_mark(column)
        return sheet.reading.value(column, cell, self.place(column), mark, order, time_cell)

    def fill(self, message: Message, path: str, columns: Iterable[Column]) -> None:
        """Sets the fields that the columns name, and records where each came from."""
        self.sheet.reading.options.origins.record(path, self.place())
        for column in columns:
            if column.field:
                self.put(message, path, column, self.value(column))

    def put(self, message: Message, path: str, column: Column, value: Any) -> None:
        reading = self.sheet.reading
        if value is not None:
            reading.assign(message, path, column.field, value, column.key)
        if column in self.sheet.positions:
            name = re.sub("_(.)", lambda match: match[1].upper(), column.field)
            entry = "" if column.key is None else f"[{shown(column.key)}]"
            reading.options.origins.record(f"{path}.{name}{entry}", self.place(column))
            if column.read in DATE_READINGS:
                reading.options.origins.record(f"{path}.{name}Time", self.place(column))

    def check_unique(
        self, name: str, column: Column, first_rows: dict[str, "Row"], advice: str = ""
    ) -> None:
        if name and (first := first_rows.setdefault(name, self)) is not self:
            where = f"row {first.number}" if first.sheet is self.sheet else first.place()
            problem = f"{shown(name)} is in {where} too{advice}"
            self.sheet.reading.error(self.place(column), problem, "DUPLICATE_ID")

    def is_total(self) -> bool:
        """A row labelled as a total, which lacks an id that a row of data would have."""
        label = next(cell for cell in self.cells if cell is not None)
        if not isinstance(label, str) or not TOTAL_LABEL.fullmatch(label):
            return False
        named = [c for c in self.sheet.positions if c.required and c.read in TEXT_READINGS]
        others = [self.cell(column) for column in named if self.cell(column) is not label]
        return None in others or (not others and label.casefold().rstrip(":") == "total")
