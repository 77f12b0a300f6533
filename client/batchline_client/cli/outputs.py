"""Delivers an answer to files and to standard output, so that a long solve is never lost."""

import os
import signal
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message

import batchline_files as files
from batchline.field_errors import FieldError, InvalidInputError
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import CompareResponse, SolveResponse
from batchline_client.terminal.streams import emit, say
from batchline_files.presentation.summary import Answer

if TYPE_CHECKING:
    from batchline_client.terminal.page import Page


REPORTS = (".json", ".html", ".svg")
LOAD_LISTS = (".xlsx", ".csv")
ALL_FORMATS = REPORTS + LOAD_LISTS
_INSTANCE_FORMATS = (".json", ".yaml", ".yml", ".xlsx", "")


def check_outputs(args: Namespace) -> None:
    """Refuses, before any work is done, what could not or should not be written."""
    errors = [
        FieldError(f"--output {path}", problem)
        for path in vars(args).get("output", ())
        for problem in (*_problems_with(path, args.formats), *_clashes_of(path, args))
    ]
    if path := vars(args).get("save_instance"):
        problems = _problems_with(path, _INSTANCE_FORMATS)
        errors += [FieldError(f"--save-instance {path}", problem) for problem in problems]
    if errors:
        raise InvalidInputError(errors)


def answered_instance(sent: Instance, answer: SolveResponse) -> Instance:
    """A replan, or a solve with best effort, answers about an instance of its own."""
    return answer.instance if answer.HasField("instance") else sent


def deliver(
    args: Namespace,
    instance: Instance,
    answer: Answer,
    lay_out: Callable[["Page"], None],
    whole: Message | None = None,
) -> None:
    """`whole` is the message around the answer, if there is one: it is what JSON holds."""
    whole = answer if whole is None else whole
    notices = []
    errors: list[FieldError] = []
    for path in args.output:
        try:
            with _undisturbed():
                notices.append(_write(path, args, instance, answer, whole))
        except InvalidInputError as refused:
            errors += refused.errors
    if errors:
        notices.append(_rescue(whole))
    show(args, whole, lay_out)
    for notice in notices:
        say(notice)
    if errors:
        raise InvalidInputError(errors)


def show(args: Namespace, message: Message, lay_out: Callable[["Page"], None]) -> None:
    if args.json:
        with _undisturbed():
            emit(as_json(message))
        return
    from batchline_client.terminal.page import Page

    page = Page(everything=args.all)
    lay_out(page)
    page.show()


def as_json(message: Message) -> str:
    return MessageToJson(message, indent=2 if sys.stdout.isatty() else None)


def save_instance(args: Namespace, instance: Instance) -> None:
    if args.save_instance:
        files.write_instance(instance, args.save_instance)
        say(f"Wrote {args.save_instance}")


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Whoever ends a solve with Ctrl-C may well press it twice."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _write(path: Path, args: Namespace, instance: Instance, answer: Answer, whole: Message) -> str:
    """Returns a line that says what was done."""
    suffix = path.suffix.lower()
    holds_a_plan = suffix in LOAD_LISTS or _is_one_of(path, args, "plan", "starting_plan")
    if holds_a_plan and isinstance(answer, SolveResponse) and not answer.HasField("schedule"):
        return f"There is no plan, so {path} was not written"
    if suffix == ".json":
        files.write_answer(path, whole)
    elif suffix in LOAD_LISTS and not isinstance(answer, CompareResponse):
        files.write_load_list(path, instance, answer)
    else:
        from batchline_files import reports

        (reports.write_html if suffix == ".html" else reports.write_svg)(path, instance, answer)
    return f"Wrote {path}"


def _rescue(message: Message) -> str:
    try:
        path = Path(tempfile.mkdtemp(prefix="batchline-")) / "answer.json"
        files.write_answer(path, message)
    except (OSError, InvalidInputError):
        return "The answer could not be kept in a temporary file either"
    return f"The answer is kept in {path}"


def _problems_with(path: Path, formats: tuple[str, ...]) -> Iterator[str]:
    folder = Path(os.path.realpath(path)).parent
    if path.suffix.lower() not in formats:
        yield f"must end in one of {', '.join(filter(None, formats))}"
    try:
        if not folder.is_dir():
            yield f"there is no folder {folder}"
        elif path.suffix and path.exists() and not path.is_file():
            yield "is not an ordinary file"
        elif not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            yield "cannot be written: permission denied"
    except OSError as error:
        yield f"cannot be written: {error.strerror}"


def _clashes_of(path: Path, args: Namespace) -> Iterator[str]:
    if _is_one_of(path, args, "file", "orders", "save_instance"):
        yield "would overwrite the instance or its orders; choose another name"
    elif path.suffix.lower() == ".csv" and _is_one_of(path.parent, args, "file"):
        yield "would be taken for one of the instance's tables; choose another folder"


def _is_one_of(path: Path, args: Namespace, *names: str) -> bool:
    others = filter(None, map(vars(args).get, names))
    return os.path.realpath(path) in map(os.path.realpath, others)
