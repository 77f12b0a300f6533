"""Rows of cells, as a CSV file and a sheet both hold them, and places among them."""

import unicodedata
from collections.abc import Container, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, Self

from batchline.field_errors import quote

# An empty cell is None. A datetime is a date too.
Cell = str | int | float | Decimal | date | time | timedelta | None

HEADER_ROWS = 50  # how far down a header is looked for
BYTES_A_CELL = 20  # what an empty cell counts against the limit on a file
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that was saved without its result

_LONGEST_NAME = 200


class Labelled(float):
    """A sheet's number with what its format shows after it: a unit, or the sign for per cent."""

    label: str

    def __new__(cls, number: float, label: str = "") -> Self:
        labelled = super().__new__(cls, number)
        labelled.label = label
        return labelled

    def __str__(self) -> str:
        return f"{self * 100:.15g}%" if self.label == "%" else f"{self:.15g} {self.label}"


class Merge(NamedTuple):
    """A cell that is merged with those below it."""

    column: int  # from 0
    first_row: int
    last_row: int


@dataclass(frozen=True)
class Grid:
    source: str  # "plant.xlsx, sheet Orders" or "plant/orders.csv"
    name: str  # "Orders" or "orders"
    rows: Sequence[tuple[int, Sequence[Cell]]]  # those that hold something, numbered from 1
    is_text: bool = False
    merges: Sequence[Merge] = ()
    hidden: Container[int] = ()  # the numbers of the rows that are hidden or filtered out


class Place(NamedTuple):
    source: str
    row: int
    column: int | None = None  # from 0
    header: str = ""

    def __str__(self) -> str:
        column = "" if self.column is None else f", column {column_letters(self.column)}"
        header = f" ({shown(self.header)[1:-1]})" if self.header else ""
        return f"{self.source}, row {self.row}{column}{header}"


def column_letters(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


@lru_cache(maxsize=1024)
def name_key(name: Cell) -> str:
    """What is left of a header or a sheet's name without case, spaces and punctuation."""
    if not isinstance(name, str):
        return ""
    plain = unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold()
    return "".join(filter(str.isalnum, plain))


def shown(cell: Cell) -> str:
    return quote(str(cell))
