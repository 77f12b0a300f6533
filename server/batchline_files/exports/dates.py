"""Reads the dates of an export, as ERPs write them."""

import re
from datetime import date, datetime, time, timedelta
from functools import cache

from batchline.ticks import Timeline
from batchline_files.cells.values import DUE_AT_MIDNIGHT, Moment, date_text_of, is_midnight, plain
from batchline_files.exports.order_sheet import OrderSheet
from batchline_files.grid import Cell
from batchline_files.sheets.rows import Row

# What SAP, Business Central, Odoo, Dynamics and SQL write for no date.
_NO_DATE = re.compile(
    r"null|false|(00[./]00[./]0000|0000-00-00|0{8}|(0001|1753)-01-01|0?1[./]0?1[./](0001|1753)"
    r"|1900-01-01|0?1[./]0?1[./]1900|(1899|9999)-12-3[01]|(3[01][./]12|12/3[01])[./](1899|9999))"
    r"([t ].*)?"
)
_MIDNIGHT = re.compile(
    r"(?:t|,? )(?:0?0:00(?::00(?:[.,]0+)?)?(?: ?am)?|12(?::00(?::00(?:\.0+)?)?)? ?am)"
    r" ?(?:z|utc|[-+][0-9]{2}(?::?[0-9]{2})?)?$"
)
_TIME = re.compile(r"[0-9]:[0-9]{2}|[0-9] ?[ap]m$")
# 15.30.00, 15h30, 15:30 Uhr, and OData's PT15H30M00S.
_OTHER_TIME = re.compile(r"(?:pt)?([0-9]{1,2})[.:h]([0-9]{2})(?:[.:m]([0-9]{2})s?)?(?: uhr)?")
_DAYS = "every date in this column is at 00:00, so each is taken for a day without a time"
_SERIAL = "a number such as 46520 is read as a spreadsheet's count of days"
_DAY_0 = datetime(1899, 12, 30)


class DateReader:
    def __init__(self, sheet: OrderSheet) -> None:
        self._sheet = sheet
        self._holds_days = cache(self._has_only_midnights)
        self._has_ticks = cache(self._has_other_numbers)
        self._has_seconds = cache(self._has_long_numbers)

    def has_date(self, row: Row, name: str) -> bool:
        cell = row.cell(self._sheet.fields[name])
        return cell is not None and not _NO_DATE.fullmatch(date_text_of(cell))

    def moment(self, row: Row, name: str) -> Moment | None:
        if not self.has_date(row, name):
            return None
        column, reading = self._sheet.fields[name], self._sheet.reading
        cell, time_of_day = row.cell(column), self._time_of_day(row, f"{name}-time")
        if (dated := _from_serial_number(cell, reading.timeline)) and not self._has_ticks(name):
            reading.assume(row.place(column), _SERIAL)
            cell = dated
        if name != "release":
            day, at_midnight = _MIDNIGHT.subn("", date_text_of(cell))
            if isinstance(cell, str) and at_midnight and time_of_day is None:
                reading.assume(
                    row.place(column), _DAYS if self._holds_days(name) else DUE_AT_MIDNIGHT
                )
                cell = day if self._holds_days(name) else cell
            elif time_of_day == timedelta() and (at_midnight or not _TIME.search(day)):
                reading.assume(row.place(column), DUE_AT_MIDNIGHT)
        moment: Moment | None = row.read(column, cell, time_of_day)
        return moment

    def _time_of_day(self, row: Row, name: str) -> timedelta | None:
        column = self._sheet.fields.get(name)
        if column is None or (cell := row.cell(column)) is None:
            return None
        if isinstance(cell, datetime):
            cell = cell.time()
        elif isinstance(cell, float) and 0 < cell < 1:  # a sheet's time, without its format
            cell = timedelta(seconds=round(cell * 86_400))
        elif parts := _OTHER_TIME.fullmatch(plain(cell)):
            cell = ":".join(filter(None, parts.groups()))
        elif re.fullmatch("[0-9]{1,6}", text := plain(cell).removesuffix(".0")):
            cell = _with_colons(text, self._has_seconds(name)) or cell
            rule = "digits in a column of times are read as HHMMSS, or HHMM if none has five"
            self._sheet.reading.assume(row.place(column), rule)
        time_of_day: timedelta | None = row.read(column, cell)
        return time_of_day

    def _has_only_midnights(self, name: str) -> bool:
        return not any(map(_has_time, self._sheet.cells_in(self._sheet.fields[name])))

    def _has_other_numbers(self, name: str) -> bool:
        timeline, cells = (
            self._sheet.reading.timeline,
            self._sheet.cells_in(self._sheet.fields[name]),
        )
        numbers = (cell for cell in set(cells) if re.fullmatch("[1-9][0-9]{0,6}", plain(cell)))
        return not all(_from_serial_number(cell, timeline) for cell in numbers)

    def _has_long_numbers(self, name: str) -> bool:
        texts = map(plain, self._sheet.cells_in(self._sheet.fields[name]))
        return any(re.fullmatch(r"[0-9]{5,6}(\.0)?", text) for text in texts)


def _from_serial_number(cell: Cell, timeline: Timeline) -> date | str | None:
    """A sheet's date that has lost its format, if it lies within a year or so of the plan."""
    text = plain(cell).replace(",", ".")
    if not (timeline.has_clock and re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", text)):
        return None
    moment = _DAY_0 + timedelta(minutes=round(float(text) * 1440))
    if abs(moment.year - timeline.origin.year) > 1:
        return None
    return moment.date() if is_midnight(moment) else f"{moment:%Y-%m-%d %H:%M}"


def _has_time(cell: Cell) -> bool:
    if isinstance(cell, datetime | time):
        return not is_midnight(cell)
    return _TIME.search(_MIDNIGHT.sub("", date_text_of(cell))) is not None


def _with_colons(digits: str, has_seconds: bool) -> str | None:
    """A sheet drops the zeros in front: 93000 is 09:30:00. None if that gives no time of day."""
    full = digits.zfill(6) if has_seconds else f"{digits.zfill(4 if digits[2:] else 2):0<6}"
    is_time = re.fullmatch("([01][0-9]|2[0-3])([0-5][0-9]){2}|240000", full)
    return f"{full[:2]}:{full[2:4]}:{full[4:]}" if is_time else None
