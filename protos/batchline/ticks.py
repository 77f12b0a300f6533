"""Turns an instance's ticks into dates and words, and dates into ticks."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal, Self

from google.protobuf.message import Message

from batchline.duration_text import duration_text
from batchline.field_errors import refusal
from batchline.time_zones import time_zone
from batchline.v1.instance_pb2 import Instance

Rounding = Literal["up", "down"]

TICKS = range(-(2**31), 2**31)  # all that a message can hold

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MINUTE = timedelta(minutes=1)
_MILLISECOND = timedelta(milliseconds=1)


@dataclass(frozen=True)
class Timeline:
    """The clock of an instance. Without one, `has_clock` is false and ticks are worded as such."""

    has_clock: bool = False
    origin: datetime = _EPOCH  # in UTC, where adding a duration ignores clock changes
    unit: timedelta = _MINUTE
    zone: tzinfo = UTC

    @classmethod
    def of(cls, instance: Instance) -> Self:
        if not instance.HasField("clock"):
            return cls()
        clock = instance.clock
        unit = clock.unit.ToTimedelta() if clock.HasField("unit") else _MINUTE
        if unit < _MILLISECOND:
            raise refusal("instance.clock.unit", "must be at least 1 ms")
        return cls(True, clock.origin.ToDatetime(UTC), unit, _zone_named(clock.time_zone))

    def moment(self, tick: int) -> datetime:
        """The tick as a date in the plant's zone. OverflowError outside the years 1 to 9999."""
        return (self.origin + tick * self.unit).astimezone(self.zone)

    def localise(self, moment: datetime) -> datetime:
        """Puts a date without an offset in the plant's zone.

        A local time that a clock change skips or repeats takes the offset from before the change.
        """
        return moment if moment.tzinfo else moment.replace(tzinfo=self.zone, fold=0)

    def tick(self, moment: datetime, rounding: Rounding) -> int:
        """The tick at or next to a date. Due dates round down; releases and `now` round up."""
        whole, rest = divmod(self.localise(moment) - self.origin, self.unit)
        return whole + 1 if rest and rounding == "up" else whole

    def field_tick(self, message: Message, name: str, rounding: Rounding) -> int:
        """Reads a pair of fields such as `due` and `due_time`, whichever is set, as a tick."""
        if message.HasField(f"{name}_time"):
            return self.tick(getattr(message, f"{name}_time").ToDatetime(UTC), rounding)
        return int(getattr(message, name))

    def tick_text(self, tick: int) -> str:
        """Such as "2027-03-01 06:30" in the plant's zone, or "390" without a clock."""
        if not self.has_clock:
            return str(tick)
        try:
            local = self.moment(tick).replace(tzinfo=None)
        except OverflowError:
            return f"tick {tick}"
        digits = "milliseconds" if local.microsecond else "seconds" if local.second else "minutes"
        return local.isoformat(" ", digits)

    def duration_text(self, ticks: int) -> str:
        """Such as "1 d 2 h 30 min", or "1590" without a clock."""
        if not self.has_clock:
            return str(ticks)
        return duration_text(ticks * (self.unit // _MILLISECOND))


def _zone_named(name: str) -> tzinfo:
    try:
        return time_zone(name) if name else UTC
    except KeyError:
        problem = f"{name!r} is not an IANA time zone, such as 'Europe/Berlin'"
        raise refusal("instance.clock.timeZone", problem) from None
