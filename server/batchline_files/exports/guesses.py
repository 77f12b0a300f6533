"""Which of an export's unknown columns could hold a field, going by their cells and headers."""

import re
from collections.abc import Callable

from batchline_files.cells.values import is_date
from batchline_files.exports.fields import HEADERS
from batchline_files.exports.unread import is_amount, most_are
from batchline_files.findings import misspelt
from batchline_files.grid import Cell, name_key
from batchline_files.sheets.rows import Sheet

_ROWS = 50
_WORDS = {
    "id": "order|auftrag|job|ref|number|n[or]$|id$",
    "item": "",  # the plant's own ids tell it
    "quantity": "qty|quantit|menge|amount|cant",
    "due": "due|deadline|finish|deliver|ship|termin|end|need|req|fällig|entrega|consegna|livr",
}
_ALREADY_MADE = re.compile("produced|delivered|confirmed|scrap|reject|done")


def likely_headers(sheet: Sheet, field: str) -> list[str]:
    known = [name_key(header) for header in HEADERS[field]]
    fits = _test_of(field, sheet)
    found = []
    for index, header in sheet.unknown_headers().items():
        key = name_key(header)
        is_named = re.search(_WORDS[field], key) and not _ALREADY_MADE.search(key)
        cells = [row[index] for _, row in sheet.below[:_ROWS] if index < len(row)]
        if (is_named or misspelt(key, known)) and most_are(fits, cells):
            found.append(header)
    return found


def _test_of(field: str, sheet: Sheet) -> Callable[[Cell], bool]:
    match field:
        case "item":
            return lambda cell: sheet.reading.ids["item"].loosely(str(cell)) is not None
        case "quantity":
            return is_amount
        case "due" if sheet.reading.timeline.has_clock:
            return is_date
    return lambda cell: not is_date(cell)
