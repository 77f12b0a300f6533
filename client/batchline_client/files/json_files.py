"""Protobuf JSON: instances, and the schedules in answers."""

import json
from pathlib import Path

from google.protobuf import json_format
from google.protobuf.message import Message

from batchline.field_errors import InvalidInputError
from batchline.strict_json import parse_json, parse_message
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline_client.files import disk
from batchline_client.files.decoding import read_text
from batchline_client.files.options import ReadOptions

# The way to a schedule: a job has a response, a promise a plan, and each answer a schedule.
_WRAPPERS = ("response", "plan", "schedule")


def read_instance(path: Path, options: ReadOptions) -> Instance:
    text = read_text(path, options)
    try:
        return parse_json(text, Instance())
    except InvalidInputError as refusal:
        # The paths read as the server's would.
        raise InvalidInputError(
            error._replace(field=f"instance.{error.field}" if error.field else str(path))
            for error in refusal.errors
        ) from None


def read_plan(path: Path, options: ReadOptions) -> Schedule:
    try:
        data = json.loads(read_text(path, options))
    except InvalidInputError:
        raise
    except (ValueError, RecursionError) as error:
        raise disk.refusal(path, f"not valid JSON: {error}", "INVALID_JSON") from None
    is_schedule = False
    for key in _WRAPPERS:
        if isinstance(data, dict) and key in data:
            data, is_schedule = data[key], key == "schedule"
    if not is_schedule and not (isinstance(data, dict) and "batches" in data):
        raise disk.refusal(path, "holds no schedule; `batchline solve --output FILE` saves one")
    return parse_message(data, Schedule(), "schedule")


def write_message(path: Path, message: Message) -> None:
    text = json_format.MessageToJson(message, ensure_ascii=False)
    disk.write_files({path: f"{text}\n".encode()})
