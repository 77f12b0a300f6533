"""An instance as a folder of CSV files: which file holds which table, and writing them."""

from collections.abc import Iterable
from pathlib import Path

from batchline import platforms
from batchline.v1.instance_pb2 import Instance
from batchline_files import disk, layout
from batchline_files.grid import name_key
from batchline_files.instances.tables_writer import tables_of
from batchline_files.layout import Table
from batchline_files.options import ReadOptions
from batchline_files.sheets.delimited import csv_bytes
from batchline_files.sheets.sources import open_grids


def table_files(folder: Path) -> dict[Path, str]:
    """The CSV files, each with the name that a table of it would have."""
    with disk.reporting(folder, "read"):
        paths = sorted(folder.iterdir())
    # Names that start with a dot or a tilde are other programs' locks and leavings.
    paths = [p for p in paths if p.suffix.lower() == ".csv" and not p.name.startswith((".", "~"))]
    prefix = _prefix([path.stem for path in paths])
    return {path: path.stem.removeprefix(prefix) for path in paths}


def folder_contents(instance: Instance, folder: Path) -> dict[Path, bytes]:
    """Has empty tables too, so that nothing of an earlier instance is left to be read."""
    tables = tables_of(instance)
    present = _present(folder, tables) if disk.is_folder(folder) else {}
    if present and not all(table in present for table in layout.NEEDED):
        names = ", ".join(path.name for path in present.values())
        raise disk.refusal(folder, f"holds {names} but no instance; choose another folder")
    for table, path in present.items():
        if table.since > 1 and _is_foreign(path, table):
            raise disk.refusal(path, f"is in the way of the table {table.name}; rename it")
    return {
        present.get(table, folder / table.file_name): csv_bytes(rows.cells())
        for table, rows in tables.items()
    }


def is_table_of_instance(path: Path) -> bool:
    present = _present(path.parent, layout.TABLES)
    is_instance = all(table in present for table in layout.NEEDED)
    return is_instance and any(platforms.is_same_file(path, each) for each in present.values())


def has_tables(folder: Path) -> bool:
    """Whether it holds an instance, or what is left of one."""
    return bool(_present(folder, layout.NEEDED))


def _present(folder: Path, tables: Iterable[Table]) -> dict[Table, Path]:
    by_key = {name_key(name): path for path, name in table_files(folder).items()}
    return {table: by_key[key] for table in tables if (key := name_key(table.name)) in by_key}


def _prefix(names: list[str]) -> str:
    """LibreOffice saves each sheet under the workbook's name: plant-Stages.csv."""
    keys = {name_key(name) for name in names}
    stages = name_key(layout.STAGES.name)
    parts = (name.rpartition("-") for name in names)
    prefixes = [f"{book}-" for book, _, sheet in parts if name_key(sheet) == stages]
    return prefixes[0] if len(prefixes) == 1 and stages not in keys else ""


def _is_foreign(path: Path, table: Table) -> bool:
    """An instance of an earlier format may lie beside a file of the user's with a table's name."""
    rows = open_grids(path, table.columns, ReadOptions())[0].rows
    cells = {name_key(cell) for _, row in rows for cell in row}
    needed = [column for column in table.columns if column.required] or layout.WINDOW
    return bool(rows) and not all(name_key(column.header) in cells for column in needed)
