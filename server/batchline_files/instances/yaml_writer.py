"""Writes an instance as YAML: the fields of the JSON, with times and amounts as typed."""

from decimal import Decimal
from typing import Any

import yaml
from google.protobuf.message import Message

from batchline.ticks import Timeline
from batchline.v1.calendar_pb2 import Day
from batchline.v1.instance_pb2 import Instance
from batchline_files.amounts.typed import TypedNumbers
from batchline_files.cells import spelling
from batchline_files.cells.amounts import number_text, rate_cell
from batchline_files.cells.values import Typed
from batchline_files.instances.yaml_fields import column_for, has_fields, is_map, value_field


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        # Only double quotes keep every control character, and hide 1e3 from YAML 1.2 readers.
        needs_quotes = not data.isprintable() or data[:1].isdigit()
        return self.represent_scalar("tag:yaml.org,2002:str", data, '"' if needs_quotes else None)

    def represent_decimal(self, data: Decimal) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:float", number_text(data))

    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_str)
_Dumper.add_representer(Decimal, _Dumper.represent_decimal)


def yaml_bytes(instance: Instance) -> bytes:
    text = yaml.dump(
        _mapping(instance, Timeline.of(instance), TypedNumbers(instance)),
        Dumper=_Dumper,
        allow_unicode=True,
        default_flow_style=None,
        sort_keys=False,
        width=120,
    )
    return text.encode()


def _mapping(message: Message, timeline: Timeline, typed: TypedNumbers) -> dict[str, Any]:
    def spelt(field: Any, value: Any, key: str | None = None) -> Any:
        if has_fields(field):
            return _mapping(value, timeline, typed)
        number = typed.get(message, field.name, key)
        return _value(field, value if number is None else rate_cell(number), timeline)

    given = {field.name for field, _ in message.ListFields()}
    mapping: dict[str, Any] = {}
    for field in message.DESCRIPTOR.fields:
        if field.name not in given and typed.get(message, field.name) is None:
            continue
        value = getattr(message, field.name)
        if is_map(field):
            data: Any = {key: spelt(field, value[key], key) for key in sorted(value)}
        elif field.is_repeated:
            data = [spelt(field, entry) for entry in value]
        else:
            data = spelt(field, value)
        mapping[field.json_name] = data
    return mapping


def _value(field: Any, value: Any, timeline: Timeline) -> Any:
    match column_for(field).read:
        case Typed.duration:
            return spelling.duration_cell(value, timeline)
        case Typed.tick_length:
            return spelling.tick_length_text(value)
        case Typed.days:
            return Day.Name(value)
    is_date = value_field(field).message_type
    return spelling.date_text(spelling.date_cell(value, timeline)) if is_date else value
