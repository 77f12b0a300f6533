"""Dates, times of day and days of the week as people type them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, timedelta, timezone
from functools import cache, lru_cache

from batchline.v1.calendar_pb2 import Day
from batchline_files.cures import Cure, Sentence
from batchline_files.findings import BadCellError, ambiguity
from batchline_files.options import DateOrder

DAY = timedelta(days=1)

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_LANGUAGES = ("de", "de_AT", "fr", "es", "pt", "it", "nl", "sv", "da", "pl", "cs", "tr")
_WEEKDAYS = tuple(name.lower() for name, number in Day.items() if number)
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_NEAR_YEARS = 2

_TIME = r"([0-9]{1,2})(?::([0-5][0-9])(?::([0-5][0-9])(?:[.,]([0-9]{1,9}))?)?)? ?([ap]m)?"
_PART = r"([0-9]{1,4}|[^\W\d_]{3,12})"
_DATE = re.compile(
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? )?"
    rf"{_PART}(\. ?|[-/ ]){_PART}(?:[.,] ?|\.?[-/ ])([0-9]{{1,4}})\.?"
    rf"(?:(?:t|,? +)(?P<time>{_TIME}) ?(?P<offset>z|utc|[-+][0-9]{{2}}(?::?[0-5][0-9])?)?)?"
)


@dataclass(frozen=True)
class TypedDate:
    day: date
    time: timedelta | None = None  # since midnight; 24:00 is a whole day
    zone: timezone | None = None
    nanos: int = 0


@lru_cache(maxsize=4096)
def parse_date(text: str, order: DateOrder | None) -> TypedDate:
    match = _DATE.fullmatch(text)
    readings = _readings(match) if match else {}
    if not match or not readings:
        raise BadCellError("is not a date, such as 2027-03-01 or 2027-03-01 14:30")
    day = _chosen(readings, order)
    if not match["time"]:
        return TypedDate(day)
    return TypedDate(day, parse_time(match["time"]), _zone(match["offset"]), _nanos(match[9]))


def looks_like_date(text: str) -> bool:
    match = _DATE.fullmatch(text)
    return bool(match and _readings(match))


def date_order_of(texts: Iterable[str], year: int) -> DateOrder | None:
    """The only order of day, month and year in which all of a table's dates exist.

    The plan's `year` rules out reading 31/12/27 as a day in 2031.
    """
    possible = set(_ORDERS)
    for text in texts:
        if (match := _DATE.fullmatch(text)) and (readings := _readings(match)):
            near = {order for order, day in readings.items() if abs(day.year - year) <= _NEAR_YEARS}
            possible &= near or set(readings)
    return possible.pop() if len(possible) == 1 else None


def parse_time(text: str) -> timedelta:
    match = re.fullmatch(_TIME, text)
    if match and (match[2] or match[5]):
        hours, minutes, seconds = (int(part or 0) for part in match.group(1, 2, 3))
        if match[5] and hours <= 12:
            hours = hours % 12 + (12 if match[5] == "pm" else 0)
        since_midnight = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        if since_midnight <= DAY:
            return since_midnight
    raise BadCellError("is not a time of day from 00:00 to 24:00")


def parse_days(text: str) -> list[int]:
    """Reads "Mon-Fri" or "Sat, Sun"."""
    days = []
    for entry in re.findall(r"[^,;/+ ]+", re.sub(r" ?[-\u2013] ?| to ", "-", text)):
        first, dash, last = entry.partition("-")
        start, end = _weekday(first), _weekday(last if dash else first)
        days += [(start + step) % 7 + 1 for step in range((end - start) % 7 + 1)]
    return days


def days_text(days: Sequence[int]) -> str:
    names = [_WEEKDAYS[day - 1][:3].title() if 1 <= day <= 7 else "?" for day in days]
    is_run = len(days) > 2 and list(days) == list(range(days[0], days[0] + len(days)))
    return f"{names[0]}-{names[-1]}" if is_run else ", ".join(names)


def _weekday(word: str) -> int:
    index = _index_of(word.removesuffix("."), _WEEKDAYS)
    if index is None:
        raise BadCellError("is not a list of days, such as Mon-Fri or Sat, Sun")
    return index


def _index_of(word: str, names: Sequence[str]) -> int | None:
    return next((i for i, name in enumerate(names) if word[1:] and name.startswith(word)), None)


@lru_cache(maxsize=256)
def _month_called(word: str) -> int | None:
    """Its index. None for an abbreviation that fits two, as "jui" does in French."""
    if (english := _index_of(word, _MONTHS)) is not None or not word.isalpha():
        return english
    fitting = {index for name, index in _foreign_months().items() if name.startswith(word)}
    return fitting.pop() if len(fitting) == 1 else None


@cache
def _foreign_months() -> dict[str, int]:
    from babel.dates import get_month_names  # slow to load, and seldom needed

    return {"mrz": 2} | {  # Windows' own way to shorten März
        name.casefold().removesuffix("."): number - 1
        for language in _LANGUAGES
        for width in ("wide", "abbreviated")
        for number, name in get_month_names(width, locale=language).items()
    }


def _readings(match: re.Match[str]) -> dict[DateOrder, date]:
    """The date under each order. One that names its month or leads with its year fits all."""
    parts = match.group(1, 3, 4)
    if parts[0].isalpha():
        own: DateOrder | None = "mdy"
    elif len(parts[0]) == 4:
        own = "ymd"
    else:
        own = "dmy" if parts[1].isalpha() else None
    found = {order: _date(parts, own or order) for order in _ORDERS}
    return {order: day for order, day in found.items() if day}


def _date(parts: Sequence[str], order: DateOrder) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    named = _month_called(month)
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError):
            century = 2000 if len(year) == 2 else 0
            return date(century + int(year), int(month) if named is None else named + 1, int(day))
    return None


def _chosen(readings: dict[DateOrder, date], order: DateOrder | None) -> date:
    if order and order not in readings:
        raise BadCellError(
            Sentence(f"is not a date in the order {order}; see ", Cure("date_order"))
        )
    if not order and len(set(readings.values())) > 1:
        raise ambiguity(
            {
                Cure("date_order", name): f"{day.day} {_MONTHS[day.month - 1].title()} {day.year}"
                for name, day in readings.items()
            }
        )
    return readings[order] if order else next(iter(readings.values()))


def _zone(offset: str | None) -> timezone | None:
    if not offset or offset.isalpha():
        return UTC if offset else None
    distance = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:].lstrip(":") or 0))
    if distance >= DAY:
        raise BadCellError("has an offset of a day or more")
    return timezone(-distance if offset[0] == "-" else distance)


def _nanos(fraction: str | None) -> int:
    return int((fraction or "").ljust(9, "0"))
