"""Reads a request's clock and dates, and stamps the dates of an answer."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, UTC, date, datetime, timedelta, tzinfo
from functools import cached_property, lru_cache
from typing import Any

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.ticks import (
    DAY,
    EPOCH,
    MILLISECOND,
    MINUTE,
    SECOND,
    TickScale,
    date_text,
    zone_named,
)
from batchline.v1 import instance_pb2
from batchline_solver.messages.errors import Errors
from batchline_solver.model import FIRST_TICK, LAST_TICK
from batchline_solver.support.wording import IN_TICKS, Wording

_WEEK = timedelta(weeks=1)
_TIMESTAMP_SECONDS = range(-62_135_596_800, 253_402_300_800)  # the years 1 to 9999
# Plans keep clear of the ends of that range, where local dates and whole weeks would leave it.
_FIRST_MOMENT = _TIMESTAMP_SECONDS.start * SECOND + 30 * DAY
_LAST_MOMENT = _TIMESTAMP_SECONDS.stop * SECOND - 30 * DAY
_LAST_LISTED_YEAR = 2037  # after it, no zone in the IANA database takes a new offset


@dataclass(frozen=True)
class Clock(TickScale):
    dated: bool = False  # whether the instance has a clock

    @cached_property
    def ticks(self) -> range:
        """The ticks that an answer can carry, both as a number and as a date."""
        if not self.dated:
            return range(FIRST_TICK, LAST_TICK + 1)
        first = max(FIRST_TICK, self.tick_up(_FIRST_MOMENT))
        return range(first, min(LAST_TICK, self.tick_down(_LAST_MOMENT)) + 1)

    @property
    def in_seconds(self) -> tuple[int, int] | None:
        """The origin and the unit, if every tick has a date in whole seconds."""
        is_whole = self.dated and not self.origin % SECOND and not self.unit % SECOND
        return (self.origin // SECOND, self.unit // SECOND) if is_whole else None

    def bounded(self, tick: int) -> int:
        """A window may reach past the last date, as "until 9999-12-31" does: it then never ends."""
        return LAST_TICK if tick >= self.ticks.stop else max(tick, FIRST_TICK)

    def stamp(self, timestamp: Timestamp, tick: int) -> None:
        """Set the timestamp to the tick's date, if there is a clock."""
        if self.dated:
            timestamp.seconds, timestamp.nanos = divmod(self.moment(tick), SECOND)

    def is_stamp_of(self, timestamp: Timestamp, tick: int) -> bool:
        stamped = divmod(self.moment(tick), SECOND)
        return self.dated and (timestamp.seconds, timestamp.nanos) == stamped

    def write_tick(self, message: Any, name: str, tick: int) -> None:
        """Sets the tick field `name` of a oneof, or with a clock the timestamp beside it."""
        if self.dated:
            self.stamp(getattr(message, f"{name}_time"), tick)
        else:
            setattr(message, name, tick)

    def local(self, tick: int) -> datetime:
        return self.date_at(min(max(self.moment(tick), _FIRST_MOMENT), _LAST_MOMENT))

    def weekly_moments(self, day: date, minutes: int, weeks: int) -> Iterator[int]:
        """When the wall clock shows these minutes past the day's midnight, and in later weeks."""
        wall = datetime(day.year, day.month, day.day) + timedelta(minutes=minutes)
        moment = (day - EPOCH.date()).days * DAY + minutes * MINUTE
        for _ in range(weeks):
            # A time that a clock change skips or repeats has the offset from before it.
            offset = self.zone.utcoffset(wall)
            yield moment - offset.days * DAY - offset.seconds * SECOND if offset else moment
            wall += _WEEK
            moment += 7 * DAY

    def offset_spread(self, since: int) -> int:
        """By how many minutes at most two of the zone's offsets differ, from this tick on."""
        return _offset_spread(self.zone, self.local(since).year)

    @property
    def wording(self) -> Wording:
        if not self.dated:
            return IN_TICKS
        return Wording(self._date_text, self.duration_text, self._hours_text)

    def _hours_text(self, ticks: int) -> str:
        hours = ticks * self.unit / (3600 * SECOND)
        return f"{hours:,.0f} h" if hours >= 24 else self.duration_text(ticks)

    def _date_text(self, tick: int) -> str:
        return date_text(self.local(tick))

    def read_moment(self, message: Any, name: str, path: str, errors: Errors) -> int | None:
        """The moment in the timestamp field `name`_time; None if it is refused."""
        field = f"{path}.{name}Time"
        if not self.dated:
            errors.add(field, "is a date, so the instance needs a clock", "CLOCK_REQUIRED")
            return None
        return _read_timestamp(getattr(message, f"{name}_time"), field, errors)

    def read_tick(self, message: Any, name: str, path: str, errors: Errors, *, up: bool) -> int:
        """The time in the tick field `name` or the timestamp beside it; 0 if it is refused."""
        tick: int = getattr(message, name)
        if message.HasField(f"{name}_time"):
            moment = self.read_moment(message, name, path, errors)
            if moment is None:
                return 0
            tick, name = self.tick_up(moment) if up else self.tick_down(moment), f"{name}Time"
        if tick in self.ticks:
            return tick
        first, last = map(self.wording.tick, (self.ticks.start, self.ticks.stop - 1))
        advice = "move the clock's origin or change its unit"
        errors.add(f"{path}.{name}", f"must be from {first} to {last}; {advice}", "OVERFLOW")
        return 0


