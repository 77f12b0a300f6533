"""Matches the headers that people type to columns."""

import re
from collections.abc import Iterable, Mapping, Sequence

from batchline_files.cells.quoting import quote, unquote
from batchline_files.findings import BadCellError, misspelt
from batchline_files.grid import Cell, name_key
from batchline_files.layout import Column


def header_keys(column: Column) -> list[str]:
    return [name_key(header) for header in (column.header, *column.aliases)]


def keyed_header(family: Column, key: str) -> str:
    return f"{family.header}: {quote(key)}"


def key_in(header: str, family: Column) -> str | None:
    """Finds "weight" in "Limit: weight"."""
    match = re.fullmatch(rf"{family.header}\s*:\s*(.+)", header, re.IGNORECASE | re.DOTALL)
    try:
        return unquote(match[1]) if match else None
    except BadCellError:
        return None


def positions_in(cells: Sequence[Cell], columns: Iterable[Column]) -> dict[Column, int]:
    keys = [name_key(cell) for cell in cells]
    positions: dict[Column, int] = {}
    for column in columns:
        if found := [keys.index(key) for key in header_keys(column) if key and key in keys]:
            positions[column] = found[0]
    return positions


def column_meant(header: str, absent: Mapping[str, Column]) -> str | None:
    """The absent column that a header misspells, or adds to, as "Setup (h)" does."""
    key = name_key(header)
    # The later columns have everyday names: "Unit price" is the user's own.
    extensible = (name for name, column in absent.items() if column.since == 1 or "(" in header)
    return misspelt(key, absent) or next((n for n in extensible if key.startswith(n)), None)
