"""Writes times and durations as people would type them, in forms that read back exactly."""

from contextlib import suppress
from datetime import UTC, datetime, time, timedelta

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.ticks import Timeline

_FIRST_SHEET_YEAR = 1905  # spreadsheets disagree about the days before


def duration_cell(ticks: int, timeline: Timeline) -> int | str:
    """With a clock it carries its unit, so that it outlives a change of the tick's length."""
    tick_seconds, fraction = divmod(timeline.unit, timedelta(seconds=1))
    if not timeline.has_clock or fraction or ticks <= 0:
        return ticks
    minutes, seconds = divmod(ticks * tick_seconds, 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{count}{unit}" for count, unit in parts if count)


def tick_cell(tick: int, timeline: Timeline) -> int | str:
    return f"tick {tick}" if timeline.has_clock else tick


def tick_length_text(unit: Duration) -> str:
    minutes, seconds = divmod(unit.seconds, 60)
    if unit.nanos:
        return f"{unit.ToNanoseconds() / 1e6:.0f}ms"
    return f"{unit.seconds}s" if seconds else f"{minutes}min"


def date_cell(stamp: Timestamp, timeline: Timeline) -> datetime | str:
    """A local time if that says it all; text with an offset, as in a repeated hour, if not."""
    with suppress(OverflowError):
        local = stamp.ToDatetime(UTC).astimezone(timeline.zone)
        if not stamp.nanos and local.year >= _FIRST_SHEET_YEAR:
            naive = local.replace(tzinfo=None, fold=0)
            if not local.fold:
                # As a sheet's date, midnight could not be told from a day without a time.
                return date_text(naive) if naive.time() == time() else naive
            if local.strftime("%z")[5:] == "":
                return date_text(local)
    return stamp.ToJsonString()


def date_text(moment: datetime | str) -> str:
    if isinstance(moment, str):
        return moment
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")
