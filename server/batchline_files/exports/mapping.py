"""How a plant's exports are read, kept in a small YAML file beside the plant."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from batchline.field_errors import did_you_mean
from batchline_files import disk
from batchline_files.grid import shown
from batchline_files.instances.yaml_nodes import place_of, read_nodes
from batchline_files.options import CHOICES, EXPORT_OPTIONS, LISTS, ReadOptions

_HEADING = "# How Batchline reads this plant's exports. Each name is that of a flag.\n"


def mapping_beside(plant: Path) -> Path:
    whole = plant if plant.name.strip(".") else Path(os.path.realpath(plant))
    return whole.parent / f"{whole.name if disk.is_folder(whole) else whole.stem}.export.yaml"


def write_mapping(path: Path, settings: Mapping[str, Any]) -> None:
    disk.write_files({path: mapping_bytes(settings)})


def mapping_bytes(settings: Mapping[str, Any]) -> bytes:
    data = {name.replace("_", "-"): settings[name] for name in EXPORT_OPTIONS if name in settings}
    text = yaml.safe_dump(data, allow_unicode=True, sort_keys=False)
    return (_HEADING + text).encode()


def read_mapping(path: Path) -> dict[str, Any]:
    known = [name.replace("_", "-") for name in EXPORT_OPTIONS]
    settings: dict[str, Any] = {}
    for key, node in _pairs(read_nodes(path, ReadOptions()), path):
        name = _text(key, path).replace("-", "_")
        if name not in EXPORT_OPTIONS:
            hint = did_you_mean(key.value, known) or f"; there are {', '.join(known)}"
            problem = f"there is no setting {shown(key.value)}{hint}"
            raise disk.refusal(place_of(key.start_mark, path), problem, "UNKNOWN_FIELD")
        settings[name] = _value(name, node, path)
    return settings


def _value(name: str, node: yaml.Node, path: Path) -> Any:
    if name == "column":
        return {_text(field, path): _text(header, path) for field, header in _pairs(node, path)}
    if name in LISTS:
        entries = node.value if isinstance(node, yaml.SequenceNode) else [node]
        return [_text(entry, path) for entry in entries]
    text, choices = _text(node, path), CHOICES.get(name)
    if choices and text not in choices:
        raise disk.refusal(place_of(node.start_mark, path), f"must be {' or '.join(choices)}")
    return text


def _pairs(node: yaml.Node, path: Path) -> list[tuple[yaml.Node, yaml.Node]]:
    if not isinstance(node, yaml.MappingNode):
        raise disk.refusal(place_of(node.start_mark, path), "must hold `name: value` pairs")
    return list(node.value)


def _text(node: yaml.Node, path: Path) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise disk.refusal(place_of(node.start_mark, path), "must be a single value")
    return str(node.value)
