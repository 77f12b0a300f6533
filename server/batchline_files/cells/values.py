"""Reads one typed value, from a cell or from YAML, as what its field needs."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from fractions import Fraction
from functools import lru_cache

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Input
from batchline.v1.resource_pb2 import Need
from batchline_files.cells import dates, numerals, quoting, units
from batchline_files.cells.amounts import COUNTING_WORDS, Amount, parse_amount
from batchline_files.cures import Cure, Sentence
from batchline_files.decoding import UNDECODED
from batchline_files.findings import BadCellError
from batchline_files.grid import Cell, Labelled
from batchline_files.options import DateOrder, DecimalMark

Moment = int | Timestamp  # a tick or a date

YES = ("yes", "y", "true", "1", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "sì", "sim")
NO = ("no", "n", "false", "0", "nein", "falsch", "non", "faux", "não", "nee")
_COUNTING_UNIT = re.compile(rf" ?({COUNTING_WORDS}|ticks?)\.?$")
# From here on a bare number may be a spreadsheet's count of days, or a count of seconds.
_FIRST_SERIAL_DATE = 30_000
_LONGEST_VALUE = 100
_DIGITS_OF_A_TIME = re.compile("0[0-9]{3}")
_DIGITS_OF_A_DATE = re.compile(
    r"(20[0-9]{2})([0-9]{2})([0-9]{2})(?:[ t]?([0-9]{2}):?([0-9]{2}):?([0-9]{2})?)?"
)
_OTHER_FORMS = (
    (re.compile("^([0-9]{1,2})([a-z]{3})([0-9]{2})"), r"\1 \2 \3"),
    (re.compile("^([0-9]{4})[年년] ?([0-9]{1,2})[月월] ?([0-9]{1,2})[日일]"), r"\1-\2-\3"),
    (re.compile(r"^([0-9-]{10})-([0-9]{2})\.([0-9]{2})\.([0-9]{2})"), r"\1 \2:\3:\4"),  # Db2's
    (re.compile(r"^(\S{6,10} [0-9]{1,2})[.h]([0-9]{2})\b"), r"\1:\2"),  # 14.30 and 14h30
    (re.compile(r"( [0-9]{1,2}:[0-9]{2})\.([0-9]{2})$"), r"\1:\2"),
    (re.compile(r"([ap])\. ?m\.$| (?:de|uhr)\b"), lambda match: f"{match[1]}m" if match[1] else ""),
)
DUE_AT_MIDNIGHT = "due at 00:00, as the cell shows: the start of that day, not its end"


def plain(cell: Cell) -> str:
    """A number, date or keyword without case, odd spaces or full-width characters."""
    text = unicodedata.normalize("NFKC", str(cell)[: _LONGEST_VALUE + 1])
    return " ".join(text.casefold().replace("\u2212", "-").split())


@dataclass(frozen=True)
class Typed:
    """A cell and what settles its meaning. Each reading raises BadCellError if it fails."""

    cell: Cell
    timeline: Timeline
    decimal: DecimalMark | None
    date_order: DateOrder | None
    due_time: timedelta
    assume: Callable[[str], None]
    own_time: timedelta | None = None  # the time of day, where an export has a column for it
    zone: tzinfo | None = None  # of times of day; a bare date is always the plant's day

    def text(self) -> str:
        if isinstance(self.cell, date | time | timedelta):
            raise BadCellError("is a date or a time; format the cell as text and type it again")
        if isinstance(self.cell, str):
            return quoting.unquote(self.cell)
        if isinstance(self.cell, bool):
            return str(self.cell).upper()
        if not -1e15 < (self.cell or 0) < 1e15:
            raise BadCellError("has lost digits; format the cell as text and type it again")
        return f"{self.cell:.15g}"

    def texts(self) -> list[str]:
        return quoting.unquote_list(self.cell) if isinstance(self.cell, str) else [self.text()]

    def flag(self) -> bool:
        word = self._plain().removesuffix(".0").removesuffix(".")
        if word not in YES + NO:
            raise BadCellError("is neither yes nor no")
        return word in YES

    def whole(self) -> int:
        return _fitting(self._number(), "is not a whole number")

    def amount(self) -> Amount:
        """A number that may have decimals and a unit."""
        if isinstance(self.cell, Labelled):
            if self.cell.label == "%":
                raise BadCellError("is a percentage; type the amount itself, in a plain cell")
            is_unit = units.measure_of(self.cell.label) not in (None, units.PIECE)
            return Amount(self._number(), self.cell.label if is_unit else "")
        if isinstance(self.cell, int | float):
            return Amount(self._number())
        self._plain()  # refuses what is too long
        return parse_amount(quoting.whole_characters(str(self.cell)), self.decimal)

    def rate(self) -> Amount:
        """A cost or a weight: the instance's decimals say how many it may have. 1/60 is one too."""
        if parts := re.fullmatch("([0-9]+) ?/ ?([1-9][0-9]*)", str(self.cell)[:_LONGEST_VALUE]):
            return Amount(Fraction(int(parts[1]), int(parts[2])))
        return Amount(self._number())

    def percent(self) -> float:
        """5 and 5% are the same, also where a sheet holds the latter as 0.05."""
        is_text = isinstance(self.cell, str)
        digits = self._plain().removesuffix("%").strip()
        number = numerals.parse_number(digits, self.decimal if is_text else "point")
        if abs(number) >= 2**31:
            raise BadCellError("is too large", "OUT_OF_RANGE")
        return float(number)

    def step(self) -> int:
        """Typed from 1, and kept from 0."""
        return _step_index(self.whole())

    def steps(self) -> list[int]:
        if not isinstance(self.cell, str):
            return [self.step()]
        numbers = (numerals.parse_number(n, "point") for n in re.findall("[^,; ]+", self._plain()))
        return [_step_index(_fitting(n, "is not a list of steps, such as 2, 4")) for n in numbers]

    def needs(self) -> list[Need]:
        is_text = isinstance(self.cell, str)
        entries = quoting.unquote_counted(str(self.cell)) if is_text else [(self.text(), None)]
        if any(count is not None and not 0 < count < 2**31 for _, count in entries):
            raise BadCellError("has a count that is 0, or too large", "OUT_OF_RANGE")
        return [Need(resource=name, quantity=count) for name, count in entries]

    def inputs(self) -> list[Input]:
        if not isinstance(self.cell, str):
            return [Input(order=self.text())]
        inputs = []
        for name, step, wait in quoting.unquote_inputs(self.cell):
            ticks = replace(self, cell=wait).duration() if wait else 0
            inputs.append(Input(order=name, step=_step_index(step), min_wait=ticks))
        return inputs

    def remark(self) -> str:
        """The user's own words, numbers or dates, as the cell shows them."""
        if isinstance(self.cell, datetime):
            return self.cell.isoformat(" ", "seconds" if self.cell.second else "minutes")
        if isinstance(self.cell, float):
            return f"{self.cell:.15g}"
        text = UNDECODED.sub("\N{REPLACEMENT CHARACTER}", str(self.cell))
        return quoting.unquote(text)

    def duration(self) -> int:
        """In ticks."""
        seconds = self._seconds()
        if seconds is None:
            if not numerals.is_number(_COUNTING_UNIT.sub("", self._plain())):
                raise BadCellError("is not a duration, such as 90, 1.5h or 1:30")
            return _fitting(
                self._number(), "is not a whole number of ticks; add a unit, as in 1.5h"
            )
        if not self.timeline.has_clock:
            self.assume("the instance has no clock, so a tick is taken to be one minute")
        tick = _seconds_in(self.timeline.unit)
        return _fitting(seconds / tick, f"is not a whole number of ticks of {float(tick):g} s")

    def tick_length(self) -> Duration:
        seconds = self._seconds()
        if seconds is None or not Fraction(1, 1000) <= seconds <= 366 * 86400:
            raise BadCellError("is not a length from 1 ms to 366 days with its unit, such as 1min")
        return Duration(seconds=int(seconds), nanos=int(seconds % 1 * 10**9))

    def time_of_day(self) -> str:
        """As a shift gives it."""
        if isinstance(self.cell, str) and quoting.is_quoted(self.cell):
            return self.text()
        minutes, rest = divmod(since_midnight(self.cell), timedelta(minutes=1))
        if rest:
            raise BadCellError("is not a whole minute")
        return f"{minutes // 60:02}:{minutes % 60:02}"

    def days(self) -> list[int]:
        return dates.parse_days(self._plain())

    def moment(self) -> Moment:
        """A date without a time means the start of that day."""
        typed = self._tick_or_date()
        return typed if isinstance(typed, int) else self._timestamp(typed, timedelta())

    def end(self) -> Moment:
        if is_midnight(self.cell):
            self.assume("ends at 00:00, as the cell shows; for the end of that day, type 24:00")
        return self._closing(dates.DAY, "an end without a time is the end of that day")

    def due(self) -> Moment:
        if is_midnight(self.cell):
            self.assume(DUE_AT_MIDNIGHT)
        at = str(self.due_time).removesuffix(":00") if self.due_time < dates.DAY else "24:00"
        rule = f"a due date without a time is due at {at} that day; "
        return self._closing(self.due_time, Sentence(rule, Cure("due_time"), " changes that"))

    def timestamp(self) -> Timestamp:
        return self._timestamp(self._date(), timedelta())

    def _closing(self, usual_time: timedelta, rule: str) -> Moment:
        typed = self._tick_or_date()
        if isinstance(typed, int):
            return typed
        if typed.time is None:
            self.assume(rule)
        return self._timestamp(typed, usual_time)

    def _tick_or_date(self) -> int | dates.TypedDate:
        text = self._plain()
        if text.startswith("tick "):
            return _fitting(numerals.parse_number(text[5:], self.decimal), "is not a whole tick")
        if not self.timeline.has_clock:
            if numerals.is_number(text):
                return self.whole()
            raise BadCellError("is not a tick, and dates need a clock: an origin and a time zone")
        if not numerals.is_number(text) or _DIGITS_OF_A_DATE.fullmatch(text):
            return self._date()
        if _DIGITS_OF_A_TIME.fullmatch(text):
            advice = f"type a date with it, as in 2027-03-01 {text[:2]}:{text[2:]}"
            raise BadCellError(f"looks like a time of day; {advice}", "AMBIGUOUS")
        if self._number() >= _FIRST_SERIAL_DATE:
            advice = f"type it as a date, or as 'tick {text}'"
            raise BadCellError(f"could be a tick or a date's serial number; {advice}", "AMBIGUOUS")
        return self.whole()

    def _date(self) -> dates.TypedDate:
        typed = self._parse_date(_in_usual_form(self._plain()))
        if self.own_time is None or typed.time:
            return typed
        return dates.TypedDate(typed.day, self.own_time)

    def _parse_date(self, text: str) -> dates.TypedDate:
        try:
            return dates.parse_date(text, self.date_order)
        except BadCellError as error:
            if error.reason != "AMBIGUOUS" or not re.match(r"[0-9]+\.", text):
                raise
        rule = "a date with dots is read as day.month.year; "
        self.assume(Sentence(rule, Cure("date_order"), " changes that"))
        return dates.parse_date(text, "dmy")

    def _timestamp(self, typed: dates.TypedDate, usual_time: timedelta) -> Timestamp:
        zone = typed.zone or (None if typed.time is None else self.zone)
        midnight = datetime.combine(typed.day, time(), zone)
        stamp = Timestamp()
        try:
            local = midnight + (usual_time if typed.time is None else typed.time)
            stamp.FromDatetime(self.timeline.localise(local).astimezone(UTC))
        except (OverflowError, ValueError):
            raise BadCellError("is outside the years 1 to 9999") from None
        stamp.nanos = typed.nanos
        return stamp

    def _plain(self) -> str:
        if isinstance(self.cell, str) and len(self.cell) > _LONGEST_VALUE:
            raise BadCellError("is too long")
        return plain(self.cell)

    def _number(self) -> Fraction:
        if isinstance(self.cell, int | float):
            # A formula's result may be a hair off the whole number that the sheet shows.
            digits = f"{self.cell:.15g}" if isinstance(self.cell, float) else self._plain()
            return numerals.parse_number(digits, "point")
        return numerals.parse_number(_COUNTING_UNIT.sub("", self._plain()), self.decimal)

    def _seconds(self) -> Fraction | None:
        if isinstance(self.cell, timedelta):
            return _seconds_in(self.cell)
        if isinstance(self.cell, Labelled):
            return numerals.parse_seconds(self._plain(), "point")
        return numerals.parse_seconds(self._plain(), self.decimal)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, date) or dates.looks_like_date(plain(cell))


