"""Where a time axis is marked. The axis is in ticks, so clock changes bend no bar."""

import math
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from batchline.ticks import Timeline

_MOST_MARKS = 5000
_MINUTE, _DAY = timedelta(minutes=1), timedelta(days=1)
_A_MONDAY = datetime(2001, 1, 1)
_CLOCK_STEPS = (
    *(timedelta(seconds=count) for count in (1, 5, 15)),
    *(timedelta(minutes=count) for count in (1, 5, 15, 30)),
    *(timedelta(hours=count) for count in (1, 2, 3, 6, 12)),
    *(timedelta(days=count) for count in (1, 2, 7, 14, 28, 91, 364, 1820, 7280)),
)
_TICK_STEPS = tuple(digit * 10**power for power in range(11) for digit in (1, 2, 5))


class Mark(NamedTuple):
    tick: float
    label: str
    context: str = ""  # the day or year, shown only where it changes


class Ruler(NamedTuple):
    step: float  # in ticks
    marks: list[Mark]


def rulers(timeline: Timeline, first: float, last: float) -> list[Ruler]:
    """Marks between two ticks for every level of zoom, the finest first."""
    least_step = max(1, (last - first) / _MOST_MARKS)
    if timeline.has_clock:
        steps = [step for step in _CLOCK_STEPS if step / timeline.unit >= least_step]
        try:
            dated = [_dated_ruler(timeline, step, first, last) for step in steps]
        except OverflowError:  # the plan reaches past the dates that exist
            dated = []
        if dated and dated[0].marks:
            return dated
    return [_plain_ruler(step, first, last) for step in _TICK_STEPS if step >= least_step]


def _plain_ruler(step: int, first: float, last: float) -> Ruler:
    ticks = range(math.ceil(first / step) * step, math.floor(last) + 1, step)
    return Ruler(step, [Mark(tick, str(tick)) for tick in ticks])


def _dated_ruler(timeline: Timeline, step: timedelta, first: float, last: float) -> Ruler:
    local = timeline.moment(math.floor(first)).replace(tzinfo=None)
    local -= (local - _A_MONDAY) % step
    marks: list[Mark] = []
    while True:
        moment = timeline.localise(local).astimezone(UTC)
        tick = (moment - timeline.origin) / timeline.unit
        if tick > last:
            return Ruler(step / timeline.unit, marks)
        # Where a clock change skips a time, an hour's marks would fall on the next hour's.
        exists = moment.astimezone(timeline.zone).replace(tzinfo=None) == local
        if tick >= first and (exists or step >= _DAY):
            marks.append(_dated_mark(tick, local, step))
        local += step


def _dated_mark(tick: float, local: datetime, step: timedelta) -> Mark:
    day = _day_text(local.date())
    if step >= _DAY:
        return Mark(tick, day, str(local.year))
    digits = "seconds" if step < _MINUTE else "minutes"
    return Mark(tick, local.time().isoformat(digits), day)


@lru_cache(maxsize=1024)
def _day_text(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"
