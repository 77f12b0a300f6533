"""A number and its unit, such as 412.5 kg."""

import re
import unicodedata
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from batchline_files.cells import numerals
from batchline_files.findings import BadCellError
from batchline_files.options import DecimalMark

COUNTING_WORDS = r"pcs?|pce|pieces?|ea|each|st|stk|stück|nos|units?|unit\(s\)|parts?"

_WITH_SYMBOL = re.compile(r"(.*[0-9][.,]?)( ?)([^\W\d_]\D*[23]?)")
# Any other symbol needs a space before it, so that 10k and 1O are not taken for 10 and 1.
_MAY_TOUCH = re.compile(rf"kgs?|g|t|lbs?|oz|m?l|[cm]?m[23]?|ft[23]?|({COUNTING_WORDS})\.?")
_MINUS_BEHIND = re.compile(r"^([0-9][0-9.,]*)-$|^\(([0-9][0-9.,]*)\)$")  # SAP's 2-; accounts' (2)
_PLURALS = {"lbs": "lb", "kgs": "kg"}
_EXACT = Context(prec=80)


class Amount(NamedTuple):
    number: Fraction
    symbol: str = ""
    doubt: str = ""  # what to ask if fractions are allowed: 1,200 is then also 1.2


def parse_amount(text: str, mark: DecimalMark | None) -> Amount:
    """Of two readings it takes the whole one, if only one is, and passes on the doubt."""
    text = " ".join(text.replace("\u2212", "-").split())
    digits, symbol = _split(_MINUS_BEHIND.sub(r"-\1\2", text))
    try:
        return Amount(numerals.parse_number(digits, mark), symbol)
    except BadCellError as error:
        whole = [n for n in numerals.readings_of(digits).values() if n.denominator == 1]
        if error.reason != "AMBIGUOUS" or len(whole) != 1:
            raise
        return Amount(whole[0], symbol, str(error))


def is_count(symbol: str) -> bool:
    return not symbol or re.fullmatch(rf"({COUNTING_WORDS})\.?", symbol.casefold()) is not None


def same_symbol(one: str, other: str) -> bool:
    first, second = (_PLURALS.get(key, key) for key in map(_key, (one, other)))
    return first == second or (is_count(one) and is_count(other))


def exact_number(number: Fraction) -> int | Decimal:
    """For a number with a last decimal digit."""
    if number.denominator == 1:
        return int(number)
    return _EXACT.divide(Decimal(number.numerator), Decimal(number.denominator))


def rate_cell(number: Fraction) -> int | Decimal | str:
    """As a fraction if it has no last decimal digit."""
    exact = exact_number(number)
    return exact if Fraction(exact) == number else str(number)


def number_text(number: int | Decimal) -> str:
    """Spelt so that its point cannot be taken for a separator of thousands: 1.125 is 1.1250."""
    text = f"{Decimal(number):f}"
    return f"{text}0" if len(set(numerals.readings_of(text).values())) > 1 else text


def amount_cell(number: Fraction, symbol: str) -> int | Decimal | str:
    """With its unit, if that reads back."""
    exact = exact_number(number)
    text = f"{number_text(exact)} {symbol}"
    return text if symbol and text.isprintable() and _split(text)[1] == symbol else exact


def _split(text: str) -> tuple[str, str]:
    match = _WITH_SYMBOL.fullmatch(text)
    if not match or not (match[2] or _MAY_TOUCH.fullmatch(_key(match[3]))):
        return _key(text), ""
    return _key(match[1]), "" if is_count(match[3]) else match[3]


def _key(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
