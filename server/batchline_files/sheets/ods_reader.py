"""Reads the cells of an OpenDocument spreadsheet, within limits.

It reads the XML itself because calamine takes #N/A for an empty cell, and does not tell a date
from its midnight. Either would change a plan unnoticed.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from batchline_files.cells.quoting import FORMULA_ERROR
from batchline_files.disk import MEGABYTE, too_large
from batchline_files.grid import BYTES_A_CELL, UNCALCULATED, Cell, Grid, Merge
from batchline_files.sheets.shown_cells import as_shown

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_ERROR = re.compile(rf"{FORMULA_ERROR.pattern}|Err:[0-9]{{3}}")
_LENGTH = re.compile(r"(-?)P(?:([0-9]+)D)?T?(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")


def read_grids(content: IO[bytes], path: Path, limit_mb: int) -> list[Grid]:
    grids = []
    rows: list[tuple[int, list[Cell]]] = []
    merges: list[Merge] = []
    hidden: set[int] = set()
    number, room = 1, limit_mb * MEGABYTE // BYTES_A_CELL
    for _, element in iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            # A sheet ends in a million empty rows of a thousand empty cells, each said once.
            count, filled = _repeats(element, "rows"), list(_filled(element))
            if filled:
                room -= count * filled[-1][0].stop
                room -= sum(height - 1 for _, _, height in filled)
                if room < 0:
                    raise too_large(path, "has cells that take", limit_mb)
                cells: list[Cell] = [None] * filled[-1][0].stop
                for columns, value, height in filled:
                    cells[columns.start : columns.stop] = [value] * len(columns)
                    if height > 1:
                        merges.append(Merge(columns.start, number, number + height - 1))
                rows += [(number + offset, cells) for offset in range(count)]
                if element.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                    hidden.update(range(number, number + count))
            number += count
            element.clear()
        elif element.tag == f"{_TABLE}table":
            name = element.get(f"{_TABLE}name", "")
            grids.append(Grid(f"{path}, sheet {name}", name, rows, merges=merges, hidden=hidden))
            rows, merges, hidden, number = [], [], set(), 1
            element.clear()
    return grids


def _filled(row: Element) -> Iterator[tuple[range, Cell, int]]:
    """The columns of each cell that holds something, its value, and the rows that it spans."""
    column = 0
    for cell in (each for each in row if each.tag in _CELLS):
        columns = range(column, column + _repeats(cell, "columns"))
        if (value := _value(cell)) is not None:
            yield columns, value, max(1, int(cell.get(f"{_TABLE}number-rows-spanned", "1")))
        column = columns.stop


def _repeats(element: Element, kind: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{kind}-repeated", "1")))


def _value(cell: Element) -> Cell:
    text = "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    kind = cell.get(f"{_OFFICE}value-type")
    # Only LibreOffice marks an error. Other programs store a number, and show the error.
    if cell.get(f"{_CALC}value-type") == "error" or kind == "error" or _ERROR.fullmatch(text):
        return text if FORMULA_ERROR.fullmatch(text) else "#VALUE!"
    match kind:
        case "float" | "percentage" | "currency":
            number = float(cell.attrib[f"{_OFFICE}value"])
            shown = "0%" if kind == "percentage" else _format_that_shows(text)
            return as_shown(int(number) if number.is_integer() else number, shown)
        case "date":
            moment = datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
            return as_shown(moment, "h" if ":" in text else "")
        case "time":
            return _length(cell.attrib[f"{_OFFICE}time-value"])
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value") == "true"
        case None if f"{_TABLE}formula" in cell.attrib and cell.find(f"{_TEXT}p") is None:
            return UNCALCULATED
    return as_shown(cell.get(f"{_OFFICE}string-value") or text, "")


def _format_that_shows(text: str) -> str:
    """As far as it matters: a number's leading zeros, or the unit after it."""
    if re.fullmatch("0[0-9]+", text):
        return "0" * len(text)
    label = re.search(r"[0-9] ?([^\W\d_]+[23]?)$", text)
    return f'0"{label[1]}"' if label else ""


def _text(element: Element) -> str:
    """Runs of spaces, tabs and line breaks are elements."""
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", "1")), 1000)
    if element.tag in (f"{_TEXT}tab", f"{_TEXT}line-break"):
        return "\t" if element.tag.endswith("tab") else "\n"
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _length(text: str) -> timedelta:
    match = _LENGTH.fullmatch(text)
    if not match:
        raise ValueError(f"{text} is not a time")
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    length = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
    return -length if match[1] else length