@lru_cache(maxsize=64)
def _offset_spread(zone: tzinfo, year: int) -> int:
    """Looks once a week, from the year before until the zone's rule only repeats."""
    year = min(max(year, MINYEAR + 1), MAXYEAR - 2)
    first, last = datetime(year - 1, 1, 1), datetime(max(year, _LAST_LISTED_YEAR) + 2, 1, 1)
    weeks = (first + timedelta(days=days) for days in range(0, (last - first).days, 7))
    offsets = {zone.utcoffset(week) or timedelta() for week in weeks}
    return math.ceil((max(offsets) - min(offsets)) / timedelta(minutes=1))


_NO_CLOCK = Clock()


def read_clock(instance: instance_pb2.Instance, errors: Errors) -> Clock:
    """The instance's clock, with defaults in place of what is refused."""
    if not instance.HasField("clock"):
        return _NO_CLOCK
    clock = instance.clock
    origin = _read_timestamp(clock.origin, "instance.clock.origin", errors) or 0
    unit = _read_unit(clock.unit, errors) if clock.HasField("unit") else MINUTE
    return Clock(origin, unit, _read_zone(clock.time_zone, errors), dated=True)


def read_duration(duration: Duration, field: str, errors: Errors) -> int | None:
    """The duration in nanoseconds; None if it is refused."""
    if abs(duration.nanos) >= SECOND or duration.seconds * duration.nanos < 0:
        errors.add(field, "is not a valid duration", "INVALID_DURATION")
        return None
    return duration.seconds * SECOND + duration.nanos


def _read_timestamp(timestamp: Timestamp, field: str, errors: Errors) -> int | None:
    if timestamp.seconds not in _TIMESTAMP_SECONDS or not 0 <= timestamp.nanos < SECOND:
        errors.add(field, "is not a valid date in the years 1 to 9999", "INVALID_TIMESTAMP")
        return None
    return timestamp.seconds * SECOND + timestamp.nanos


def _read_unit(duration: Duration, errors: Errors) -> int:
    field = "instance.clock.unit"
    unit = read_duration(duration, field, errors)
    if unit is None:
        return MINUTE
    if not MILLISECOND <= unit <= 366 * DAY or unit % MILLISECOND:
        errors.add(field, "must be from 1 ms to 366 days, in whole milliseconds", "OUT_OF_RANGE")
        return MINUTE
    return unit


def _read_zone(name: str, errors: Errors) -> tzinfo:
    try:
        return zone_named(name)
    except ValueError as unknown:
        errors.add("instance.clock.timeZone", str(unknown), "UNKNOWN_TIME_ZONE")
        return UTC
