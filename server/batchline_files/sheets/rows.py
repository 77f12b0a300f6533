"""Finds a table's header in a grid, and reads the rows under it by column."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from google.protobuf.message import Message

from batchline_files.cells.dates import date_order_of
from batchline_files.cells.numerals import decimal_mark_of
from batchline_files.cells.quoting import FORMULA_ERROR, TOTAL_LABEL
from batchline_files.cells.values import Typed, is_midnight, plain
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
_HIDDEN = "a row that is hidden or filtered out is read too; delete it to leave it out"
_BARE_TICK = "a bare number counts ticks from the origin; for a time of day, type its date too"
_SKIPS_QUOTED = 10  # for each reason; further rows are counted
# Gives the places of the columns in a row, if that row were the header.
Finder = Callable[[Sequence[Cell], Sequence[Column]], dict[Column, int]]

TOO_NEW = f"is ignored in a file of an earlier format; set Format to {FORMAT} to have it read"


class Sheet:
    """A grid under its header: the early row that names the most of the columns."""

    def __init__(
        self, grid: Grid, columns: Sequence[Column], reading: Reading, find: Finder = positions_in
    ) -> None:
        self.grid = grid
        self._later = [column for column in columns if column.since > reading.format]
        self.columns = columns = [column for column in columns if column not in self._later]
        self.reading = reading
        self.skipped: list[tuple[Place, str]] = []  # rows, each with the reason
        self._skips = Counter[str]()
        self.merged: set[tuple[int, int]] = set()  # by row and column, cells filled from above
        found = [find(cells, columns) for _, cells in grid.rows[:HEADER_ROWS]]
        # If no row names any column, the widest is the likeliest header.
        ranks = [
            len(names) or -1 / len(row[1]) for names, row in zip(found, grid.rows, strict=False)
        ]
        best = ranks.index(max(ranks)) if ranks else 0
        self.positions = found[best] if found else {}
        self.header_row, self.headers = grid.rows[best] if found else (1, ())
        self.above, self.below = grid.rows[:best], grid.rows[best + 1 :]
        self._spread_merged_cells()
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
        return any(isinstance(cell, datetime) and not is_midnight(cell) for cell in cells)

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
        guessed = (column for column in self.columns if not column.is_exact)
        absent = {name_key(c.header): c for c in guessed if c not in self.positions}
        later = {key for column in self._later for key in header_keys(column)}
        keeps_own = family and family.read is Typed.remark and family.since <= self.reading.format
        for index, header in self.unknown_headers().items():
            place = Place(self.grid.source, self.header_row, index)
            key = key_in(header, family) if family else None
            if name_key(header) in harmless:
                continue
            if family and key is not None:
                self.add_keyed(family, key, index)
            elif name_key(header) in later and not keeps_own:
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
        for row in self.unchecked_rows():
            row.check_for_stray_cells()
            yield row

    def unchecked_rows(self) -> Iterator["Row"]:
        for number, cells in self.above:
            self.skip(number, cells, "it is above the header")
        for number, cells in self.below:
            row = Row(self, number, cells)
            if row.is_total():
                self.skip(number, cells, "it is a total")
                continue
            if number in self.grid.hidden:
                self.reading.assume(row.place(), _HIDDEN)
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

    def _spread_merged_cells(self) -> None:
        """A merged cell is stored in its first row alone, and holds for each that it spans."""
        numbers = [number for number, _ in self.below]
        inherited: defaultdict[int, dict[int, Cell]] = defaultdict(dict)  # by place in `below`
        reached: dict[int, int] = {}  # by column, the last row that a merge has covered
        for column, first, last in sorted(self.grid.merges):
            top = bisect_left(numbers, first)
            if numbers[top : top + 1] != [first] or first <= reached.get(column, 0):
                continue
            reached[column] = last
            for cell in self.below[top][1][column : column + 1]:
                for at in range(top + 1, bisect_right(numbers, last)) if cell is not None else ():
                    inherited[at][column] = cell
        self.below = list(self.below)
        for at, cells in inherited.items():
            number, own = self.below[at]
            row = [*own, *[None] * (max(cells) + 1 - len(own))]
            # A row with nothing of its own to be read only continues the one above.
            if any(row[index] is not None for index in self.positions.values() if index < len(row)):
                self.below[at] = number, [cells.get(i, cell) for i, cell in enumerate(row)]
                self.merged.update((number, index) for index in cells)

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

    def is_merged(self, column: Column) -> bool:
        """Whether the cell is that of a row above."""
        return (self.number, self.sheet.positions.get(column)) in self.sheet.merged

    def value(self, column: Column) -> Any:
        """None if the cell is empty or wrong; either is reported where it matters."""
        return self.read(column, self.cell(column))

    def read(self, column: Column, cell: Cell, time_of_day: timedelta | None = None) -> Any:
        """As `value`, with `cell` in place of what the row holds."""
        sheet = self.sheet
        if cell is None:
            if column.required and column in sheet.positions and not column.may_be_empty:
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
        if isinstance(cell, datetime) and self._is_a_day(column, cell):
            cell = cell.date()
        is_dated = column.read in DATE_READINGS
        place, order = self.place(column), sheet.date_order if is_dated else None
        mark = sheet.decimal_mark(column)
        value = sheet.reading.value(column, cell, place, mark, order, time_of_day)
        is_tick = is_dated and isinstance(value, int) and sheet.reading.timeline.has_clock
        if is_tick and not plain(cell).startswith("tick"):
            sheet.reading.assume(place, _BARE_TICK)
        return value

    def _is_a_day(self, column: Column, cell: datetime) -> bool:
        """Whether a day was typed into a cell that shows a time as well."""
        if column.read is not Typed.end:
            return column.read is Typed.due and not self.sheet.has_due_times
        # A window cannot end at 00:00 of the day on which it starts.
        starts = (self.cell(c) for c in self.sheet.positions if c.read is Typed.moment)
        days = (start.date() if isinstance(start, datetime) else start for start in starts)
        return is_midnight(cell) and cell.date() in days

    def check_for_stray_cells(self) -> None:
        sheet = self.sheet
        for index, cell in enumerate(self.cells):
            if cell is not None and (index >= len(sheet.headers) or sheet.headers[index] is None):
                place = Place(sheet.grid.source, self.number, index)
                if sheet.grid.is_text and index >= len(sheet.headers):
                    advice = "put quotes around any cell of this row that holds the separator"
                    sheet.reading.error(place, f"{shown(cell)} is past the last header; {advice}")
                else:
                    sheet.reading.assume(place, "a cell under no header is ignored")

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

    def check_unique(self, name: str, column: Column, first_rows: dict[str, "Row"]) -> None:
        if name and (first := first_rows.setdefault(name, self)) is not self:
            where = f"row {first.number}" if first.sheet is self.sheet else first.place()
            problem = f"{shown(name)} is in {where} too"
            self.sheet.reading.error(self.place(column), problem, "DUPLICATE_ID")

    def is_total(self) -> bool:
        """A row labelled as a total, which lacks an id that a row of data would have."""
        label = next(cell for cell in self.cells if cell is not None)
        if not isinstance(label, str) or not TOTAL_LABEL.fullmatch(label):
            return False
        named = [c for c in self.sheet.positions if c.required and c.read in TEXT_READINGS]
        others = [self.cell(column) for column in named if self.cell(column) is not label]
        return None in others or (not others and label.casefold().rstrip(":") == "total")
