"""The one conversion between an instance's ticks and times, for the solver and the files alike."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property
from typing import Literal, Self

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.duration_text import duration_text
from batchline.field_errors import refusal
from batchline.v1.instance_pb2 import Instance

Rounding = Literal["up", "down"]

TICKS = range(-(2**31), 2**31)  # all that a message can hold

MICROSECOND = 1000  # in nanoseconds, as are those that follow
MILLISECOND = 1000 * MICROSECOND
SECOND = 1000 * MILLISECOND
MINUTE = 60 * SECOND
DAY = 24 * 60 * MINUTE
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class TickScale:
    """Where ticks lie in time. Moments are whole nanoseconds since 1970, so rounding is exact."""

    origin: int = 0
    unit: int = MINUTE
    zone: tzinfo = UTC

    def moment(self, tick: int) -> int:
        return self.origin + tick * self.unit

    def tick_down(self, moment: int) -> int:
        return (moment - self.origin) // self.unit

    def tick_up(self, moment: int) -> int:
        return -((self.origin - moment) // self.unit)

    def date_at(self, moment: int) -> datetime:
        """The date in the plant's zone. OverflowError outside the years 1 to 9999."""
        return (EPOCH + timedelta(microseconds=moment // MICROSECOND)).astimezone(self.zone)

    def duration_text(self, ticks: int) -> str:
        return duration_text(ticks * self.unit // MILLISECOND)


@dataclass(frozen=True)
class Timeline:
    """An instance's ticks as dates and words. Without a clock, ticks are worded as such."""

    has_clock: bool = False
    scale: TickScale = TickScale()

    @classmethod
    def of(cls, instance: Instance) -> Self:
        if not instance.HasField("clock"):
            return cls()
        clock = instance.clock
        unit = clock.unit.ToNanoseconds() if clock.HasField("unit") else MINUTE
        if unit < MILLISECOND:
            raise refusal("instance.clock.unit", "must be at least 1 ms")
        try:
            zone = zone_named(clock.time_zone)
        except ValueError as unknown:
            raise refusal("instance.clock.timeZone", str(unknown), "UNKNOWN_TIME_ZONE") from None
        return cls(True, TickScale(clock.origin.ToNanoseconds(), unit, zone))

    @cached_property
    def origin(self) -> datetime:
        """In UTC, where adding a duration ignores clock changes."""
        return TickScale().date_at(self.scale.origin)

    @cached_property
    def unit(self) -> timedelta:
        return timedelta(microseconds=self.scale.unit // MICROSECOND)

    @property
    def zone(self) -> tzinfo:
        return self.scale.zone

    def moment(self, tick: int) -> datetime:
        """The tick as a date in the plant's zone. OverflowError outside the years 1 to 9999."""
        return self.scale.date_at(self.scale.moment(tick))

    def timestamp(self, tick: int) -> Timestamp:
        """The tick as a message has it. ValueError outside the years 1 to 9999."""
        stamp = Timestamp()
        stamp.FromNanoseconds(self.scale.moment(tick))
        return stamp

    def localise(self, moment: datetime) -> datetime:
        """Puts a date without an offset in the plant's zone.

        A local time that a clock change skips or repeats takes the offset from before the change.
        """
        return moment if moment.tzinfo else moment.replace(tzinfo=self.zone, fold=0)

    def tick(self, moment: datetime | Timestamp, rounding: Rounding) -> int:
        """The tick at or next to a date. Due dates round down; releases and `now` round up."""
        if isinstance(moment, datetime):
            since = (self.localise(moment) - EPOCH) // timedelta(microseconds=1) * MICROSECOND
        else:
            since = moment.ToNanoseconds()
        return self.scale.tick_up(since) if rounding == "up" else self.scale.tick_down(since)

    def field_tick(self, message: Message, name: str, rounding: Rounding) -> int:
        """Reads a pair of fields such as `due` and `due_time`, whichever is set, as a tick."""
        if message.HasField(f"{name}_time"):
            return self.tick(getattr(message, f"{name}_time"), rounding)
        return int(getattr(message, name))

    def tick_text(self, tick: int) -> str:
        """Such as "2027-03-01 06:30" in the plant's zone, or "390" without a clock."""
        try:
            return date_text(self.moment(tick)) if self.has_clock else str(tick)
        except OverflowError:
            return f"tick {tick}"

    def duration_text(self, ticks: int) -> str:
        """Such as "1 d 2 h 30 min", or "1590" without a clock."""
        return self.scale.duration_text(ticks) if self.has_clock else str(ticks)


def date_text(date: datetime) -> str:
    """What the wall clock shows, with seconds only if there are any."""
    digits = "milliseconds" if date.microsecond else "seconds" if date.second else "minutes"
    return date.replace(tzinfo=None).isoformat(" ", digits)


def zone_named(name: str) -> tzinfo:
    """The zone of a clock. If there is no such zone, a ValueError says so in a user's words."""
    if name in ("", "UTC"):
        return UTC
    from batchline import time_zones  # slow to load, and most small solves have no use for it

    try:
        return time_zones.time_zone(name)
    except KeyError:
        raise ValueError(time_zones.why_unknown(name)) from None
