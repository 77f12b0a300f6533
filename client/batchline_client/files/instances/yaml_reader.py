"""Reads an instance from YAML. The schema, not YAML, says what is text: 007 and NO stay ids."""

import re
from pathlib import Path
from typing import Any

from yaml import MappingNode, Node, ScalarNode, SequenceNode
from yaml.representer import SafeRepresenter

from batchline.v1.instance_pb2 import Instance
from batchline_client.files import layout
from batchline_client.files.cells.quoting import whole_characters
from batchline_client.files.cells.values import Typed
from batchline_client.files.findings import BadCellError
from batchline_client.files.grid import name_key, shown
from batchline_client.files.instances.yaml_fields import column_for, has_fields, is_map
from batchline_client.files.instances.yaml_nodes import place_of, read_nodes
from batchline_client.files.options import ReadOptions
from batchline_client.files.reading import Reading, assign

_NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"
_TICK = re.compile("-?[0-9]+")
_SHORT_TIME = re.compile("[0-9]:[0-9]{2}")
# Dates are typed in the clock's zone, and durations counted in its ticks.
_READ_FIRST = ("clock", "timezone")

# By the key's text: the key, and its value.
Pairs = dict[str, tuple[Node, Node]]


def read_instance(path: Path, options: ReadOptions) -> Instance:
    return _instance(read_nodes(path, options), path, options)


def instance_of(data: object, options: ReadOptions) -> Instance:
    """Reads decoded JSON by the same rules. Errors name fields by their paths."""
    return _instance(SafeRepresenter(sort_keys=False).represent_data(data), None, options)


def _instance(root: Node, path: Path | None, options: ReadOptions) -> Instance:
    reader = _Reader(path, Reading(options))
    reader.fill(reader.instance, root, "instance")
    reader.reading.finish()
    return reader.instance


class _Reader:
    def __init__(self, path: Path | None, reading: Reading) -> None:
        self.instance = Instance()
        self.reading = reading
        self._file = path

    def fill(self, message: Any, node: Node, path: str) -> None:
        fields = {name_key(field.name): field for field in message.DESCRIPTOR.fields}
        pairs = self._pairs(node, path)
        given: dict[str, str] = {}  # by field or by oneof, the key that set it
        for name in sorted(pairs, key=lambda name: name_key(name) not in _READ_FIRST):
            key, value = pairs[name]
            field = fields.get(name_key(name))
            if field is None:
                hint = self.reading.errors.suggest(name, [f.json_name for f in fields.values()])
                problem = f"{message.DESCRIPTOR.name} has no field {shown(name)}{hint}"
                self.reading.error(self._place(key, path), problem, "UNKNOWN_FIELD")
            elif value.tag != _NULL:
                first = given.setdefault((field.containing_oneof or field).name, name)
                if first != name:
                    problem = f"give {first} or {name}, not both"
                    self.reading.error(self._place(key, path), problem, "CONFLICTING_FIELDS")
                self._set(message, field, value, f"{path}.{field.json_name}")
                if field.name in ("clock", "time_zone"):
                    self.reading.set_clock(self.instance)

    def _set(self, message: Any, field: Any, node: Node, path: str) -> None:
        self.reading.options.origins.record(path, self._place(node, path))
        target = getattr(message, field.name)
        if is_map(field):
            self._fill_map(target, field, node, path)
        elif field.is_repeated:
            self._fill_list(target, field, node, path)
        elif has_fields(field):
            target.SetInParent()
            self.fill(target, node, path)
        elif (value := self._scalar(field, node, path)) is not None:
            if field.message_type and isinstance(value, int):
                self.reading.error(self._place(node, path), f"must be a date, not the tick {value}")
            else:
                assign(message, field.name, value)
            if f"{field.name}_time" in message.DESCRIPTOR.fields_by_name:
                self.reading.options.origins.record(f"{path}Time", self._place(node, path))

    def _fill_list(self, target: Any, field: Any, node: Node, path: str) -> None:
        if has_fields(field) and not isinstance(node, SequenceNode):
            self.reading.error(self._place(node, path), "must be a list", "WRONG_TYPE")
            return
        for entry in node.value if isinstance(node, SequenceNode) else [node]:
            entry_path = f"{path}[{len(target)}]"
            self.reading.options.origins.record(entry_path, self._place(entry, entry_path))
            if has_fields(field):
                self.fill(target.add(), entry, entry_path)
            elif (value := self._scalar(field, entry, entry_path)) is not None:
                target.extend(value if isinstance(value, list) else [value])

    def _fill_map(self, target: Any, field: Any, node: Node, path: str) -> None:
        for name, (_, entry) in self._pairs(node, path).items():
            if (value := self._scalar(field, entry, f"{path}[{shown(name)}]")) is not None:
                target[name] = value

    def _scalar(self, field: Any, node: Node, path: str) -> Any:
        place = self._place(node, path)
        text = self._text(node, place)
        if text is None:
            return None
        if field.type == field.TYPE_STRING:
            is_time = column_for(field).read is Typed.time_of_day
            return f"0{text}" if is_time and _SHORT_TIME.fullmatch(text) else text
        column = column_for(field)
        if column.read in layout.DATE_READINGS and not field.message_type and _TICK.fullmatch(text):
            text = f"tick {text}"  # as in JSON, `due` takes any tick
        return self.reading.value(column, text, place)

    def _text(self, node: Node, place: str) -> str | None:
        try:
            if isinstance(node, ScalarNode):
                return whole_characters(node.value)
            self.reading.error(place, "must be a single value", "WRONG_TYPE")
        except BadCellError as error:
            self.reading.error(place, str(error))
        return None

    def _pairs(self, node: Node, path: str) -> Pairs:
        """A mapping's entries, with those that `<<` merges in."""
        if not isinstance(node, MappingNode):
            self.reading.error(
                self._place(node, path), "must hold `name: value` pairs", "WRONG_TYPE"
            )
            return {}
        merged: Pairs = {}
        own: Pairs = {}
        for key, value in node.value:
            if key.tag == _MERGE:
                for source in value.value if isinstance(value, SequenceNode) else [value]:
                    merged = self._pairs(source, path) | merged
            elif (name := self._text(key, self._place(key, path))) is not None:
                if name in own:
                    problem = f"{shown(name)} is given twice"
                    self.reading.error(self._place(key, path), problem, "CONFLICTING_FIELDS")
                own[name] = (key, value)
        return merged | own

    def _place(self, node: Node, path: str) -> str:
        if self._file is None:
            return path
        field = path.removeprefix("instance").removeprefix(".")
        return place_of(node.start_mark, self._file) + (f" ({field})" if field else "")
