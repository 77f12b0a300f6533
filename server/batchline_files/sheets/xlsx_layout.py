"""The merged cells and hidden rows of a workbook, which openpyxl drops when it streams one."""

import posixpath
import re
import zipfile
from typing import NamedTuple
from xml.etree.ElementTree import fromstring, iterparse

from openpyxl.utils.cell import range_boundaries

from batchline_files.grid import Merge

_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_WORTH_PARSING = re.compile(rb"mergeCell|hidden=.(1|true)")


class Layout(NamedTuple):
    merges: tuple[Merge, ...] = ()
    hidden: frozenset[int] = frozenset()


def read_layouts(archive: zipfile.ZipFile) -> dict[str, Layout]:
    """By the name of the sheet, for those that have any."""
    names = set(archive.namelist())
    if not {_BOOK, _LINKS} <= names:
        return {}
    targets = {link.get("Id"): link.get("Target", "") for link in fromstring(archive.read(_LINKS))}
    layouts = {}
    for sheet in fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = posixpath.normpath(posixpath.join("/xl", targets.get(link, ""))).lstrip("/")
        if part in names and _WORTH_PARSING.search(archive.read(part)):
            layouts[sheet.get("name", "")] = _layout(archive, part)
    return layouts


def _layout(archive: zipfile.ZipFile, part: str) -> Layout:
    merges, hidden, number = [], set(), 0
    with archive.open(part) as content:
        for _, element in iterparse(content):
            if element.tag.endswith("}row"):
                number = int(element.get("r", number + 1))
                if element.get("hidden") in ("1", "true"):
                    hidden.add(number)
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                column, first, _, last = range_boundaries(element.get("ref", ""))
                if column and first and last:
                    merges.append(Merge(column - 1, first, last))
    return Layout(tuple(merges), frozenset(hidden))
