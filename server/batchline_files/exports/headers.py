"""Matches the headers of an export to the fields of an order."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

from batchline_files.cells.units import CONTAINERS, PIECE, measure_of
from batchline_files.exports import fields
from batchline_files.grid import Cell, column_letters, name_key

_KNOWN = {name: [name_key(each) for each in known] for name, known in fields.HEADERS.items()}
_LONGEST = 200
_ADDITIONS = re.compile(
    r"^(Job|Order)[A-Z][a-z]+[_.](?=[A-Z])"  # Epicor's table, as in JobHead_ProdQty
    r"| ?\((=?(GMEIN|MEINH|MEINS|AMEIN)|string)\)$"  # SAP's field for the unit; Tryton's label
    r"|/(Record Name|Display Name|Name|Code|Symbol)$|\.(rec_name|name|code|symbol|translated)$"
)
_UNIT = re.compile(r" ?[(\[](?:in )?([^()\[\]]+)[)\]]$| in (\w+)$|(?:^|[ _/])([^\W_]+)$")
_ALSO_WORDS = ("in", "to", "gross")  # as in "Ship To"


def numbered(cells: Sequence[Cell]) -> list[Cell]:
    """The headers, with a second "Status" called "Status (2)" so that it can be chosen."""
    taken, counts = set(map(name_key, cells)), Counter[str]()
    headers = []
    for cell in cells:
        key, header = name_key(cell), cell
        counts[key] += 1
        if key and counts[key] > 1:
            while f"{key}{counts[key]}" in taken:
                counts[key] += 1
            header = f"{cell} ({counts[key]})"
        headers.append(header)
    return headers


def unit_in(header: Cell) -> str:
    """The kg of "Quantity (kg)", "Quantity in kg" or "qty_kg"."""
    match = _UNIT.search(str(header)[:_LONGEST])
    if not match:
        return ""
    word = match[1] or match[2] or match[3]
    measure = measure_of(word)
    if match[3] and (measure in (None, PIECE) or word.lower() in _ALSO_WORDS):
        return ""
    return word if measure or CONTAINERS.fullmatch(word.lower()) else ""


@lru_cache(maxsize=1024)
def bare(header: Cell) -> str:
    """A header without what an ERP adds to the name of its field."""
    text = header[:_LONGEST] if isinstance(header, str) else ""
    return _UNIT.sub("", text) if unit_in(text) else _ADDITIONS.sub("", text)


def is_known_as(name: str, header: Cell) -> bool:
    return name_key(header) in _KNOWN[name] or name_key(bare(header)) in _KNOWN[name]


def find_chosen(cells: Sequence[Cell], name: str, header: str, by_letter: bool) -> list[int]:
    """The place of the column that the user chose for a field. A status may be in "A+B"."""
    keys = [name_key(each) for each in numbered(cells)]
    letters = [column_letters(index) for index in range(len(cells)) if by_letter]
    if name_key(header) and name_key(header) in keys:
        return [keys.index(name_key(header))]
    if header in letters and cells[letters.index(header)] is not None:
        return [letters.index(header)]
    if name == "status" and "+" in header:
        parts = [find_chosen(cells, name, part.strip(), by_letter) for part in header.split("+")]
        return [index for places in parts for index in places] if all(parts) else []
    return []


def find_fields(
    cells: Sequence[Cell], chosen: Mapping[str, str], by_letter: bool
) -> dict[str, int]:
    """By field, the place of its column. One that the user chose serves no other field."""
    named = {name: find_chosen(cells, name, header, by_letter) for name, header in chosen.items()}
    found = {name: places[0] for name, places in named.items() if places}
    # The item may tell an order's lines apart, and is still the item.
    taken = {index for name, places in named.items() if name != "line" for index in places}
    free = [(index, cell) for index, cell in reversed([*enumerate(cells)]) if index not in taken]
    exact = {name_key(cell): index for index, cell in free}
    loose = {name_key(bare(cell)): index for index, cell in free}
    either = loose | exact
    for header, others in fields.IDS_BESIDE.items() if "id" not in chosen else ():
        if name_key(header) in either and any(name_key(other) in either for other in others):
            found.setdefault("id", either[name_key(header)])
    for name in _KNOWN.keys() - chosen.keys() - found.keys():
        if fitting := [each[key] for each in (exact, loose) for key in _KNOWN[name] if key in each]:
            found[name] = fitting[0]
    amounts = {*found, *chosen} & {"quantity", *fields.MADE}
    if amounts == {"remaining"} and "remaining" not in chosen:
        found["quantity"] = found.pop("remaining")  # a list that gives only what is left
    return {name: found[name] for name in _KNOWN if name in found}
