"""Finds the unread columns of an export that look like a state, a unit or a quantity made."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from batchline_files.cells import units
from batchline_files.cells.numerals import is_number, readings_of
from batchline_files.cells.values import is_date, plain
from batchline_files.exports import statuses
from batchline_files.exports.fields import MADE
from batchline_files.exports.headers import bare, is_known_as
from batchline_files.exports.order_sheet import OrderSheet
from batchline_files.grid import Cell, name_key

# These are sought in a header's name key.
_STATE = re.compile(
    "status|state|stage|phase|zustand|[eé]tat|statut|estado|stato|situa|closed|cancel|delet|storn"
    "|hold|^a[ck]tive?$|^sta[nv]$|durum|статус|状态|状態|상태"
)
_UNIT = re.compile(
    "uom|unitofm|measure|einheit|^unit(s|é|e|code|name)?$|unit$|unidad|^u[dn]?m$|^ud$|^me$"
    "|eenheid|enhe[td]|jednot|jednost|^jm$|birim|^едизм|单位|単位|단위"
)
_MADE = re.compile(
    "made|produced|manufactured|built|deliver|complet|finished|done|confirm|received|shipped|booked"
    "|yield|good|actual|reported|geliefert|gemeldet|gutmenge|fertig|istmenge|produit|livr|réalis"
    "|fabri[cq]|producid|produzi|entregad|prodott|gereed|geproduceerd|rapporter|wykonan|完[工成]"
)
_REST = re.compile("remain|outstanding|balance|open|offen|^rest|pendiente|residu|saldo")
_LOSS = re.compile("scrap|reject|loss|ausschuss|rebut|scart")
_QUANTITY = re.compile("qty|quantit|menge|cant|qt[àée]|qtd|aantal|antal|ilość|数量|수량|кол")
_NO_QUANTITY = re.compile(
    "(?<!to)date|datum|time|duration|hour|hrs|day|week|price|preis|cost|value|wert|percent|rate$"
    "|prio|seq|step|level|^rev|code|transferred|reserved"
)
_SELDOM_A_QUANTITY = re.compile("amount|weight|gewicht|line|number|n[or]$|id$")
_PROGRESS = re.compile("progress|complet|done|fertig|fortschritt|avanc")
# A state or a unit of something other than the order and its quantity.
_OF_ANOTHER_THING = re.compile(
    "component|material|bom|profile|availab|invoic|billing|payment|activity|^doc|remain"
    "|weight|gewicht|volume|duration|time|price|confirmation|business"
)
_OF_ANOTHER_TABLE = re.compile(r"\((Operations|Required Items)\)$")  # ERPNext's


def overlooked_columns(sheet: OrderSheet) -> dict[int, str]:
    """By place, each such column with the field that it seems to hold."""
    found = {index: _field_like(sheet, index, h) for index, h in sheet.unknown_headers().items()}
    # An empty choice says that the field is not wanted.
    return {index: name for index, name in found.items() if name and sheet.chosen.get(name) != ""}


def is_amount(cell: Cell) -> bool:
    return is_number(plain(cell).partition(" ")[0]) and not is_date(cell)


def most_are(fits: Callable[[Cell], bool], cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells if cell is not None]
    return 2 * sum(map(fits, filled)) > len(filled)


def _field_like(sheet: OrderSheet, index: int, header: str) -> str | None:
    if _OF_ANOTHER_TABLE.search(header):
        return None
    cells = sheet.cells_at(index)
    values = list(set(cells) - {None})
    is_numeric = most_are(is_amount, values) if values else _QUANTITY.search(name_key(header))
    if is_numeric and (name := _amount_like(sheet, header, cells)):
        says_nothing_more = sheet.has(name) and not any(map(_least, values))
        return None if says_nothing_more else name
    if _is_like_a_state(sheet, bare(header), values):
        return "status"
    return "unit" if _is_like_a_unit(sheet, bare(header), values) else None


def _amount_like(sheet: OrderSheet, header: str, cells: Sequence[Cell]) -> str | None:
    key = name_key(bare(header))
    if known := next((name for name in MADE if is_known_as(name, header)), None):
        return known
    if _NO_QUANTITY.search(key) or "%" in header:
        return None
    kinds = ("remaining", _REST), ("scrap", _LOSS), ("delivered", _MADE)
    named = next((name for name, words in kinds if words.search(key)), None)
    if _SELDOM_A_QUANTITY.search(key):  # "Number made" is one, and "Delivery number" is not
        return named if named and _parts_of_orders(sheet, cells) else None
    if named or _STATE.search(key) or any(map(sheet.has, MADE)):
        return named
    parts = _parts_of_orders(sheet, cells)
    whole = [part == ordered for part, ordered in parts]
    has_a_sign = any(whole) or any(not part for part, _ in parts) or _QUANTITY.search(key)
    is_made = has_a_sign and not all(whole) and any(part > 1 for part, _ in parts)
    return "delivered" if is_made else None


def _parts_of_orders(sheet: OrderSheet, cells: Sequence[Cell]) -> list[tuple[Fraction, Fraction]]:
    """Each number with its row's quantity; none unless all lie from 0 to that."""
    ordered = sheet.cells_at(sheet.positions[sheet.fields["quantity"]])
    pairs = [(_least(cell), _least(whole)) for cell, whole in set(zip(cells, ordered, strict=True))]
    pairs = [(part, whole) for part, whole in pairs if whole]
    return pairs if all(0 <= part <= whole for part, whole in pairs) else []


def _is_like_a_state(sheet: OrderSheet, header: str, values: Sequence[Cell]) -> bool:
    key = name_key(header)
    if statuses.is_flag(header):
        return bool(values)  # an empty one will be read on the day that it holds a yes
    if most_are(is_date, values):
        return False
    states = [statuses.meaning_of(cell) for cell in values if isinstance(cell, str)]
    if any(state not in ("OPEN", "UNKNOWN") for state in states):
        return True
    if _PROGRESS.search(key) and any(plain(cell).endswith("%") for cell in values):
        return True
    if sheet.has("status") and (not values or _OF_ANOTHER_THING.search(key)):
        return False
    return bool(_STATE.search(key)) or 2 * states.count("OPEN") > len(values)


def _is_like_a_unit(sheet: OrderSheet, header: str, values: Sequence[Cell]) -> bool:
    key = name_key(header)
    if "business" in key or (sheet.has("unit") and _OF_ANOTHER_THING.search(key)):
        return False
    are_words = all(isinstance(cell, str) and not is_amount(cell) for cell in values)
    return bool(are_words and _UNIT.search(key)) or most_are(_is_unit, values)


def _least(cell: Cell) -> Fraction:
    return min(readings_of(plain(cell).partition(" ")[0]).values(), default=Fraction())


def _is_unit(cell: Cell) -> bool:
    """But for words that are more often a no, a size or a country."""
    text = plain(cell)
    if text in ("no", "m", "l", "in", "to", "item"):
        return False
    return bool(units.measure_of(text) or units.CONTAINERS.fullmatch(text))
