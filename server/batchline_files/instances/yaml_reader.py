"""Reads an instance from YAML. The schema, not YAML, says what is text: 007 and NO stay ids."""

import re
from collections.abc import Container
from pathlib import Path
from typing import Any

from yaml import MappingNode, Node, ScalarNode, SequenceNode
from yaml.representer import SafeRepresenter

from batchline.v1.instance_pb2 import Input, Instance, Machine, Stage, Unit
from batchline.v1.resource_pb2 import Need
from batchline_files import layout
from batchline_files.amounts.slots import is_scaled
from batchline_files.amounts.storing import store_amounts, store_unscaled
from batchline_files.cells.quoting import whole_characters
from batchline_files.cells.values import Typed
from batchline_files.findings import BadCellError
from batchline_files.grid import name_key, shown
from batchline_files.instances.entries import add_to, listed
from batchline_files.instances.recipe_groups import Group, expand_groups
from batchline_files.instances.yaml_fields import column_for, has_fields, is_map, value_field
from batchline_files.instances.yaml_nodes import place_of, read_nodes
from batchline_files.options import ReadOptions
from batchline_files.reading import Reading

_NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"
_TICK = re.compile("(?!0[0-9]{3}$)-?[0-9]+")  # 0930 is meant as a time of day
_SHORT_TIME = re.compile("[0-9]:[0-9]{2}")
# Dates are typed in the clock's zone, and durations counted in its ticks.
_READ_FIRST = ("clock", "timezone")
# Beside the schema's fields: calendars for a stage or the whole plant, and groups of recipes.
_CALENDARS = {
    name_key(name): Machine.DESCRIPTOR.fields_by_name[name] for name in layout.CALENDARS.values()
}
_GROUPS = "recipeGroups"
# The field that a single value stands for.
_SHORT_FORMS = {Need: "resource", Unit: "symbol", Input: "order"}

# By the key's text: the key, and its value.
Pairs = dict[str, tuple[Node, Node]]


def read_instance(path: Path, options: ReadOptions) -> Instance:
    return _instance(read_nodes(path, options), path, options)


def instance_of(data: object, options: ReadOptions) -> Instance:
    """Reads decoded JSON by the same rules. Errors name fields by their paths."""
    return _instance(SafeRepresenter(sort_keys=False).represent_data(data), None, options)


def _instance(root: Node, path: Path | None, options: ReadOptions) -> Instance:
    reader = _Reader(path, Reading(options))
    instance, reading = reader.instance, reader.reading
    reader.fill(instance, root, "instance")
    expand_groups(instance, reader.groups, reading)
    if path is None and is_scaled(instance):
        store_unscaled(instance, reading.amounts, reading)
    else:
        store_amounts(instance, reading.amounts, reading)
    reading.finish()
    return instance


