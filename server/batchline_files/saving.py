"""Saves a command's outputs together, and keeps a copy of whatever they would destroy.

A file is replaced without a copy only if Batchline saved it for the same purpose, and nobody has
changed it since. That protects a plant, an export, anything typed, and the last good plan.
"""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from batchline.v1.scheduler_service_pb2 import CompareResponse, EvaluateResponse, SolveResponse
from batchline_files import disk, json_files, ledger
from batchline_files.presentation.summary import Answer

PLAN, COMPARISON, NO_PLAN = "plan", "comparison", "no plan"

_REPORT_TITLE = " · Batchline</title>".encode()


@dataclass(frozen=True)
class Output:
    """One file, or one folder of tables."""

    path: Path
    contents: Mapping[Path, bytes]
    purpose: str  # that of an answer, or any text that says where an instance came from
    earlier: bytes | None = None  # what the same command wrote there a moment ago

    @property
    def is_folder(self) -> bool:
        return self.path not in self.contents


def purpose_of(answer: Answer) -> str:
    """A plan that breaks a rule counts as none."""
    if isinstance(answer, CompareResponse):
        has_plan = any(result.response.HasField("schedule") for result in answer.results)
        return COMPARISON if has_plan else NO_PLAN
    is_good = answer.feasible if isinstance(answer, EvaluateResponse) else _has_plan(answer)
    return PLAN if is_good else NO_PLAN


def save(outputs: Sequence[Output]) -> dict[Path, Path]:
    """Writes all or nothing. Returns where the old file or folder is kept, for each that is."""
    contents = {path: data for output in outputs for path, data in output.contents.items()}
    for path in contents:
        disk.check_writable(path)
    known = ledger.look_up(contents)
    kept: dict[Path, Path] = {}
    copies: dict[Path, Path] = {}
    for output in outputs:
        old = [path for path in output.contents if path.exists()]
        if not all(_may_go(path, output, known.get(path)) for path in old):
            copy = kept[output.path] = _name_for_copy(output, old)
            copies |= {copy / path.name if output.is_folder else copy: path for path in old}
    folders = [output.path for output in outputs if output.is_folder]
    folders += [kept[folder] for folder in folders if folder in kept]
    disk.write_files({**copies, **contents}, folders)
    ledger.record(
        {
            path: ledger.Entry(ledger.digest_of(data), output.purpose)
            for output in outputs
            for path, data in output.contents.items()
        }
    )
    return kept


def is_open_elsewhere(path: Path) -> bool:
    """Excel and LibreOffice mark a file that they have open by another beside it."""
    marks = (f"~${path.name}", f".~lock.{path.name}#")
    return any(os.path.lexists(path.parent / mark) for mark in marks)


def _has_plan(answer: SolveResponse) -> bool:
    """A plan that breaks a rule has no status."""
    return answer.HasField("schedule") and bool(answer.status)


def _may_go(path: Path, output: Output, entry: ledger.Entry | None) -> bool:
    with disk.reporting(path, "read"):
        old = path.read_bytes()
    if old in (output.contents[path], output.earlier):
        return True
    if entry is None:
        return _apparent_purpose(old) in (output.purpose, NO_PLAN)
    is_unchanged = entry.digest == ledger.digest_of(old)
    return is_unchanged and entry.purpose in (output.purpose, NO_PLAN)


def _apparent_purpose(content: bytes) -> str | None:
    """Answers and reports are known by sight, so that no copies pile up where no ledger lasts."""
    if content.lstrip().startswith(b"<!doctype html>") and _REPORT_TITLE in content:
        return PLAN
    with suppress(ValueError, RecursionError):
        if answer := json_files.answer_in(json.loads(content)):
            return purpose_of(answer)
    return None


def _name_for_copy(output: Output, old: Sequence[Path]) -> Path:
    """Such as loads-kept-2027-03-02-0915.xlsx, by when the old file was last changed."""
    with disk.reporting(output.path, "read"):
        changed = datetime.fromtimestamp(max(path.stat().st_mtime for path in old))
    path = output.path if output.path.name.strip(".") else output.path.resolve()
    stem, suffix = (path.name, "") if output.is_folder else (path.stem, path.suffix)
    stem = f"{stem}-kept-{changed:%Y-%m-%d-%H%M}"
    names = (f"{stem}{suffix}" if n == 1 else f"{stem}-{n}{suffix}" for n in count(1))
    return next(copy for name in names if not os.path.lexists(copy := path.with_name(name)))
