"""CSV files and their kin: semicolons, tabs, and the padded lists between bars that SAP saves."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path

from batchline_files.cells.amounts import number_text
from batchline_files.cells.spelling import date_text
from batchline_files.disk import refusal
from batchline_files.grid import HEADER_ROWS, Cell, Grid, Place, name_key
from batchline_files.options import ReadOptions

_SEPARATORS = ",;\t|"
_FORMULA_STARTS = ("=", "+", "-", "@")
_RULED_LINE = re.compile(r"[-=_+| ]{3,}")
_CODE_FENCE = re.compile(r"```\w*")  # comes along with a table pasted from a chat or a wiki
_LAST_LINE = "\x1a"  # also the mark with which DOS ends a file


def parse_grid(text: str, path: Path, headers: Collection[str], options: ReadOptions) -> Grid:
    """`headers` are the name keys to expect: they tell which separator the file uses."""
    text = text.rstrip(_LAST_LINE)
    separator = max(_SEPARATORS, key=lambda candidate: _fit(text, candidate, headers))
    rows: list[tuple[int, Sequence[Cell]]] = []
    number = 0
    try:
        # A quote that is never closed swallows the added last line too, and so shows.
        for number, fields in enumerate(_records(f"{text}\n{_LAST_LINE}", separator), 1):
            if any("\n" in field and separator in field for field in fields):
                options.notify(f"{Place(str(path), number)}: a quoted cell spans several lines")
            cells = [_cell(field) for field in fields]
            line = "".join(fields).strip()
            if _CODE_FENCE.fullmatch(line):
                options.notify(f"{Place(str(path), number)}: skipped {line}: it is a code fence")
            elif any(cells) and not _RULED_LINE.fullmatch(line):
                rows.append((number, cells))
    except csv.Error as error:
        raise refusal(Place(str(path), number + 1), f"is not CSV: {error}") from None
    if rows.pop()[1] != [_LAST_LINE]:
        raise refusal(Place(str(path), number), "has a quote that is never closed")
    if rows and str(rows[0][1][0]).startswith("sep="):
        del rows[0]
    return Grid(str(path), path.stem, rows, is_text=True)


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_field(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")  # Excel needs the mark to see UTF-8


def _records(text: str, separator: str) -> Iterator[list[str]]:
    # In a list framed by bars, a quote is an inch sign and nothing more.
    is_framed = separator == "|" and re.search(r"^\|.*\|\s*$", text, re.MULTILINE)
    return csv.reader(
        io.StringIO(text, newline=None),
        delimiter=separator,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if is_framed else csv.QUOTE_MINIMAL,
    )


def _fit(text: str, separator: str, headers: Collection[str]) -> tuple[int, int]:
    """The most headers, and then the most cells, that the separator finds in one early row."""
    best = (0, 0)
    with suppress(csv.Error):
        for fields in islice(_records(text[:100_000], separator), HEADER_ROWS):
            found = sum(name_key(field) in headers for field in fields)
            best = max(best, (found, len(fields)))
    return best


def _cell(field: str) -> str | None:
    """Undoes the two ways in which exporters keep a spreadsheet from computing a cell."""
    text = field.strip().rstrip("\0")  # fixed-width exports may pad with NULs
    if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS):
        return text[1:]
    if literal := re.fullmatch(r'="([^"]*)"', text):
        text = literal[1]
    return text or None


def _field(cell: Cell) -> Cell:
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"
    if isinstance(cell, Decimal):
        return number_text(cell)
    return date_text(cell) if isinstance(cell, datetime) else cell
