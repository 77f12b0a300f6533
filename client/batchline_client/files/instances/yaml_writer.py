"""Writes an instance as YAML: the fields of the JSON, with dates and durations as typed."""

from pathlib import Path
from typing import Any

import yaml
from google.protobuf.message import Message

from batchline.v1.calendar_pb2 import Day
from batchline.v1.instance_pb2 import Instance
from batchline_client.files import disk
from batchline_client.files.cells import spelling
from batchline_client.files.cells.values import Typed
from batchline_client.files.instances.yaml_fields import column_for, has_fields, is_map
from batchline_client.ticks import Timeline


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        # Only double quotes keep every control character, and hide 1e3 from YAML 1.2 readers.
        needs_quotes = not data.isprintable() or data[:1].isdigit()
        return self.represent_scalar("tag:yaml.org,2002:str", data, '"' if needs_quotes else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def write_instance(instance: Instance, path: Path) -> None:
    text = yaml.dump(
        _mapping(instance, Timeline.of(instance)),
        Dumper=_Dumper,
        allow_unicode=True,
        default_flow_style=None,
        sort_keys=False,
        width=120,
    )
    disk.write_files({path: text.encode()})


def _mapping(message: Message, timeline: Timeline) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for field, value in message.ListFields():
        if is_map(field):
            data: Any = {key: _value(field, value[key], timeline) for key in sorted(value)}
        elif field.is_repeated:
            data = [_value(field, entry, timeline) for entry in value]
        else:
            data = _value(field, value, timeline)
        mapping[field.json_name] = data
    return mapping


def _value(field: Any, value: Any, timeline: Timeline) -> Any:
    if has_fields(field):
        return _mapping(value, timeline)
    match column_for(field).read:
        case Typed.duration:
            return spelling.duration_cell(value, timeline)
        case Typed.tick_length:
            return spelling.tick_length_text(value)
        case Typed.days:
            return Day.Name(value)
    return spelling.date_text(spelling.date_cell(value, timeline)) if field.message_type else value
