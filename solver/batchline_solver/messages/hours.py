"""The working hours of a machine or a supply: read from its message, then laid out in ticks."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from batchline.field_errors import quote
from batchline.ticks import DAY, MINUTE
from batchline.v1 import calendar_pb2, instance_pb2, resource_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.errors import Errors
from batchline_solver.model import FIRST_TICK, LAST_TICK, Calendar, Window
from batchline_solver.model.calendar import Span, join

DAY_MINUTES = 24 * 60
WEEK_MINUTES = 7 * DAY_MINUTES
# A shift can end two days after the midnight it is counted from.
_MARGIN = timedelta(days=3)


class Shift(NamedTuple):
    """One shift on one day of the week. It may end on the next day."""

    weekday: int  # 0 is Monday
    start: int  # in minutes past that day's midnight
    end: int


@dataclass(frozen=True)
class Hours:
    """Working hours as given, before weekly shifts are laid out over a period."""

    available: tuple[Span, ...] = ()  # in moments, since windows join before they are rounded
    shifts: tuple[Shift, ...] = ()
    downtime: tuple[Window, ...] = ()
    unattended: bool = False
    closed: tuple[Window, ...] = ()  # sorted
    pauses: bool = False

    def count_windows(self, clock: Clock, period: Window) -> int:
        """At least the number of windows in the period, without laying them out."""
        weeks = (period.end - period.start) * clock.unit // (7 * DAY) + 2
        return (
            len(self.available) + len(self.downtime) + len(self.closed) + weeks * len(self.shifts)
        )

    def open_windows(self, clock: Clock, period: Window) -> tuple[Window, ...]:
        """Open time, complete within the period."""
        if not self.available and not self.shifts:
            return _without(Calendar().open, self.closed)
        spans = join([*self.available, *self._shift_spans(clock, period)])
        rounded, stop = [], clock.ticks.stop
        for first, last in spans:
            start, end = clock.tick_up(first), clock.tick_down(last)
            if start < FIRST_TICK or end > LAST_TICK:
                start, end = max(FIRST_TICK, start), min(LAST_TICK, end)
            if start <= end and start < stop:
                rounded.append(Window(start, end))
        return _without(rounded, self.closed)

    def longest_stretch_after(self, clock: Clock, tick: int) -> int | None:
        """No open stretch that reaches past the tick is longer. None if there is no such limit."""
        still_available = any(end > clock.moment(tick) - 8 * DAY for _, end in self.available)
        if not self.shifts or still_available:
            return None
        # A clock change can lengthen a shift, or close the break between two.
        spread = clock.offset_spread(tick)
        two_weeks = [
            (midnight + shift.start, midnight + shift.end + spread)
            for shift in self.shifts
            for week in (0, WEEK_MINUTES)
            for midnight in [week + shift.weekday * DAY_MINUTES]
        ]
        longest = max(end - start for start, end in join(two_weeks))
        return longest * MINUTE // clock.unit if longest < WEEK_MINUTES else None

    def _shift_spans(self, clock: Clock, period: Window) -> Iterator[Span]:
        if not self.shifts:
            return
        first = clock.local(period.start).date() - _MARGIN
        last = clock.local(period.end).date() + _MARGIN
        for shift in self.shifts:
            day = first + timedelta(days=(shift.weekday - first.weekday()) % 7)
            weeks = (last - day).days // 7 + 1
            starts = clock.weekly_moments(day, shift.start, weeks)
            yield from zip(starts, clock.weekly_moments(day, shift.end, weeks), strict=True)


ALWAYS_OPEN = Hours()


def _without(windows: Sequence[Window], closed: Sequence[Window]) -> tuple[Window, ...]:
    """Closed time of no length still ends an open stretch."""
    if not closed:
        return tuple(windows)
    left, reopens = [], FIRST_TICK
    waiting = list(reversed(closed))
    for start, end in windows:
        while waiting and waiting[-1].start < end:
            closure = waiting.pop()
            left.append(Window(max(start, reopens), closure.start))
            reopens = max(reopens, closure.end)
        left.append(Window(max(start, reopens), end))
    return tuple(window for window in left if window.start < window.end)


def read_hours(
    owner: instance_pb2.Machine | resource_pb2.Supply | instance_pb2.Tariff,
    path: str,
    clock: Clock,
    errors: Errors,
) -> Hours:
    """The hours of a machine, a supply or a tariff. Without any, it is `ALWAYS_OPEN` itself."""
    machine = owner if isinstance(owner, instance_pb2.Machine) else instance_pb2.Machine()
    if machine.pauses and machine.runs_unattended:
        description = f"machine {quote(machine.id)} cannot both pause and run unattended"
        errors.add(f"{path}.pauses", description, "PAUSES_AND_UNATTENDED")
    if not (owner.available or owner.weekly_shifts or owner.closed or machine.downtime):
        return ALWAYS_OPEN

    def rounded_outward(windows: Iterable[calendar_pb2.Window], name: str) -> tuple[Window, ...]:
        spans = _read_spans(windows, f"{path}.{name}", clock, errors)
        ticks = ((clock.tick_down(start), clock.tick_up(end)) for start, end in spans)
        return tuple(
            sorted(Window(clock.bounded(start), clock.bounded(end)) for start, end in ticks)
        )

    available = _read_spans(owner.available, f"{path}.available", clock, errors)
    downtime = rounded_outward(machine.downtime, "downtime")
    closed = rounded_outward(owner.closed, "closed")
    if owner.weekly_shifts and not clock.dated:
        errors.add(f"{path}.weeklyShifts", "need the instance to have a clock", "CLOCK_REQUIRED")
    shifts = {
        shift
        for index, message in enumerate(owner.weekly_shifts)
        for shift in _read_shifts(message, f"{path}.weeklyShifts[{index}]", errors)
    }
    pauses = machine.pauses and bool(available or shifts or closed)
    unattended = machine.runs_unattended
    return Hours(tuple(available), tuple(sorted(shifts)), downtime, unattended, closed, pauses)


def _read_spans(
    windows: Iterable[calendar_pb2.Window], field: str, clock: Clock, errors: Errors
) -> list[Span]:
    spans = []
    for index, window in enumerate(windows):
        path = f"{field}[{index}]"
        start, end = (
            clock.read_moment(window, name, path, errors)
            if window.HasField(name + "_time")  # type: ignore[arg-type]
            else clock.moment(getattr(window, name))
            for name in ("start", "end")
        )
        if start is None or end is None:
            continue
        if end < start:
            name = "endTime" if window.HasField("end_time") else "end"
            errors.add(f"{path}.{name}", "is before the window's start", "OUT_OF_RANGE")
        spans.append((start, end))
    return spans


def _read_shifts(shift: calendar_pb2.Shift, path: str, errors: Errors) -> list[Shift]:
    if not shift.days:
        errors.missing(f"{path}.days", "needs at least one day")
    for index, day in enumerate(shift.days):
        if not calendar_pb2.MONDAY <= day <= calendar_pb2.SUNDAY:
            errors.add(f"{path}.days[{index}]", "must be MONDAY to SUNDAY", "UNKNOWN_ENUM_VALUE")
    start = _read_time_of_day(shift.start, f"{path}.start", errors)
    end = _read_time_of_day(shift.end, f"{path}.end", errors)
    if end <= start:
        end += DAY_MINUTES
    return [Shift(day - calendar_pb2.MONDAY, start, end) for day in shift.days]


def _read_time_of_day(text: str, field: str, errors: Errors) -> int:
    if re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][0-9]|24:00", text):
        return 60 * int(text[:2]) + int(text[3:])
    if text:
        description = f'must be "HH:MM", from "00:00" to "24:00", not {quote(text)}'
        errors.add(field, description, "INVALID_TIME_OF_DAY")
    else:
        errors.missing(field)
    return 0
