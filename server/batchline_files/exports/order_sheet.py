"""A sheet of an export, with the column of each field."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from batchline_files.cells.values import plain
from batchline_files.cures import Cure, Sentence
from batchline_files.exports import fields, statuses
from batchline_files.exports.headers import bare, find_fields, is_known_as, numbered
from batchline_files.grid import Cell, Grid, Place, name_key, shown
from batchline_files.layout import Column
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Row, Sheet

_TEXTS = (*fields.KEYS, "operation", "item", "unit", "status", "priority")


class OrderSheet(Sheet):
    def __init__(self, grid: Grid, columns: Mapping[str, Column], reading: Reading) -> None:
        self.fields, self.chosen = columns, reading.options.column
        super().__init__(grid, list(columns.values()), reading, self._find)
        self.header_cells, self.headers = self.headers, numbered(self.headers)
        self.positions = self._find(self.header_cells, (), by_letter=True)
        self.found = set(filter(self.has, columns))  # some may yet turn out to be something else
        # Several columns may tell an order's state, or which operation a row is about.
        self.statuses = [columns["status"]] if self.has("status") else []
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
        if "operation" not in self.chosen:
            for index, header in self.unknown_headers().items():
                if is_known_as("operation", header):
                    self.operations.append(self._add("operation", index))
        self._find_flags()
        self._find_release_numbers()

    def _find(
        self, cells: Sequence[Cell], _: Sequence[Column], by_letter: bool = False
    ) -> dict[Column, int]:
        found = find_fields(cells, self.chosen, by_letter=by_letter)
        return {self.fields[name]: index for name, index in found.items()}

    def _add(self, name: str, index: int) -> Column:
        column = replace(self.fields[name])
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
            self.statuses += [self._add(name, index) for index in twins]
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

    def _known_items(self, index: int) -> int:
        items = self.reading.ids["item"]
        return sum(items.loosely(str(cell)) is not None for cell in set(self.cells_at(index)))

    def _find_flags(self) -> None:
        """Unless the user chose it, a column of 0 and 1 may as well count parts."""
        if "status" in self.chosen:
            candidates = {self.positions[c]: self.header("status") for c in self.statuses}
        else:
            candidates = self.unknown_headers()
        for index, header in candidates.items():
            if not statuses.is_flag(bare(header)):
                continue
            words = {plain(cell) for cell in self.cells_at(index) if cell is not None}
            digits = {"0", "1"} if "status" in self.chosen else set()
            if words and all(statuses.is_yes_or_no(word) for word in words - digits):
                self.statuses = [c for c in self.statuses if self.positions[c] != index]
                self.flags[self._add("allow-late", index)] = bare(header)

    def _find_release_numbers(self) -> None:
        """Beside a line, Epicor's Release counts the deliveries. It is no date."""
        is_free = not self.has("delivery") and not self.chosen.keys() & {"release", "delivery"}
        if is_free and self.has("release") and self.has("line") and self.has("due"):
            release, due = (
                self.cells_at(self.positions[self.fields[n]]) for n in ("release", "due")
            )
            if _are_counts(release) and not _are_counts(due):
                self.positions[self.fields["delivery"]] = self.positions.pop(self.fields["release"])


def _are_counts(cells: Sequence[Cell]) -> bool:
    texts = {plain(cell) for cell in cells if cell is not None}
    return bool(texts) and all(text.isdecimal() and len(text) < 6 for text in texts)
