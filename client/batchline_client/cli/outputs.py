"""Delivers an answer to files and to standard output, so that a long solve is never lost."""

import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message

from batchline import platforms
from batchline.field_errors import FieldError, InvalidInputError
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_client.terminal.streams import emit, say
from batchline_files import disk, formats, saving
from batchline_files.json_files import json_bytes
from batchline_files.presentation.summary import Answer
from batchline_files.saving import Output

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
        for problem in (*_problems_with(path, args.formats), *_clashes_of_answer(path, args))
    ]
    if path := vars(args).get("save_instance"):
        problems = (*_problems_with(path, _INSTANCE_FORMATS), *_clashes_of_instance(path, args))
        errors += [FieldError(f"--save-instance {path}", problem) for problem in problems]
    if path := vars(args).get("target"):
        errors += [FieldError(str(path), problem) for problem in _clashes_of_instance(path, args)]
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
    to_save: Instance | None = None,
) -> None:
    """Writes every output or none, and shows the answer either way.

    `whole` is the message around the answer, if there is one: it is what JSON holds. `to_save` is
    the instance for --save-instance.
    """
    whole = answer if whole is None else whole
    wanted = [*args.output, *filter(None, [vars(args).get("save_instance")])]
    skipped = [path for path in wanted if _needs_a_plan(path, args) and _lacks_a_plan(answer)]
    paths = [path for path in dict.fromkeys(wanted) if path not in skipped]

    def output_to(path: Path) -> Output:
        if to_save is not None and path not in args.output:
            return instance_output(args, path, formats.instance_contents(to_save, path))
        is_json = path.suffix.lower() == ".json"
        content = json_bytes(whole) if is_json else formats.answer_bytes(path, instance, answer)
        return Output(path, {path: content}, saving.purpose_of(answer))

    notices = [f"There is no plan, so {path} was not written" for path in skipped]
    errors: Sequence[FieldError] = ()
    try:
        with platforms.stops_ignored():  # whoever ends a solve with Ctrl-C may well press it twice
            try:
                notices += _saved([output_to(path) for path in paths])
            except InvalidInputError as refused:
                errors = refused.errors
                notices += [f"Not written: {', '.join(map(str, paths))}", _rescue(whole)]
        show(args, whole, lay_out)
    finally:
        for notice in notices:
            say(notice)
    if errors:
        raise InvalidInputError(errors)


def instance_output(args: Namespace, path: Path, contents: Mapping[Path, bytes]) -> Output:
    """It may replace what the same command made of the same FILE, or an earlier update of FILE."""
    if _is_one_of(path, args, "file") and not args.orders:
        return Output(path, contents, "an update of itself")
    source = vars(args).get("file")
    return Output(path, contents, f"{args.parser.prog} {source and os.path.realpath(source)}")


def save(*outputs: Output) -> None:
    """Saves what is no answer, and says so."""
    with platforms.stops_ignored():
        for notice in _saved(outputs):
            say(notice)


def show(args: Namespace, message: Message, lay_out: Callable[["Page"], None]) -> None:
    if args.json:
        with platforms.ctrl_c_ignored():
            emit(as_json(message))
    else:
        show_page(args, lay_out)


def show_page(args: Namespace, lay_out: Callable[["Page"], None]) -> None:
    from batchline_client.terminal.page import Page

    page = Page(everything=args.all)
    lay_out(page)
    page.show()


def as_json(message: Message) -> str:
    return MessageToJson(message, indent=2 if sys.stdout.isatty() else None)


def _saved(outputs: Sequence[Output]) -> list[str]:
    """Saves them, and returns lines that say what was done."""
    kept = saving.save(outputs) if outputs else {}
    notices = []
    for path in (output.path for output in outputs):
        old = f"; the old one is kept as {kept[path]}" if path in kept else ""
        notices.append(f"Wrote {path}{old}")
        if saving.is_open_elsewhere(path):
            notices.append(f"A spreadsheet seems to have the old {path} open: do not save it there")
    return notices


def _needs_a_plan(path: Path, args: Namespace) -> bool:
    is_list = path.suffix.lower() in LOAD_LISTS
    return is_list or _is_one_of(path, args, "plan", "starting_plan", "save_instance")


def _lacks_a_plan(answer: Answer) -> bool:
    return isinstance(answer, SolveResponse) and not answer.HasField("schedule")


def _rescue(message: Message) -> str:
    try:
        path = Path(tempfile.mkdtemp(prefix="batchline-")) / "answer.json"
        formats.write_answer(path, message)
    except (OSError, InvalidInputError):
        return "The answer could not be kept in a temporary file either"
    return f"The answer is kept in {path}"


def _problems_with(path: Path, suffixes: tuple[str, ...]) -> Iterator[str]:
    folder = Path(os.path.realpath(path)).parent
    if path.suffix.lower() not in suffixes:
        yield f"must end in one of {', '.join(filter(None, suffixes))}"
    try:
        with disk.reporting(path, "written"):
            if not folder.is_dir():
                yield f"there is no folder {folder}"
            elif not os.access(folder, os.W_OK):
                yield "cannot be written: permission denied"
            elif path.suffix:
                disk.check_writable(path)
    except InvalidInputError as refused:
        yield refused.errors[0].description


def _clashes_of_answer(path: Path, args: Namespace) -> Iterator[str]:
    if _is_one_of(path, args, "file", "orders", "mapping", "save_instance"):
        yield "would overwrite the instance or its orders; choose another name"
    elif path.suffix.lower() == ".csv" and _is_one_of(path.parent, args, "file", "save_instance"):
        yield "would be taken for one of the instance's tables; choose another folder"
    elif path.suffix.lower() == ".csv" and path.exists() and _is_a_table(path):
        yield "would overwrite a table of the instance in that folder; choose another name"


def _is_a_table(path: Path) -> bool:
    from batchline_files.instances.folder import is_table_of_instance  # slow to load

    return is_table_of_instance(path)


def _clashes_of_instance(path: Path, args: Namespace) -> Iterator[str]:
    if _is_one_of(path, args, "plan", "starting_plan"):
        yield "would overwrite the plan with an instance; choose another name"
    elif _is_one_of(path, args, "orders", "mapping"):
        yield "would overwrite the export or its mapping; choose another name"


def _is_one_of(path: Path, args: Namespace, *names: str) -> bool:
    return any(platforms.is_same_file(path, other) for other in map(vars(args).get, names) if other)
