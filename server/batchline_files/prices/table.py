"""Reads a table of prices, as exchanges and suppliers lay it out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from batchline.ticks import MINUTE
from batchline_files import layout
from batchline_files.cells.values import Moment, plain, since_midnight
from batchline_files.grid import Cell, Grid, Place, name_key, shown
from batchline_files.layout import Column
from batchline_files.reading import Reading
from batchline_files.sheets.rows import Row, Sheet

_HOUR = 60 * MINUTE
_START, _END, _PRICE = (replace(each, required=False) for each in layout.PRICES.columns)
_TIME = Column("Time", "", lambda typed: since_midnight(typed.cell))
_HEADERS = {  # sought in a header's name key
    _PRICE: re.compile("price|preis|prix|pre[cz]|prijs|pris|rate|value|[km]wh"),
    _END: re.compile("^(to|until|till)$|^end|end(time|date|cet|cest|utc)*$|validto|bis$"),
    _START: re.compile("start|from|begin|von$|mtu|date|datum|day|period|timestamp"),
    _TIME: re.compile("time|hour|zeit|heure|from|von$"),
}
COLUMNS = (_START, _END, _PRICE, _TIME)
_UNIT = re.compile(r"([^\W\d_]+|[^\w\s(\[]) ?(?:/|per ) ?([km]wh)", re.IGNORECASE)
_RANGE = re.compile(r" [-\u2013] | to |(?<=:[0-9]{2})[-\u2013](?=[0-9]{1,2}:[0-9]{2}$)")
_ZONE_NAME = re.compile(r" ?\(?\bCES?T\)?$")
_UNPUBLISHED = ("-", "n/e", "n/a")


class Period(NamedTuple):
    start: int  # in nanoseconds since 1970, as is the end
    end: int
    price: Fraction


class PriceTable(NamedTuple):
    source: str
    periods: list[Period]  # in order, without overlaps
    money: str  # such as EUR or ct; empty if the table does not say
    energy: str  # kWh or MWh, likewise


class _Entry(NamedTuple):
    start: int
    end: int | None
    price: Fraction | None  # None if it is not published yet
    place: Place


def read_price_table(grid: Grid, reading: Reading) -> PriceTable:
    """What is wrong goes to the reading's errors."""
    sheet = Sheet(grid, COLUMNS, reading, _find_columns)
    if _START not in sheet.positions and _TIME in sheet.positions:
        sheet.positions[_START] = sheet.positions.pop(_TIME)
    lacking = [column for column in (_START, _PRICE) if column not in sheet.positions]
    for column in lacking:
        sheet.report_lack(column)
    if lacking:
        return PriceTable(grid.source, [], "", "")
    _check_one_price(sheet)
    header, zone = str(sheet.headers[sheet.positions[_PRICE]]), reading.zone
    if re.search(r"\b(UTC|GMT)\b", str(sheet.headers[sheet.positions[_START]])):
        reading.zone = UTC
    entries = [entry for row in sheet.unchecked_rows() if (entry := _entry(row))]
    reading.zone = zone
    texts = header, *(cell for cell in sheet.cells_in(_PRICE)[:1] if isinstance(cell, str))
    unit = next(filter(None, map(_UNIT.search, texts)), None)
    periods = list(_periods(entries, reading))
    return PriceTable(grid.source, periods, *(unit.group(1, 2) if unit else ("", "")))


def _find_columns(cells: Sequence[Cell], _: Sequence[Column]) -> dict[Column, int]:
    found: dict[Column, int] = {}
    keys = [name_key(cell) for cell in cells]
    for column, words in _HEADERS.items():
        fitting = [at for at, key in enumerate(keys) if words.search(key)]
        fitting = [at for at in fitting if at not in found.values()]
        if fitting:
            found[column] = min(fitting, key=lambda at: keys[at] != name_key(column.header))
    return found


def _check_one_price(sheet: Sheet) -> None:
    """Exchanges list several zones side by side, and the wrong one would look as good."""
    own = sheet.positions[_PRICE]
    others = [h for h in sheet.unknown_headers().values() if _HEADERS[_PRICE].search(name_key(h))]
    if others and name_key(sheet.headers[own]) != "price":
        problem = f"and {shown(others[0])} may both be the price; delete the columns not to be used"
        place = Place(sheet.grid.source, sheet.header_row, own, str(sheet.headers[own]))
        sheet.reading.error(place, problem, "AMBIGUOUS")


def _entry(row: Row) -> _Entry | None:
    reading, cell = row.sheet.reading, row.cell(_PRICE)
    first, last = _ends(row.cell(_START))
    hours = _ends(row.cell(_TIME))[0]
    time_of_day = None if hours is None else row.read(_TIME, hours)
    start = row.read(_START, first, time_of_day)
    if first is None:
        reading.error(row.place(_START), "is empty, and is needed", "REQUIRED")
    last = row.cell(_END) if last is None else last
    # Beside a column of days, an end is a time of day, and the next row's start says the same.
    end = None if time_of_day is not None or not _has_day(last) else row.read(_END, last)
    price = None
    if cell is not None and plain(cell) not in _UNPUBLISHED:
        price = row.read(_PRICE, _UNIT.sub("", cell).strip() if isinstance(cell, str) else cell)
    if start is None:
        return None
    until = None if end is None else _nanoseconds(end, reading)
    return _Entry(_nanoseconds(start, reading), until, price and price.number, row.place(_START))


def _ends(cell: Cell) -> tuple[Cell, Cell]:
    """Of a cell that may hold both, as in "00:00 - 00:15"."""
    if not isinstance(cell, str):
        return cell, None
    first, *rest = (_ZONE_NAME.sub("", part) for part in _RANGE.split(cell, maxsplit=1))
    return first, rest[0] if rest else None


def _has_day(cell: Cell) -> bool:
    return cell is not None and not re.fullmatch("[0-9]{1,2}(:[0-9]{2}){1,2}", str(cell))


def _nanoseconds(moment: Moment, reading: Reading) -> int:
    scale = reading.timeline.scale
    return scale.moment(moment) if isinstance(moment, int) else moment.ToNanoseconds()


def _periods(entries: list[_Entry], reading: Reading) -> Iterator[Period]:
    if entries and entries[0].start > entries[-1].start:
        entries = entries[::-1]
    entries = _through_clock_changes(entries, reading)
    steps = [after.start - before.start for before, after in pairwise(entries)]
    for index, (start, end, price, place) in enumerate(entries):
        if index and steps[index - 1] <= 0:
            reading.error(place, "is not after the row before it", "OUT_OF_RANGE")
        # A row's length is that of its neighbours, so a gap in the table stays a gap.
        usual = min(steps[max(0, index - 1) : index + 1], default=_HOUR)
        following = entries[index + 1].start if index < len(steps) else None
        until = start + usual if end is None or end <= start else end
        if price is not None and (until := min(until, following or until)) > start:
            yield Period(start, until, price)


def _through_clock_changes(entries: list[_Entry], reading: Reading) -> list[_Entry]:
    """When clocks go back, an hour is listed twice. When they go forward, one may be left empty."""
    scale, kept = reading.timeline.scale, list[_Entry]()
    for entry in entries:
        later = entry.start + _HOUR
        is_repeated = kept and entry.start <= kept[-1].start < later and scale.date_at(later).fold
        while not is_repeated and kept and kept[-1].price is None and kept[-1].start >= entry.start:
            kept.pop()
        kept.append(entry._replace(start=later, end=None) if is_repeated else entry)
    return kept