class _Reader:
    def __init__(self, path: Path | None, reading: Reading) -> None:
        self.instance = Instance()
        self.groups: dict[str, Group] = {}
        self.reading = reading
        self._file = path

    def fill(self, message: Any, node: Node, path: str) -> None:
        if isinstance(node, ScalarNode) and type(message) in _SHORT_FORMS:
            name = _SHORT_FORMS[type(message)]
            self._set(message, message.DESCRIPTOR.fields_by_name[name], node, path)
            return
        fields = {name_key(field.name): field for field in message.DESCRIPTOR.fields}
        calendars = _CALENDARS if isinstance(message, Instance | Stage) else {}
        pairs = self._pairs(node, path)
        given: dict[str, str] = {}  # by field or by oneof, the key that set it
        for name in sorted(pairs, key=lambda name: _turn(name, calendars)):
            key, value = pairs[name]
            field = fields.get(name_key(name))
            if value.tag == _NULL and (field or name_key(name) in calendars):
                continue
            if name_key(name) in calendars:
                self._share_calendar(message, calendars[name_key(name)], value, path)
            elif isinstance(message, Instance) and name_key(name) == name_key(_GROUPS):
                self._read_groups(value)
            elif field is None:
                known = [each.json_name for each in (*fields.values(), *calendars.values())]
                hint = self.reading.errors.suggest(name, known)
                problem = f"{message.DESCRIPTOR.name} has no field {shown(name)}{hint}"
                self.reading.error(self._place(key, path), problem, "UNKNOWN_FIELD")
            else:
                first = given.setdefault((field.containing_oneof or field).name, name)
                if first != name:
                    problem = f"give {first} or {name}, not both"
                    self.reading.error(self._place(key, path), problem, "CONFLICTING_FIELDS")
                self._set(message, field, value, path)
                if field.name in ("clock", "time_zone"):
                    self.reading.set_clock(self.instance)

    def _share_calendar(self, owner: Instance | Stage, field: Any, node: Node, path: str) -> None:
        """Gives each machine of the plant, or of a stage, the entries."""
        shared = Machine()
        self._set(shared, field, node, path)
        stages = [(owner, path)] if isinstance(owner, Stage) else listed((owner, path), "stages")
        for machine in (each for stage in stages for each in listed(stage, "machines")):
            for entry, source in listed((shared, path), field.name):
                copy, copy_path = add_to(machine, field.name)
                copy.CopyFrom(entry)
                origins = self.reading.options.origins
                origins.record(copy_path, origins.place_of(source))

    def _read_groups(self, node: Node) -> None:
        for name, (key, value) in self._pairs(node, _GROUPS).items():
            entries = value.value if isinstance(value, SequenceNode) else [value]
            recipes = [self._text(entry, self._place(entry, _GROUPS)) for entry in entries]
            self.groups[name] = Group(self._place(key, _GROUPS), list(filter(None, recipes)))

    def _set(self, message: Any, field: Any, node: Node, owner_path: str) -> None:
        path = f"{owner_path}.{field.json_name}"
        self.reading.options.origins.record(path, self._place(node, path))
        target = getattr(message, field.name)
        if is_map(field):
            self._fill_map(message, field, node, owner_path)
        elif field.is_repeated:
            self._fill_list(target, field, node, path)
        elif has_fields(field):
            target.SetInParent()
            self.fill(target, node, path)
        elif (value := self._scalar(field, node, path)) is not None:
            if field.message_type and isinstance(value, int):
                self.reading.error(self._place(node, path), f"must be a date, not the tick {value}")
            else:
                self.reading.assign(message, owner_path, field.name, value)
            if f"{field.name}_time" in message.DESCRIPTOR.fields_by_name:
                self.reading.options.origins.record(f"{path}Time", self._place(node, path))

    def _fill_list(self, target: Any, field: Any, node: Node, path: str) -> None:
        is_short = isinstance(node, ScalarNode) and field.message_type in (
            Need.DESCRIPTOR,
            Input.DESCRIPTOR,
        )
        if has_fields(field) and not is_short and not isinstance(node, SequenceNode):
            self.reading.error(self._place(node, path), "must be a list", "WRONG_TYPE")
            return
        for entry in node.value if isinstance(node, SequenceNode) else [node]:
            entry_path = f"{path}[{len(target)}]"
            self.reading.options.origins.record(entry_path, self._place(entry, entry_path))
            if has_fields(field):
                self.fill(target.add(), entry, entry_path)
            elif (value := self._scalar(field, entry, entry_path)) is not None:
                target.extend(value if isinstance(value, list) else [value])

    def _fill_map(self, message: Any, field: Any, node: Node, owner_path: str) -> None:
        for name, (_, entry) in self._pairs(node, f"{owner_path}.{field.json_name}").items():
            path = f"{owner_path}.{field.json_name}[{shown(name)}]"
            self.reading.options.origins.record(path, self._place(entry, path))
            if has_fields(field):
                self.fill(getattr(message, field.name)[name], entry, path)
            elif (value := self._scalar(field, entry, path)) is not None:
                self.reading.assign(message, owner_path, field.name, value, name)

    def _scalar(self, field: Any, node: Node, path: str) -> Any:
        place = self._place(node, path)
        text = self._text(node, place)
        if text is None:
            return None
        if value_field(field).type == field.TYPE_STRING:
            is_time = column_for(field).read is Typed.time_of_day
            return f"0{text}" if is_time and _SHORT_TIME.fullmatch(text) else text
        column = column_for(field)
        if column.read in layout.DATE_READINGS and not field.message_type and _TICK.fullmatch(text):
            text = f"tick {text}"  # as in JSON, `due` takes any tick
        return self.reading.value(column, text, place, None if self._file else "point")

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


def _turn(name: str, calendars: Container[str]) -> int:
    """Calendars come last, once the machines that they are for are there."""
    return 0 if name_key(name) in _READ_FIRST else 2 if name_key(name) in calendars else 1
