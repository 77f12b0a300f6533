"""Writes an instance as a folder of CSV files."""

from pathlib import Path

from batchline.v1.instance_pb2 import Instance
from batchline_client.files import disk, layout
from batchline_client.files.grid import name_key
from batchline_client.files.instances.tables_reader import csv_files
from batchline_client.files.instances.tables_writer import tables_of
from batchline_client.files.sheets.delimited import csv_bytes


def write_folder(instance: Instance, folder: Path) -> None:
    """Writes empty tables too, so that nothing of an earlier instance is left to be read."""
    tables = tables_of(instance)
    with disk.reporting(folder, "written"):
        folder.mkdir(exist_ok=True)
    present = {name_key(path.stem): path for path in csv_files(folder)}
    in_the_way = [present[name_key(t.name)].name for t in tables if name_key(t.name) in present]
    if in_the_way and not all(name_key(table.name) in present for table in layout.NEEDED):
        problem = f"holds {', '.join(in_the_way)} but no instance; choose another folder"
        raise disk.refusal(folder, problem)
    disk.write_files(
        {
            present.get(name_key(table.name), folder / table.file_name): csv_bytes(rows)
            for table, rows in tables.items()
        }
    )
