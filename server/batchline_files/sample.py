"""The template's plant, with its week moved to the working days after today."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline_files.formats import template_instance

_SATURDAY = 5


def sample_plant(now: datetime) -> Instance:
    plant = template_instance()
    plant.ClearField("now_at")
    zone = Timeline.of(plant).zone
    today = now.astimezone(zone).date()
    coming = [today + timedelta(days) for days in range(1, 8)]
    # The template's dates lie in one week, from Monday to Saturday.
    days: list[date] = [day for day in coming if day.weekday() < _SATURDAY]
    days += [day for day in coming if day.weekday() == _SATURDAY]
    for stamp in _timestamps(plant):
        local = stamp.ToDatetime(UTC).astimezone(zone)
        stamp.FromDatetime(datetime.combine(days[local.weekday()], local.time(), zone))
    plant.clock.origin.FromDatetime(datetime.combine(today, time(), zone))
    return plant


def _timestamps(message: Message) -> Iterator[Timestamp]:
    if isinstance(message, Timestamp):
        yield message
    for field, value in message.ListFields():
        if field.message_type and not field.message_type.GetOptions().map_entry:
            for each in value if field.is_repeated else [value]:
                yield from _timestamps(each)
