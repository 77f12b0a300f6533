"""Protobuf JSON: instances, and the schedules in answers."""

import json
import re
from contextlib import suppress
from pathlib import Path

from google.protobuf import json_format
from google.protobuf.message import Message

from batchline.field_errors import FieldError, InvalidInputError
from batchline.strict_json import parse_json, parse_message
from batchline.v1.instance_pb2 import Instance
from batchline.v1.job_service_pb2 import Job
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import (
    CompareResponse,
    EvaluateResponse,
    PromiseResponse,
    SolveResponse,
)
from batchline_files import disk
from batchline_files.decoding import read_text
from batchline_files.options import ReadOptions
from batchline_files.presentation.summary import Answer

# The way to a schedule: a job has a response, a promise a plan, and each answer a schedule.
_WRAPPERS = ("response", "plan", "schedule")
# The fields that a file may type as a sheet does: times, amounts, and the entries of maps.
_TYPED = re.compile(
    r"(Time|Wait|[dD]uration|PerPart|\.(origin|unit|setup|due|release|now|start|end|margin|since)"
    r"|Percent|Breakdowns|\.(capacity|minLoad|size|quantity|booked)|\"\])$"
)
_MISSPELT = ("WRONG_TYPE", "INVALID_TIMESTAMP", "INVALID_DURATION")


def read_instance(path: Path, options: ReadOptions) -> Instance:
    text = read_text(path, options)
    try:
        return parse_json(text, Instance())
    except InvalidInputError as refusal:
        # The paths read as the server's would.
        errors = [
            error._replace(field=f"instance.{error.field}" if error.field else str(path))
            for error in refusal.errors
        ]
    if any(error.field == "instance.schedule" for error in errors):
        raise disk.plan_for_instance(path)
    typed = {e.field for e in errors if _TYPED.search(e.field) and e.reason in _MISSPELT}
    if not typed:
        raise InvalidInputError(errors)
    return _read_as_typed(text, typed, errors, options)


def _read_as_typed(
    text: str, typed: set[str], errors: list[FieldError], options: ReadOptions
) -> Instance:
    """Unlike a request, a file may give 1.5h, 2.4 lb or a local date. All else stays as strict."""
    from batchline_files.instances.yaml_reader import instance_of

    others = [error for error in errors if error.field not in typed]
    try:
        instance = instance_of(json.loads(text), options)
    except InvalidInputError as refusal:
        of_typed = [error for error in refusal.errors if error.field in typed]
        raise InvalidInputError(others + of_typed or refusal.errors) from None
    except RecursionError:
        raise InvalidInputError(errors) from None
    if others:
        raise InvalidInputError(others)
    return instance


def read_update(path: Path, options: ReadOptions, *, is_for_replan: bool) -> Update:
    """The plan, with the pins that its answer lists.

    Only a replan can take the finished batches that `replan --with-finished` adds to its answer.
    """
    try:
        data = json.loads(read_text(path, options))
    except InvalidInputError:
        raise
    except (ValueError, RecursionError) as error:
        raise disk.refusal(path, f"not valid JSON: {error}", "INVALID_JSON") from None
    is_schedule, revision, has_instance = False, None, False
    for key in _WRAPPERS:
        if isinstance(data, dict) and key in data:
            revision, has_instance = data.get("revision"), "instance" in data
            data, is_schedule = data[key], key == "schedule"
    if not is_schedule and not (isinstance(data, dict) and "batches" in data):
        raise disk.refusal(path, "holds no schedule; `batchline solve --output FILE` saves one")
    update = Update()
    parse_message(data, update.plan, "schedule").SetInParent()
    is_from_replan = revision is not None and has_instance and update.plan.basis.HasField("now")
    if is_from_replan and not is_for_replan:
        now = update.plan.basis.now
        open_work = [batch for batch in update.plan.batches if not _had_ended(batch, now)]
        update.plan.ClearField("batches")
        update.plan.batches.extend(open_work)
    options.origins.record("update.pins", f"{path}, revision.pins")
    pins = revision.get("pins") if isinstance(revision, dict) else None
    return parse_message({"pins": pins}, update, "update")


def _had_ended(batch: Batch, now: int) -> bool:
    """A batch that was moved there by hand still has its slack, and is left to be judged."""
    return batch.HasField("end") and batch.start < now >= batch.end and not batch.HasField("slack")


def answer_in(data: object) -> Answer | None:
    """The answer that a command saved as this JSON; None if it is anything else."""
    for kind in (SolveResponse, EvaluateResponse, CompareResponse, PromiseResponse, Job):
        with suppress(InvalidInputError):
            message = parse_message(data, kind())
            if isinstance(message, PromiseResponse):
                return message.plan if message.HasField("plan") else None
            if isinstance(message, Job):
                return message.response if message.state else None
            return message if message.ListFields() else None
    return None


def json_bytes(message: Message) -> bytes:
    return f"{json_format.MessageToJson(message, ensure_ascii=False)}\n".encode()
