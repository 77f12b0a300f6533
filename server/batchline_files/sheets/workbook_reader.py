"""Reads a zipped workbook's cells as the sheet shows them, within limits."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from datetime import time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from batchline.field_errors import InvalidInputError
from batchline_files.disk import MEGABYTE, refusal, too_large
from batchline_files.grid import BYTES_A_CELL, UNCALCULATED, Cell, Grid, shown
from batchline_files.sheets import ods_reader
from batchline_files.sheets.shown_cells import as_shown
from batchline_files.sheets.xlsx_layout import Layout, read_layouts

_LAST_ROW = 1_048_576
# A library that cannot calculate stores 0 for each formula, and asks for this.
_RECALCULATE = re.compile(rb"fullCalcOnLoad=.(1|true)")


def read_grids(data: bytes, path: Path, limit_mb: int) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than the size that an entry declares.
            if sum(entry.file_size for entry in archive.infolist()) > limit_mb * MEGABYTE:
                raise too_large(path, "unpacks to", limit_mb)
            names = archive.namelist()
            if "content.xml" in names:
                with archive.open("content.xml") as content:
                    return ods_reader.read_grids(content, path, limit_mb)
            settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
            layouts = read_layouts(archive)
        with warnings.catch_warnings(action="ignore"):  # about features that are not read
            book = _Workbook(data, path, limit_mb, bool(_RECALCULATE.search(settings)))
            return book.grids(layouts)
    except InvalidInputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged file makes it trip over
        problem = f"is damaged, or is no workbook ({shown(str(error))})"
        raise refusal(path, problem) from None


class _Workbook:
    def __init__(self, data: bytes, path: Path, limit_mb: int, uncalculated: bool) -> None:
        self._uncalculated = uncalculated
        self._data = data
        self._path = path
        self._limit_mb = limit_mb
        self._spent = 0
        self._results: Any = None

    def grids(self, layouts: Mapping[str, Layout]) -> list[Grid]:
        sheets = self._open(results=False).worksheets
        return [self._grid(sheet, layouts.get(sheet.title, Layout())) for sheet in sheets]

    def _open(self, results: bool) -> Any:
        file = io.BytesIO(self._data)
        return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

    def _grid(self, sheet: Any, layout: Layout) -> Grid:
        source = f"{self._path}, sheet {sheet.title}"
        rows: dict[int, list[Cell]] = {}
        formulas = []
        width = 0
        for number, cells in _rows_of(sheet):
            values = [None if cell.value is None else _value(cell) for cell in cells]
            text = sum(len(value) for value in values if isinstance(value, str))
            self._spent += len(cells) * BYTES_A_CELL + text
            while values and values[-1] is None:
                values.pop()
            if values:
                rows[number] = values
                formulas += [(number, i) for i, cell in enumerate(cells) if cell.data_type == "f"]
                width = max(width, len(values))
            span = number * width * BYTES_A_CELL if values else 0
            if max(self._spent, span) > self._limit_mb * MEGABYTE:
                what = f"reaches row {number:,} and column {max(width, len(cells)):,}, which takes"
                raise too_large(source, what, self._limit_mb)
        if formulas:
            self._fill_in_results(sheet.title, rows, formulas)
        filled = [(n, row) for n, row in rows.items() if any(cell is not None for cell in row)]
        return Grid(source, sheet.title, filled, merges=layout.merges, hidden=layout.hidden)

    def _fill_in_results(
        self, title: str, rows: dict[int, list[Cell]], formulas: list[tuple[int, int]]
    ) -> None:
        """openpyxl gives either formulas or their stored results, so this takes a second pass."""
        self._results = self._results or self._open(results=True)
        results = dict(_rows_of(self._results[title]))
        for number, index in formulas:
            cell = results[number][index]
            is_missing = cell.value is None and cell.data_type == "n"
            is_filler = self._uncalculated and _is_zero(cell.value)
            rows[number][index] = UNCALCULATED if is_missing or is_filler else _value(cell)


def _rows_of(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # the size that a sheet claims may be wrong either way
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_ROW:
            raise ValueError(f"a sheet runs past row {_LAST_ROW:,}")
        if cells:
            yield number, cells


def _is_zero(value: object) -> bool:
    """A format may have made a time of it."""
    return value in (0, time(), timedelta())


def _value(cell: Any) -> Cell:
    return UNCALCULATED if cell.data_type == "f" else as_shown(cell.value, cell.number_format or "")