def is_midnight(cell: Cell) -> bool:
    """Whether a sheet's date shows 00:00. It may have been typed as a day, into such a cell."""
    return isinstance(cell, datetime) and cell.time() == time()


def date_text_of(cell: Cell) -> str:
    """As `plain`, with the usual separators in forms such as 20270301 and 1MAR2027."""
    return _in_usual_form(plain(cell))


@lru_cache(maxsize=4096)
def _in_usual_form(text: str) -> str:
    for form, usual in _OTHER_FORMS:
        text = form.sub(usual, text)
    if not (digits := _DIGITS_OF_A_DATE.fullmatch(text)):
        return text
    clock = ":".join(filter(None, digits.group(4, 5, 6)))
    return f"{'-'.join(digits.group(1, 2, 3))} {clock}".rstrip()


def since_midnight(cell: Cell) -> timedelta:
    if isinstance(cell, timedelta) and timedelta() <= cell <= dates.DAY:
        return cell
    return dates.parse_time(plain(cell))


def _seconds_in(length: timedelta) -> Fraction:
    return Fraction(length // timedelta(microseconds=1), 10**6)


def _step_index(number: int) -> int:
    if number < 1:
        raise BadCellError("is no step: a route's first is 1", "OUT_OF_RANGE")
    return number - 1


def _fitting(number: Fraction, if_broken: str) -> int:
    if number.denominator != 1:
        raise BadCellError(if_broken)
    if not -(2**31) <= number < 2**31:
        raise BadCellError(f"is too large: the most is {2**31 - 1:,}", "OVERFLOW")
    return int(number)
