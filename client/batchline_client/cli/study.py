"""`compare` on several instances or seeds."""

import math
import os
import time
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import cast

from platformdirs import user_state_path

from batchline import platforms
from batchline.field_errors import InvalidInputError, refusal
from batchline.v1.instance_pb2 import Instance
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import save, show_page
from batchline_client.cli.solving import progress
from batchline_client.cli.statuses import BAD_INPUT, DONE, FAILED, NO_PLAN
from batchline_client.requests import ContenderName
from batchline_client.studies import setting
from batchline_client.studies.journal import Journal
from batchline_client.studies.running import Source, Step, run_study
from batchline_client.terminal.comparisons import add_study
from batchline_client.terminal.streams import emit, say
from batchline_files import disk, saving
from batchline_files.ledger import digest_of
from batchline_files.presentation.wording import counted, enum_words, number
from batchline_files.studies import runs
from batchline_files.studies.runs import OBJECTIVE, Result, Study, Subject, result_of
from batchline_files.studies.sources import REFERENCE_FILES, subjects_of
from batchline_files.studies.tables import Tables
from batchline_files.studies.writing import FORMATS, study_bytes

_SECONDS_BETWEEN_SAVES = 1


def run(args: Namespace, inputs: Inputs, paths: Sequence[Path]) -> int:
    """With no paths, the study is of the paper's problem in the flags."""
    _check(args, paths)
    subjects = subjects_of(paths, inputs.options)
    readers = [Inputs(Namespace(**vars(args) | {"file": path})) for path in subjects]
    if not paths:
        inputs.instance()  # a mistake in the flags is no failed run
    sources = [Source(each.instance, each.origins.locate) for each in readers or [inputs]]
    budget, first = flags.budget_options(args), args.seed or 0
    with connect(args) as client:

        def solve(instance: Instance, solver: str, seed: int) -> Result:
            budget["seed"], names = seed, [cast(ContenderName, solver)]
            with progress(f"run {len(study.runs) + 1} of {study.size}"):
                answer = client.compare(instance, names, timeout=args.timeout, **budget)
            return result_of(answer.results[0])

        if args.server:
            where = {"Batchline": client.server_info().version, "Machine": f"server {args.server}"}
        else:
            where = setting.this_computer()
        study = Study(
            list(subjects.values()) or [Subject("paper", "", {})],
            list(dict.fromkeys(args.solver)) or ["heuristic", "cp-sat-cold"],
            range(first, first + (args.seeds or 1)),
            setting.budget_words(budget)
            | where
            | ({"Deadline": f"{args.timeout:g} s"} if args.timeout else {}),
            [],
        )
        journal = Journal(_journal_path(args, paths))
        steps = follow(study, run_study(study, sources, solve, journal), journal, args.output)
    if not args.output:
        journal.path.unlink(missing_ok=True)
    if args.json:
        emit(study_bytes(study, Path("study.json")).decode())
    else:
        show_page(args, lambda page: add_study(page, Tables(study)))
    if failed := [step for step in steps if step.run.result.status == runs.FAILED]:
        say(f"error: {number(len(failed))} of {counted(study.size, 'run')} failed")
        return BAD_INPUT if all(step.is_bad_input for step in failed) else FAILED
    return DONE if any(run.result.values for run in study.runs) else NO_PLAN


def follow(
    study: Study, steps: Iterable[Step], journal: Journal, outputs: Sequence[Path]
) -> list[Step]:
    """Says how each run ends, and keeps the outputs up to date, also if the study is stopped."""
    files, done = _Files(study, outputs), list[Step]()
    try:
        for step in steps:
            done.append(step)
            if step.is_new:
                say(f"[{len(done)}/{study.size}] {_describe(step)}")
                files.refresh()
    finally:
        if kept := sum(not step.is_new for step in done):
            say(f"Took {counted(kept, 'run')} from {journal.path}; delete it to run them again")
        if done:
            files.finish()
        if done and len(done) < study.size:
            say(f"Stopped after {len(done)} of {study.size} runs. Run it again to go on")
    return done


class _Files:
    """A study's outputs. The page takes long to make, so only the end writes it."""

    def __init__(self, study: Study, paths: Sequence[Path]) -> None:
        self._study, self._paths = study, list(dict.fromkeys(paths))
        self._written: dict[Path, bytes] = {}
        self._next = -math.inf

    def refresh(self) -> None:
        if time.monotonic() >= self._next:
            with suppress(InvalidInputError):  # a spreadsheet may have the file open meanwhile
                outputs = [self._output(p) for p in self._paths if p.suffix.lower() == ".csv"]
                for path, copy in saving.save(outputs).items() if outputs else ():
                    say(f"The old {path} is kept as {copy}")
                self._written |= {each.path: each.contents[each.path] for each in outputs}
            self._next = time.monotonic() + _SECONDS_BETWEEN_SAVES

    def finish(self) -> None:
        save(*map(self._output, self._paths))

    def _output(self, path: Path) -> saving.Output:
        content = study_bytes(self._study, path)
        return saving.Output(path, {path: content}, "study", self._written.get(path))


def _describe(step: Step) -> str:
    run, result = step.run, step.run.result
    text = f"{run.instance}, {run.solver}, seed {run.seed}: {enum_words(result.status)}"
    if result.error:
        return f"{text}: {result.error}"
    objective = f", {number(result.values[OBJECTIVE])}" if result.values else ""
    return f"{text}{objective}, in {result.seconds:.2f} s"


def _check(args: Namespace, paths: Sequence[Path]) -> None:
    for path in args.files:
        if not os.path.lexists(path) and "#" not in path.name:
            disk.read_bytes(path, 1)  # This words the error.
    taken = [*paths, *(p.parent / name for p in paths for name in REFERENCE_FILES)]
    for output in args.output:
        if output.suffix.lower() not in FORMATS:
            raise refusal(f"--output {output}", f"for a study, must end in {', '.join(FORMATS)}")
        if any(platforms.is_same_file(output, path) for path in taken):
            problem = "would overwrite an instance or its references; choose another name"
            raise refusal(f"--output {output}", problem)
        is_among = any(platforms.is_same_file(output.parent, folder) for folder in args.files)
        if is_among and output.suffix.lower() == ".json":
            raise refusal(
                f"--output {output}", "would be taken for an instance; choose another folder"
            )
    if args.seeds and (args.seed or 0) + args.seeds > 2**31:
        raise refusal("--seeds", f"would pass the highest seed, {2**31 - 1}")


def _journal_path(args: Namespace, paths: Sequence[Path]) -> Path:
    """Beside the first output. Without one it is in the user's own folder, until the study ends."""
    if args.output:
        return Path(args.output[0]).with_suffix(".runs.jsonl")
    folder = user_state_path("batchline")
    with disk.reporting(folder, "written"):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    name = digest_of(repr([os.path.realpath(path) for path in paths]).encode())
    return folder / f"{name}.runs.jsonl"
