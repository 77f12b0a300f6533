"""A sheet of an export, with the column of each field."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from batchline_files.cells.units import measure_of
from batchline_files.cells.values import is_date, plain
from batchline_files.cures import Cure, Sentence
from batchline_files.exports import fields, statuses
from batchline_files.exports.headers import bare, find_chosen, find_fields, is_known_as, numbered
from batchline_files.grid import Cell, Grid, Place, name_key, shown
from batchline_files.layout import Column
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Row, Sheet

_FLAG = Column("", "", lambda typed: is_date(typed.cell) or typed.flag())
_TEXTS = (*fields.KEYS, "operation", "item", "unit", "status", "priority")


class OrderSheet(Sheet):
    def __init__(self, grid: Grid, columns: Mapping[str, Column], reading: Reading) -> None:
        self.fields, self.chosen = columns, reading.options.column
        super().__init__(grid, list(columns.values()), reading, self._find)
        self.header_cells, self.headers = self.headers, numbered(self.headers)
        found = find_fields(self.header_cells, self.chosen, by_letter=True)
        self.positions = {columns[name]: index for name, index in found.items()}
        self.found = set(found)  # some may yet turn out to be something else
        # Several columns may tell an order's state, or which operation a row is about.
        self.statuses = [columns["status"]] if self.has("status") else []
        chosen = find_chosen(self.header_cells, "status", self.chosen.get("status", ""), True)
        self.statuses += [self._add(columns["status"], index) for index in chosen[1:]]
        self.flags: dict[Column, str] = {}  # columns of yes and no, such as Closed, with that word
        self.operations = [columns["operation"]] if self.has("operation") else []

    def has(self, name: str) -> bool:
        return self.fields[name] in self.positions

    def header(self, name: str) -> str:
        return str(self.headers[self.positions[self.fields[name]]])

    def header_place(self, index: int) -> Place:
        return Place(self.grid.source, self.header_row, index, str(self.headers[index]))

    @cached_property
    def body(self) -> list[Row]:
        """The rows under the header, but for its repeats."""
        header = list(self.header_cells)
        return [Row(self, number, cells) for number, cells in self.below if list(cells) != header]

    def cells_at(self, index: int) -> list[Cell]:
        return [row.cells[index] if index < len(row.cells) else None for row in self.body]

    def settle_columns(self) -> None:
        """Decides what the headers alone cannot."""
        for name in (name for name in self.fields if self.has(name) and name not in self.chosen):
            self._settle_twins(name)
        if self.has("item") and "item" not in self.chosen:
            self._settle_item()
        if not self.has("unit") and "unit" not in self.chosen:
            self._find_unit()
        if "operation" not in self.chosen:
            for index, header in self.unknown_headers().items():
                if is_known_as("operation", header):
                    self.operations.append(self._add(self.fields["operation"], index))
        self._find_flags()
        self._find_release_numbers()

    def _find(self, cells: Sequence[Cell], _: Sequence[Column]) -> dict[Column, int]:
        """A row of data may hold a word such as Unit, and is no header for that."""
        found = find_fields(cells, self.chosen, by_letter=False)
        if len(found) < len(fields.NEEDED) - 1 and any(map(is_date, cells)):
            return {}
        return {self.fields[name]: index for name, index in found.items()}

    def _add(self, like: Column, index: int) -> Column:
        column = replace(like)
        self.positions[column] = index
        return column

    def _settle_twins(self, name: str) -> None:
        """SAP gives a code and its text one header, and puts a Unit after each amount."""
        column = self.fields[name]
        first = self.positions[column]
        key = name_key(self.header_cells[first])
        twins = [i for i in self.unknown_headers() if name_key(self.header_cells[i]) == key]
        if not twins:
            return
        if name == "status":
            self.statuses += [self._add(column, index) for index in twins]
        elif name == "item":
            self.positions[column] = max(first, *twins, key=self._known_items)
        elif name == "unit":
            quantity = self.positions.get(self.fields["quantity"], 0)
            self.positions[column] = next((i for i in (first, *twins) if i > quantity), first)
        elif name not in _TEXTS:
            for index in (i for i in twins if self.cells_at(i) != self.cells_at(first)):
                one, other = (Cure("column", str(self.headers[i]), name) for i in (first, index))
                problem = f"is a second column {shown(self.headers[first])}; choose with "
                place = Place(self.grid.source, self.header_row, index)
                self.reading.error(place, Sentence(problem, one, " or ", other), "AMBIGUOUS")

    def _settle_item(self) -> None:
        """Beside a Part Number, Material may be the steel that the part is made of."""
        column = self.fields["item"]
        others = [i for i, header in self.unknown_headers().items() if is_known_as("item", header)]
        if others and not self._known_items(self.positions[column]):
            self.positions[column] = max(self.positions[column], *others, key=self._known_items)

    def _known_items(self, index: int) -> int:
        items = self.reading.ids["item"]
        return sum(items.loosely(str(cell)) is not None for cell in set(self.cells_at(index)))

    def _find_unit(self) -> None:
        for index, header in self.unknown_headers().items():
            if name_key(header) in map(name_key, fields.UNSURE_UNITS) and any(
                measure_of(cell) for cell in set(self.cells_at(index)) if isinstance(cell, str)
            ):
                self.positions[self.fields["unit"]] = index
                return

    def _find_flags(self) -> None:
        """Unless the user chose the column, 0 and 1 may count parts, and a date may be a plan."""
        is_chosen = "status" in self.chosen
        chosen = [self.positions[column] for column in self.statuses]
        for index in chosen if is_chosen else self.unknown_headers():
            header = bare(self.headers[index])
            cells = set(self.cells_at(index)) - {None} if statuses.is_flag(header) else set()
            others = [cell for cell in cells if not statuses.is_yes_or_no(plain(cell), header)]
            if cells and all(is_chosen and (plain(c) in ("0", "1") or is_date(c)) for c in others):
                self.statuses = [c for c in self.statuses if self.positions[c] != index]
                self.flags[self._add(_FLAG, index)] = header

    def _find_release_numbers(self) -> None:
        """Beside a line, Epicor's Release counts the deliveries. It is no date."""
        if self.has("delivery") or self.chosen.keys() & {"release", "delivery"}:
            return
        if self.has("line") and self._holds_counts("release") and not self._holds_counts("due"):
            self.positions[self.fields["delivery"]] = self.positions.pop(self.fields["release"])

    def _holds_counts(self, name: str) -> bool:
        texts = set(map(plain, {row.cell(self.fields[name]) for row in self.body} - {None}))
        return bool(texts) and all(text.isdecimal() and len(text) < 6 for text in texts)
