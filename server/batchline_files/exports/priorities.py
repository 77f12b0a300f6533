"""Turns an export's priorities, numbers or words, into the weights of lateness."""

from collections.abc import Sequence

from batchline_files.cells.numerals import is_number
from batchline_files.cells.values import plain
from batchline_files.grid import name_key, shown
from batchline_files.layout import Column
from batchline_files.sheets.rows import Row

_RANKS = {
    word: rank
    for rank, words in enumerate(
        (
            "low noturgent",
            "normal medium standard",
            "high",
            "urgent rush",
            "veryurgent critical",
        )
    )
    for word in words.split()
}
_NORMAL = _RANKS["normal"]
_WEIGHTS = (1, 3, 10, 30, 100)  # from the lowest rank in use upward


def read_priorities(rows: Sequence[Row], column: Column) -> list[int | None]:
    """A weight for each row, or None for the default."""
    filled = [row for row in rows if row.cell(column) is not None]
    if not filled:
        return [None] * len(rows)
    if any(is_number(plain(row.cell(column))) for row in filled):
        return _from_numbers(rows, column, filled[0])
    return _from_words(rows, column, filled[0])


def _from_numbers(rows: Sequence[Row], column: Column, first: Row) -> list[int | None]:
    reading = first.sheet.reading
    numbers: list[int | None] = [row.value(column) for row in rows]
    given = {number for number in numbers if number is not None}
    if reading.options.most_urgent == "lowest":
        turned = max(given, default=0) + 1
        reading.notice(first.place(column), "the lowest priority is the most urgent, as asked")
        return [None if number is None else min(turned - number, 2**31 - 1) for number in numbers]
    if len(set(numbers)) > 1 and reading.options.most_urgent is None:
        rule = "the highest priority is the most urgent; --most-urgent lowest turns that around"
        reading.notice(first.place(column), rule)
    if 0 in given:
        reading.notice(first.place(column), "lateness does not count where the priority is 0")
    return numbers


def _from_words(rows: Sequence[Row], column: Column, first: Row) -> list[int | None]:
    reading = first.sheet.reading
    cells = [row.cell(column) for row in rows]
    ranks = [_RANKS.get(name_key(cell), _NORMAL) for cell in cells]
    lowest = min(_NORMAL, *ranks)
    weights = [_WEIGHTS[rank - lowest] for rank in ranks]
    for row, cell in zip(rows, cells, strict=True):
        if cell is not None and name_key(cell) not in _RANKS:
            rule = f"the priority {shown(cell)} is not known, and counts as Normal"
            reading.assume(row.place(column), rule)
    if max(weights) > 1:
        worded = {
            cell: w for cell, w in zip(cells, weights, strict=True) if name_key(cell) in _RANKS
        }
        scale = ", ".join(f"{shown(cell)} {worded[cell]}" for cell in sorted(worded, key=str))
        reading.notice(first.place(column), f"lateness is weighed by priority: {scale}")
    return [None if weight == 1 else weight for weight in weights]
