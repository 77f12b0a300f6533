"""Opens a file of rows by what it holds: exporters call text files .xls, and much else."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from batchline_files import disk
from batchline_files.decoding import decode
from batchline_files.grid import Grid
from batchline_files.layout import Column
from batchline_files.options import ReadOptions
from batchline_files.sheets.delimited import parse_grid
from batchline_files.sheets.headers import header_keys

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
# SAP and Epicor write these under the name .xls.
_MARKUP = re.compile(r"\s*(<\?xml|<!doctype|<html|<table|<meta|mime-version:)", re.IGNORECASE)


def open_grids(
    path: Path, columns: Iterable[Column], options: ReadOptions, ids: Collection[str] = ()
) -> list[Grid]:
    """The sheets of a workbook, or the one grid of a text file with some of these columns."""
    data = disk.read_bytes(path, options.max_file_mb)
    if data.startswith(_COMPOUND_FILE):
        from batchline_files.sheets import xls_reader

        return xls_reader.read_grids(data, path)
    if data.startswith(_ZIP):
        from batchline_files.sheets.workbook_reader import read_grids

        return read_grids(data, path, options.max_file_mb)
    text = decode(data, path, options, ids)
    if _MARKUP.match(text):
        problem = "is a web page or XML, whatever its name; open it in a spreadsheet, and save it"
        raise disk.refusal(path, f"{problem} as .xlsx")
    headers = {key for column in columns for key in header_keys(column)}
    return [parse_grid(text, path, headers, options)]
