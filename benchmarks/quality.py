"""Runs solvers on a folder of instances, and appends what each reached to a results file.

    python benchmarks/quality.py FOLDER --solvers heuristic auto --time-limit 10 --workers 2

Each solve has a process of its own. Its time covers reading the request, solving and checking;
loading and compiling come before, as they do in the server.
"""

import argparse
import csv
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from fnmatch import fnmatch
from importlib import import_module
from pathlib import Path
from typing import cast

import results
from results import Result, Solved

from batchline.field_errors import FieldError, InvalidInputError
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import Status
from batchline_client.requests import CONTENDERS, BudgetOptions, ContenderName, compare_request
from batchline_files import read_instance

PYJOBSHOP = "pyjobshop"
COMPILED_SOLVERS = {"auto", "search"}
INSTANCE_SUFFIXES = (".json", ".yaml", ".yml", ".xlsx", ".dzn", ".txt")
REFERENCE_FILES = ("expected.csv", "reference.csv")
REFERENCE_COLUMNS = ("objective", "best_known", "searched_plan", "forward_plan")


def main() -> int:
    options = parse_options()
    try:
        references = read_references(options.folder, options.reference)
        paths = instance_paths(options.folder, options.only)
        if COMPILED_SOLVERS.intersection(options.solvers):
            with fresh_process() as process:  # so that compiling is in no solve's peak memory
                process.submit(compile_search).result()
        failures = [
            failure
            for path in paths
            for solver in options.solvers
            if (failure := record(path, solver, references.get(path.stem), options))
        ]
    except (InvalidInputError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solvers", nargs="+", choices=[*CONTENDERS, PYJOBSHOP], default=["auto"])
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as ta0*")
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="CSV",
        help=f"has the column instance, and one of {', '.join(REFERENCE_COLUMNS)} "
        f"(default: the folder's {' or '.join(REFERENCE_FILES)}, if any)",
    )
    parser.add_argument("--results", type=Path, default=Path("results.jsonl"), metavar="FILE")
    return parser.parse_args()


def instance_paths(folder: Path, patterns: list[str]) -> list[Path]:
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix in INSTANCE_SUFFIXES and any(fnmatch(path.stem, each) for each in patterns)
    ]
    if not paths:
        raise InvalidInputError([FieldError(str(folder), "has no instance that matches --only")])
    return paths


def read_references(folder: Path, path: Path | None) -> dict[str, int]:
    path = path or next((folder / n for n in REFERENCE_FILES if (folder / n).exists()), None)
    if path is None:
        return {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        table = csv.DictReader(file)
        try:
            column = next(name for name in REFERENCE_COLUMNS if name in (table.fieldnames or ()))
            return {row["instance"]: int(row[column]) for row in table if row[column]}
        except (StopIteration, KeyError, ValueError):
            need = f"needs the column instance, and whole numbers in one of {REFERENCE_COLUMNS}"
            raise InvalidInputError([FieldError(str(path), need)]) from None


def record(path: Path, solver: str, reference: int | None, options: argparse.Namespace) -> str:
    """Solves, appends and prints one result. Returns what went wrong, if anything did."""
    budget = BudgetOptions(
        time_limit=options.time_limit, workers=options.workers, seed=options.seed
    )
    try:
        instance = read_instance(path)
        with fresh_process() as process:
            solved, peak = process.submit(measure, instance, solver, budget).result()
    except InvalidInputError as error:
        return f"{path.stem}, {solver}: {error}"
    except BrokenProcessPool:
        solved, peak = Solved(status="CRASHED", seconds=0), 0
    if solved is None:
        print(f"{path.stem:24} {solver:12} cannot express this instance", flush=True)
        return ""
    result = Result(
        **vars(solved),
        time_limit=options.time_limit,
        workers=options.workers,
        seed=options.seed,
        folder=options.folder.resolve().name,
        instance=path.stem,
        orders=len(instance.orders),
        solver=solver,
        peak_memory_mb=peak,
        reference=reference,
        gap=results.gap(solved.objective, reference),
    )
    results.append(options.results, result)
    print(describe(result), flush=True)
    return f"{path.stem}, {solver}: crashed" if solved.status == "CRASHED" else ""


def describe(result: Result) -> str:
    objective = "" if result.objective is None else f"{result.objective:,}"
    gap = "" if result.gap is None else f"{result.gap:+.2f}%"
    return (
        f"{result.instance:24} {result.solver:12} {result.status:10} {objective:>14} {gap:>9} "
        f"{result.seconds:7.2f} s {result.peak_memory_mb:5} MB"
    )


def fresh_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def compile_search() -> None:
    from batchline_solver import api

    api.warm_up()


def measure(instance: Instance, solver: str, budget: BudgetOptions) -> tuple[Solved | None, int]:
    """Runs in the child process, which loads only what its solver needs. Also gives its peak MB."""
    if solver == PYJOBSHOP:
        import pyjobshop_model

        solved = pyjobshop_model.solve(instance, budget)
    else:
        solved = solve_with_batchline(instance, cast(ContenderName, solver), budget)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return solved, peak * (1 if sys.platform == "darwin" else 1024) // 10**6


def solve_with_batchline(
    instance: Instance, solver: ContenderName, budget: BudgetOptions
) -> Solved:
    from batchline_solver import api

    if solver in COMPILED_SOLVERS:
        api.warm_up()
    elif solver != "heuristic":
        import_module("batchline_solver.methods.cpsat")
    began = time.monotonic()
    # A comparison of one is a solve that also keeps its objective over time.
    (result,) = api.compare(compare_request(instance, [solver], budget), api.Call()).results
    response = result.response
    planned = response.status in (Status.STATUS_OPTIMAL, Status.STATUS_FEASIBLE)
    return Solved(
        status=Status.Name(response.status).removeprefix("STATUS_"),
        seconds=time.monotonic() - began,
        objective=response.metrics.objective if planned else None,
        bound=response.lower_bound if planned else None,
        tardiness=response.metrics.tardiness,
        shortfall=response.metrics.shortfall,
        progress=[
            (point.elapsed.ToTimedelta().total_seconds(), point.objective)
            for point in result.progress
            if point.HasField("objective")
        ],
    )


if __name__ == "__main__":
    sys.exit(main())
