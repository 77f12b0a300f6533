"""Finds a study's instances among files and folders, with their groups and reference values."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from batchline_files import disk
from batchline_files.cells.values import Typed
from batchline_files.grid import name_key
from batchline_files.instances.folder import has_tables
from batchline_files.layout import Column
from batchline_files.options import ReadOptions
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Sheet
from batchline_files.sheets.sources import open_grids
from batchline_files.studies.runs import OBJECTIVE, Subject


def _value(typed: Typed) -> int:
    return round(typed.rate().number)


REFERENCE_FILES = ("reference.csv", "expected.csv")

_SUFFIXES = (".json", ".yaml", ".yml", ".xlsx", ".xls", ".ods", ".dzn", ".txt")
# Other programs' leavings, copies that saving has kept, mappings of exports, and notes.
_NO_INSTANCE = re.compile(r"^[.~]|-kept-[0-9]{4}-|\.export\.yaml$|^(readme|licen[cs]e)\b", re.I)
_NAME = Column("instance", "", Typed.text, required=True)
_VALUES = [  # the first that a file has counts
    Column(header, "", _value)
    for header in ("objective", "best_known", "reference", "searched_plan", "forward_plan")
]
_LEADING = [Column(header, "", _value) for header in ("tardiness", "shortfall")]


def instances_in(path: Path) -> list[Path]:
    """A file is one instance, and so is a folder of its tables."""
    if not disk.is_folder(path) or has_tables(path):
        return [path]
    with disk.reporting(path, "read"):
        entries = [each for each in sorted(path.iterdir()) if not _NO_INSTANCE.search(each.name)]
    found = [e for e in entries if (has_tables(e) if e.is_dir() else e.suffix.lower() in _SUFFIXES)]
    return found or [path]


def subjects_of(paths: Iterable[Path], options: ReadOptions) -> dict[Path, Subject]:
    """An instance goes by its file's name, or by its path if that is not unique."""
    unique = list({os.path.realpath(path): path for path in paths}.values())
    stems = {path: _stem(path) for path in unique}
    counts = Counter(stems.values())
    references = {folder: _references(folder, options) for folder in {p.parent for p in unique}}
    groups = _names_of(list(references)) if len(references) > 1 else {}
    return {
        path: Subject(
            stem if counts[stem] == 1 else path.as_posix(),
            groups.get(path.parent) or re.sub(r"[-_ ]*[0-9]+$", "", stem),
            references[path.parent].get(stem) or references[path.parent].get(path.name, {}),
        )
        for path, stem in stems.items()
    }


def _names_of(folders: list[Path]) -> dict[Path, str]:
    counts = Counter(folder.resolve().name for folder in folders)
    return {f: name if counts[name := f.resolve().name] == 1 else f.as_posix() for f in folders}


def _stem(path: Path) -> str:
    """A name may keep the number that picks one of a file's instances."""
    return path.resolve().name if path.is_dir() else path.name if "#" in path.suffix else path.stem


def _references(folder: Path, options: ReadOptions) -> dict[str, dict[str, int]]:
    path = next((folder / name for name in REFERENCE_FILES if (folder / name).is_file()), None)
    return dict(_read_references(path, options)) if path else {}


def _read_references(path: Path, options: ReadOptions) -> Iterator[tuple[str, dict[str, int]]]:
    columns, reading = [_NAME, *_VALUES, *_LEADING], Reading(options)

    def find(cells: Iterable[object], _: object) -> dict[Column, int]:
        places = {name_key(str(cell)): at for at, cell in enumerate(cells)}
        return {c: places[key] for c in columns if (key := name_key(c.header)) in places}

    sheet = Sheet(open_grids(path, columns, options)[0], columns, reading, find)
    column = next((each for each in _VALUES if each in sheet.positions), None)
    if column is None or _NAME not in sheet.positions:
        raise disk.refusal(path, 'needs the columns "instance" and "best_known"')
    for row in sheet.unchecked_rows():
        values = {each.header: row.value(each) for each in _LEADING} | {
            OBJECTIVE: row.value(column)
        }
        if values[OBJECTIVE] is not None:
            yield row.value(_NAME), {name: v for name, v in values.items() if v is not None}
    reading.finish()
