"""Numbers and durations as people type them."""

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from batchline_files.cures import Cure, Sentence
from batchline_files.findings import BadCellError, ambiguity
from batchline_files.options import DecimalMark

_SECONDS_IN = {
    name: Fraction(seconds)
    for names, seconds in (
        ("ms", "1/1000"),
        ("s sec secs second seconds", "1"),
        ("m min mins minute minutes", "60"),
        ("h hr hrs hour hours", "3600"),
        ("d day days", "86400"),
    )
    for name in names.split()
}
_DIGITS = r"[0-9][0-9.,]*|[.,][0-9]+"
_PART = re.compile(rf"({_DIGITS}) ?([a-z]+) ?")
_HOURS_AND_MINUTES = re.compile(r"([0-9]+) ?[:h] ?([0-5][0-9])(?::([0-5][0-9]))?")


def _number_pattern(mark: str, separators: str) -> re.Pattern[str]:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{separators} '\u2019][0-9]{{3}})+|[0-9]*"
    fraction = rf"(?:[{mark}]([0-9]*))?"
    return re.compile(rf"([-+]?)(?=[{mark}]?[0-9])({whole}){fraction}(e[-+]?[0-9]{{1,2}})?")


_NUMBER: dict[DecimalMark, re.Pattern[str]] = {
    "point": _number_pattern(".", ","),
    "comma": _number_pattern(",", "."),
}


@lru_cache(maxsize=4096)
def parse_number(text: str, mark: DecimalMark | None) -> Fraction:
    readings = readings_of(text)
    if not readings:
        raise BadCellError("is not a number")
    if mark and mark not in readings:
        raise BadCellError(
            Sentence(f"is not a number with a decimal {mark}; see ", Cure("decimal"))
        )
    if not mark and len(set(readings.values())) > 1:
        raise ambiguity({Cure("decimal", m): f"{float(n):g}" for m, n in readings.items()})
    return readings[mark] if mark else next(iter(readings.values()))


def decimal_mark_of(texts: Iterable[str]) -> DecimalMark | None:
    """The mark that a column's numbers show, if some allow only one and none only the other."""
    numbers = (number for text in texts for number in re.findall(_DIGITS, text[:100]))
    marks = {mark for found in map(readings_of, numbers) if len(found) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else None


def parse_seconds(text: str, mark: DecimalMark | None) -> Fraction | None:
    """Reads 1:30, 1.5h or 1h 30min. None if the text names no unit of time."""
    if clock := _HOURS_AND_MINUTES.fullmatch(text):
        hours, minutes, seconds = map(int, clock.groups("0"))
        return Fraction(hours * 3600 + minutes * 60 + seconds)
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or any(unit not in _SECONDS_IN for _, unit in parts):
        return None
    return sum((parse_number(n, mark) * _SECONDS_IN[unit] for n, unit in parts), Fraction())


def is_number(text: str) -> bool:
    return bool(readings_of(text))


def readings_of(text: str) -> dict[DecimalMark, Fraction]:
    readings = {}
    for mark, pattern in _NUMBER.items():
        if match := pattern.fullmatch(text):
            sign, whole, fraction, exponent = match.groups("")
            digits = re.sub("[^0-9]", "", whole)
            readings[mark] = Fraction(Decimal(f"{sign}0{digits}.{fraction}{exponent}"))
    return readings
