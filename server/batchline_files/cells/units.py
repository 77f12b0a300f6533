"""The units that ERPs count in, and the exact ratios between them.

A general library of units would not do: to SAP, ST is a piece and TO a tonne. Names that stand for
more than one unit are left out, such as ton, gal, MT and gr.
"""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from batchline_files.cells.amounts import is_count, same_symbol


class Measure(NamedTuple):
    kind: str
    size: Fraction  # in pieces, kilograms, metres, square metres or litres


PIECE = Measure("count", Fraction(1))

_POUND, _FOOT = Fraction("0.45359237"), Fraction("0.3048")
_SIZES: dict[str, dict[str, str | Fraction]] = {
    "count": {
        "u un und unidad unidade unite unita stck stuck stuk pz pza pezzi pieza szt ks kpl": "1",
        "ud uds unid unidades uni peca pca pezzo adet buc db kom tk stykke styck": "1",
        "no nr number item einheit einheiten c62 h87 шт 个 件 個": "1",
        "pair paar paire par pares pr paa": "2",
        "dozen doz dz dzn dutzend douzaine docena duzia dozzina dozijn dussin": "12",
        "hundred": "100",
        "gross": "144",
        "thousand tausend x1000 000s": "1000",
    },
    "mass": {
        "mg milligram": "0.000001",
        "g gram gramm gramme grm": "0.001",
        "kg kilo kilogram kilogramm kilogramme kilogramo kgm": "1",
        "t to tonne tne metricton": "1000",
        "lb lbr pound": _POUND,
        "oz ounce": _POUND / 16,
    },
    "length": {
        "mm millimeter millimetre": "0.001",
        "cm centimeter centimetre": "0.01",
        "m meter metre mtr": "1",
        "km kilometer kilometre": "1000",
        "in inch inches": _FOOT / 12,
        "ft foot feet": _FOOT,
        "yd yard": 3 * _FOOT,
    },
    "area": {
        "cm2": "0.0001",
        "m2 sqm qm squaremeter squaremetre": "1",
        "ft2 sqft squarefoot squarefeet": _FOOT**2,
    },
    "volume": {
        "ml milliliter millilitre": "0.001",
        "l liter litre ltr": "1",
        "hl hectoliter hectolitre": "100",
        "m3 cbm cubicmeter cubicmetre": "1000",
    },
}
_MEASURES = {
    name: Measure(kind, Fraction(size))
    for kind, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
}
_PACK = re.compile(r"(?:pack|box|case|carton|set)of([1-9][0-9]{0,5})")  # Odoo's "Pack of 6"
# Neither kind has a size of its own. The first holds many parts, and the second names one.
CONTAINERS = re.compile(
    "(box|carton|case|pack|pallet|bag|drum|ton|gal|gallon|karton|palette)(e?[sn])?"
)
_SHAPES = """
    roll rol rl coil reel spool sheet sht sh plate panel board bar rod tube pipe billet ingot block
    slab wafer bottle set kit assembly assy batch lot rolle bogen blatt platte stange satz charge
    rouleau feuille plaque barre jeu rollo hoja barra juego"""


@lru_cache(maxsize=256)
def measure_of(symbol: str) -> Measure | None:
    """None if the unit is not known. No unit at all means pieces."""
    letters = unicodedata.normalize("NFKD", symbol.casefold().replace("(s)", ""))
    key = "".join(c for c in letters if c not in " ." and not unicodedata.combining(c))
    if is_count(symbol) or (key and is_count(key)):
        return PIECE
    if pack := _PACK.fullmatch(key):
        return Measure(PIECE.kind, Fraction(pack[1]))
    # Only a name takes a plural: ms is not metres.
    return _MEASURES.get(key) or (_MEASURES.get(key.removesuffix("s")) if key[2:] else None)


def names_one_part(symbol: str) -> bool:
    """Whether it is a word such as Roll, which says what a part is and not how many."""
    key = symbol.casefold().replace("(s)", "").removesuffix(".")
    return not {key, key.removesuffix("s"), key.removesuffix("es")}.isdisjoint(_SHAPES.split())


def ratio(symbol: str, to: str) -> Fraction | None:
    """How many of `to` make one `symbol`; None if they do not convert."""
    if same_symbol(symbol, to):
        return Fraction(1)
    one, other = measure_of(symbol), measure_of(to)
    return one.size / other.size if one and other and one.kind == other.kind else None
