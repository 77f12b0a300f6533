"""Which of an export's unknown columns could hold a field, going by their cells and headers."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from batchline_files.cells import units
from batchline_files.cells.numerals import is_number, readings_of
from batchline_files.cells.values import is_date, plain
from batchline_files.exports import statuses
from batchline_files.exports.fields import HEADERS, MADE
from batchline_files.exports.headers import bare, is_known_as
from batchline_files.exports.order_sheet import OrderSheet
from batchline_files.findings import misspelt
from batchline_files.grid import Cell, name_key
from batchline_files.sheets.rows import Sheet

_ROWS = 50
_WORDS = {
    "id": "order|auftrag|job|ref|number|n[or]$|id$",
    "item": "",  # the plant's own ids tell it
    "quantity": "qty|quantity|menge|amount",
    "due": "due|deadline|finish|deliver|ship|termin|end|need|req",
}
_ALREADY_MADE = re.compile("produced|delivered|confirmed|scrap|done")
_STATE = re.compile(
    "status|state|stage|phase|zustand|etat|statut|estado|stato|situa|closed|cancel|delet|storn|hold"
)
_UNIT = re.compile("uom|unitofm|measure|einheit|^unit(s|e|code|name)?$|unit$|unidad|^u[dn]?m$|^me$")
_MADE = re.compile(
    "made|produced|manufactured|deliver|complet|finished|done|confirm|received|shipped|booked|yield"
    "|good|actual|scrap|reject|loss|remain|outstanding|balance|open|geliefert|gemeldet|gutmenge"
    "|ausschuss|fertig|istmenge|offen|produit|producid|prodott"
)
_NO_QUANTITY = re.compile(
    "date|datum|time|hour|hrs|day|week|price|preis|cost|value|wert|amount|weight|gewicht|percent"
    "|rate|prio|seq|line|step|level|rev|number|n[or]$|id$|code"
)


def likely_headers(sheet: Sheet, field: str) -> list[str]:
    known = [name_key(header) for header in HEADERS[field]]
    fits = _test_of(field, sheet)
    found = []
    for index, header in sheet.unknown_headers().items():
        key = name_key(header)
        is_named = re.search(_WORDS[field], key) and not _ALREADY_MADE.search(key)
        cells = [row[index] for _, row in sheet.below[:_ROWS] if index < len(row)]
        if (is_named or misspelt(key, known)) and _most(fits, cells):
            found.append(header)
    return found


def overlooked_columns(sheet: OrderSheet) -> dict[int, str]:
    """The unread columns that look like a state, a unit or a quantity made, with that field."""
    found = {index: _field_like(sheet, index, h) for index, h in sheet.unknown_headers().items()}
    # An empty choice says that the field is not wanted.
    return {index: name for index, name in found.items() if name and sheet.chosen.get(name) != ""}


def _field_like(sheet: OrderSheet, index: int, header: str) -> str | None:
    key, cells = name_key(bare(header)), sheet.cells_at(index)
    filled = list({cell for cell in cells if cell is not None})
    if not filled and _STATE.search(key) and statuses.is_flag(bare(header)):
        return None  # it will be read on the day that it holds a yes
    if not filled or _most(_is_amount, filled):
        if known := next((name for name in MADE if is_known_as(name, header)), None):
            return known
        if _MADE.search(key) and not _NO_QUANTITY.search(key) and "%" not in header:
            is_rest = re.search("remain|outstanding|balance|open|offen", key)
            is_loss = re.search("scrap|reject|loss|ausschuss", key)
            return "remaining" if is_rest else "scrap" if is_loss else "delivered"
        if not (_STATE.search(key) or _NO_QUANTITY.search(key)) and _is_part_of_order(sheet, cells):
            return "delivered"
    if _most(is_date, filled):
        return "status" if statuses.is_flag(bare(header)) else None
    words = [cell for cell in filled if isinstance(cell, str) and not _is_amount(cell)]
    if len(words) == len(filled) and _UNIT.search(key) and "business" not in key:
        return "unit"
    states = [statuses.meaning_of(word) for word in words]
    is_closing = any(state not in ("OPEN", "UNKNOWN") for state in states)
    if _STATE.search(key) or is_closing or 2 * states.count("OPEN") > len(filled):
        return "status"
    if filled and statuses.is_flag(bare(header)):
        return "status"
    return "unit" if _most(_is_unit, filled) else None


def _is_part_of_order(sheet: OrderSheet, cells: Sequence[Cell]) -> bool:
    """Whether each number is from 0 to its row's quantity, as only what is made tends to be."""
    if any(map(sheet.has, MADE)):
        return False
    ordered = sheet.cells_at(sheet.positions[sheet.fields["quantity"]])
    pairs = [(_least(cell), _least(whole)) for cell, whole in set(zip(cells, ordered, strict=True))]
    parts = [part for part, whole in pairs if whole]
    is_within = all(0 <= part <= whole for part, whole in pairs if whole)
    return is_within and 0 in parts and max(parts) > 1


def _least(cell: Cell) -> Fraction:
    return min(readings_of(plain(cell).partition(" ")[0]).values(), default=Fraction())


def _is_amount(cell: Cell) -> bool:
    return is_number(plain(cell).partition(" ")[0]) and not is_date(cell)


def _is_unit(cell: Cell) -> bool:
    """But for words that are more often a no, a size or a country."""
    text = plain(cell)
    return text not in ("no", "m", "l", "in", "to", "item") and units.measure_of(text) is not None


def _test_of(field: str, sheet: Sheet) -> Callable[[Cell], bool]:
    match field:
        case "item":
            return lambda cell: sheet.reading.ids["item"].loosely(str(cell)) is not None
        case "quantity":
            return _is_amount
        case "due" if sheet.reading.timeline.has_clock:
            return is_date
    return lambda cell: not is_date(cell)


def _most(fits: Callable[[Cell], bool], cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells if cell is not None]
    return 2 * sum(map(fits, filled)) > len(filled)
