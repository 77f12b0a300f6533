"""Reads the cells of an Excel 97-2003 workbook."""

import io
import re
from datetime import timedelta
from pathlib import Path
from typing import Any

import xlrd

from batchline_files.disk import refusal
from batchline_files.grid import Cell, Grid, Merge, shown
from batchline_files.sheets.shown_cells import as_shown, codes_of


def read_grids(data: bytes, path: Path) -> list[Grid]:
    try:
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        return [_grid(book, sheet, path) for sheet in book.sheets()]
    except Exception as error:  # xlrd passes on whatever a damaged file makes it trip over
        problem = f"is damaged, has a password, or is no workbook ({shown(str(error))})"
        raise refusal(path, problem) from None


def _grid(book: Any, sheet: Any, path: Path) -> Grid:
    rows = []
    for number, cells in enumerate(sheet.get_rows(), 1):
        values = [_value(book, cell) for cell in cells]
        while values and values[-1] is None:
            values.pop()
        if values:
            rows.append((number, values))
    merges = [Merge(column, above + 1, last) for above, last, column, _ in sheet.merged_cells]
    hidden = {index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden}
    return Grid(f"{path}, sheet {sheet.name}", sheet.name, rows, merges=merges, hidden=hidden)


def _value(book: Any, cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return as_shown(cell.value, "")
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    pattern = (style.format_str or "") if style else ""
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return as_shown(int(cell.value) if cell.value.is_integer() else cell.value, pattern)
    if "h" in codes_of(pattern) and not re.search("[dy]", codes_of(pattern)):
        return timedelta(seconds=round(cell.value * 86_400))
    return as_shown(xlrd.xldate_as_datetime(cell.value, book.datemode), pattern)
