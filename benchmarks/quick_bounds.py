"""What each part of the quick bounds is worth: it is switched off, and the bounds are compared.

    python -m benchmarks.quick_bounds benchmarks/plants benchmarks/shops [FOLDER ...]

Folders are searched for instances in JSON. The bounds repeat exactly, so one run is enough.
"""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from statistics import mean
from unittest.mock import patch

from google.protobuf.json_format import Parse, ParseError

from batchline.field_errors import InvalidInputError
from batchline.v1.instance_pb2 import Instance
from batchline_solver.bounds import Survey
from batchline_solver.bounds.params import PARAMS
from batchline_solver.bounds.shared_capacity import JointCost
from batchline_solver.bounds.step_timing import NEVER
from batchline_solver.checker import measure
from batchline_solver.messages.reading import read_problem
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.model import Problem, Rank


def _always(value: object) -> object:
    return lambda *_: value


# For each part, the names in `batchline_solver.bounds` to replace, and what adds nothing instead.
PARTS: dict[str, dict[str, object]] = {
    "deadlines": dict.fromkeys(["survey.limit_tardiness", "survey.limit_shortfall"], _always(None)),
    "turns, counted": {"flow_time._cycles_waited": _always(0)},
    "turns, timed": {"remaining.stagger": _always(None)},
    "batches, timed": {"step_timing.PARAMS": replace(PARAMS, timed_batches=0)},
    "wait limits": {"route_timing.PARAMS": replace(PARAMS, wait_retries=0)},
    "crews' shifts": {"availability.Availability._crews": _always(())},
    "fluid, flow time": {"flow_time._queueing": _always(())},
    "fluid, lateness": {"lateness._queueing": _always(())},
    "fluid, late orders": {"lateness._least_priority_late": _always(JointCost(0, []))},
    "fluid, makespan": {"machine_use._last_end": _always(-NEVER)},
    "crews and tools": {"survey.resource_capacities": _always(())},
    "confined steps": {"pools._most_loaded": _always(())},
    "large parts": {"batches._measures": _always([int])},
    "sequencing": {"sequencing.PARAMS": replace(PARAMS, sequencing_work=0)},
}


def cases(folders: list[Path]) -> Iterator[tuple[str, Problem, Rank | None]]:
    """Each instance's folder and problem, and its first plan's rank where that gives deadlines."""
    for path in sorted(path for folder in folders for path in folder.rglob("*.json")):
        try:
            problem = read_problem(Parse(path.read_text(encoding="utf-8"), Instance()))
        except (ParseError, InvalidInputError):
            print(f"Skipped {path}: it is no valid instance.")
            continue
        plan = None
        if len(problem.criteria) > 1:
            plan = heuristic.solve(problem, Budget(only_a_start=True), None, ignore).plan
        yield path.parent.name, problem, problem.rank(measure(problem, plan)) if plan else None


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", type=Path, nargs="+")
    found = list(cases(parser.parse_args().folders))
    whole = [Survey(problem, rank).least_rank() for _, problem, rank in found]
    print(f"{len(found)} instances\n{'without':20} weaker  mean loss  most loss  most often in")
    for part, replacements in PARTS.items():
        losses, folders = [], []
        with ExitStack() as stack:
            for name, replacement in replacements.items():
                stack.enter_context(patch(f"batchline_solver.bounds.{name}", replacement))
            for (folder, problem, rank), bounds in zip(found, whole, strict=True):
                pairs = zip(bounds, Survey(problem, rank).least_rank(), strict=True)
                if (loss := max((full - less) / max(1, abs(full)) for full, less in pairs)) > 0:
                    losses.append(loss)
                    folders.append(folder)
        often = ", ".join(sorted(dict.fromkeys(folders), key=folders.count, reverse=True)[:3])
        average, most = mean(losses or [0]), max(losses, default=0)
        print(f"{part:20} {len(losses):6} {average:10.1%} {most:10.1%}  {often}", flush=True)


if __name__ == "__main__":
    main()
