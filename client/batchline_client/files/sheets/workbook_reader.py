"""Reads an Excel workbook's cells as the sheet shows them, within limits."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from batchline.field_errors import InvalidInputError
from batchline_client.files.disk import MEGABYTE, refusal, too_large
from batchline_client.files.grid import UNCALCULATED, Cell, Grid, shown

_BYTES_A_CELL = 20  # what an empty cell counts against the limit
_LAST_ROW = 1_048_576
_DAY_ONE = (datetime(1900, 1, 1), datetime(1904, 1, 2))  # 24:00 in each date system


def read_grids(data: bytes, path: Path, limit_mb: int) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than the size that an entry declares.
            if sum(entry.file_size for entry in archive.infolist()) > limit_mb * MEGABYTE:
                raise too_large(path, "unpacks to", limit_mb)
        with warnings.catch_warnings(action="ignore"):  # about features that are not read
            return _Workbook(data, path, limit_mb).grids()
    except InvalidInputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged file makes it trip over
        problem = f"is damaged, or is no .xlsx workbook ({shown(str(error))})"
        raise refusal(path, problem) from None


class _Workbook:
    def __init__(self, data: bytes, path: Path, limit_mb: int) -> None:
        self._data = data
        self._path = path
        self._limit_mb = limit_mb
        self._spent = 0
        self._results: Any = None

    def grids(self) -> list[Grid]:
        return [self._grid(sheet) for sheet in self._open(results=False).worksheets]

    def _open(self, results: bool) -> Any:
        file = io.BytesIO(self._data)
        return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

    def _grid(self, sheet: Any) -> Grid:
        source = f"{self._path}, sheet {sheet.title}"
        rows: dict[int, list[Cell]] = {}
        formulas = []
        width = 0
        for number, cells in _rows_of(sheet):
            values = [None if cell.value is None else _value(cell) for cell in cells]
            text = sum(len(value) for value in values if isinstance(value, str))
            self._spent += len(cells) * _BYTES_A_CELL + text
            while values and values[-1] is None:
                values.pop()
            if values:
                rows[number] = values
                formulas += [(number, i) for i, cell in enumerate(cells) if cell.data_type == "f"]
                width = max(width, len(values))
            span = number * width * _BYTES_A_CELL if values else 0
            if max(self._spent, span) > self._limit_mb * MEGABYTE:
                what = f"reaches row {number:,} and column {max(width, len(cells)):,}, which takes"
                raise too_large(source, what, self._limit_mb)
        if formulas:
            self._fill_in_results(sheet.title, rows, formulas)
        filled = [(n, row) for n, row in rows.items() if any(cell is not None for cell in row)]
        return Grid(source, sheet.title, filled)

    def _fill_in_results(
        self, title: str, rows: dict[int, list[Cell]], formulas: list[tuple[int, int]]
    ) -> None:
        """openpyxl gives either formulas or their stored results, so this takes a second pass."""
        self._results = self._results or self._open(results=True)
        results = dict(_rows_of(self._results[title]))
        for number, index in formulas:
            cell = results[number][index]
            is_missing = cell.value is None and cell.data_type == "n"
            rows[number][index] = UNCALCULATED if is_missing else _value(cell)


def _rows_of(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # the size that a sheet claims may be wrong either way
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_ROW:
            raise ValueError(f"a sheet runs past row {_LAST_ROW:,}")
        if cells:
            yield number, cells


def _value(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "f":
        return UNCALCULATED
    if isinstance(value, str):
        return value.replace("_x000D_", "").strip() or None
    if value in _DAY_ONE:
        return timedelta(days=1)
    if isinstance(value, datetime) and value.time() == time():
        return value if "h" in cell.number_format.lower() else value.date()
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    plain: Cell = value
    return plain
