"""Picks a file's format by its name."""

import json
from pathlib import Path

from google.protobuf import json_format
from google.protobuf.message import Message

from batchline.strict_json import parse_json, parse_message
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline_client.files import disk
from batchline_client.files.options import ReadOptions


def read_instance(path: Path, options: ReadOptions | None = None) -> Instance:
    options = options or ReadOptions()
    return parse_json(disk.read_bytes(path, options.max_file_mb), Instance())


def read_plan(path: Path, instance: Instance, options: ReadOptions | None = None) -> Schedule:
    options = options or ReadOptions()
    data = json.loads(disk.read_bytes(path, options.max_file_mb))
    return parse_message(data.get("schedule", data), Schedule(), "schedule")


def write_answer(path: Path, message: Message) -> None:
    text = json_format.MessageToJson(message, ensure_ascii=False)
    disk.write_files({path: f"{text}\n".encode()})


def write_instance(instance: Instance, path: Path) -> None:
    write_answer(path, instance)
