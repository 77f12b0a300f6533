"""Measures what each part of the search is worth, by running the search without it.

    python -m benchmarks.search_ablation FOLDER --only 'ta04*' --work-limit 2

For each instance it switches off in turn every guide that suits it, and then all of them. It prints
how much worse the objective gets, in percent of the reference value, or of the whole search's
objective if the folder has none. A work limit makes each figure repeat, whatever the load.

`--parts periods` needs two workers and a large plan, and `--parts reconstruction` a large plan.
`--parts prices` instead prints how far the Lagrangian bound lies above the quick one.
"""

import argparse
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from statistics import fmean

from batchline.field_errors import InvalidInputError
from batchline_files import ReadOptions, read_instance
from batchline_files.studies.sources import instances_in, subjects_of
from batchline_solver import bounds
from batchline_solver.checker import measure
from batchline_solver.messages import read_problem
from batchline_solver.methods import heuristic, lagrangian, search
from batchline_solver.methods.contract import Budget, ignore
from batchline_solver.methods.search.annealing import phases
from batchline_solver.methods.search.annealing.drafts import draft_of
from batchline_solver.methods.search.guides.choice import guides_for
from batchline_solver.methods.search.params import PeriodParams, RaceParams, SearchParams
from batchline_solver.model import Plan, Problem, Rank

PARTS = "guides", "periods", "reconstruction", "prices"


def main() -> int:
    options = parse_options()
    budget = Budget(work=options.work_limit, workers=options.workers, seed=options.seed)
    by_name = defaultdict(list)
    try:
        for path, subject in subjects_of(instances_in(options.folder), ReadOptions()).items():
            if not any(fnmatch(subject.name, pattern) for pattern in options.only):
                continue
            problem, reference = (
                read_problem(read_instance(path)),
                subject.reference.get("objective"),
            )
            for name, percent in figures(problem, reference, budget, options.parts):
                print(f"{path.stem:28} {name:26} {percent:+8.2f}%", flush=True)
                by_name[name].append(percent)
    except (InvalidInputError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    for name, percents in by_name.items():
        print(f"{f'mean of {len(percents)}':28} {name:26} {fmean(percents):+8.2f}%")
    return 0


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as ta0*")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["guides"])
    parser.add_argument("--work-limit", type=float, default=2.0, help="for each worker")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    return parser.parse_args()


def figures(
    problem: Problem, reference: int | None, budget: Budget, parts: list[str]
) -> Iterator[tuple[str, float]]:
    """Each has a name and a percentage. There are none if no part applies, or there is no plan."""
    start = heuristic.solve(problem, Budget(work=budget.work, only_a_start=True), None, ignore).plan
    if start is None:
        return
    if "prices" in parts:
        quick = bounds.lower_bound(problem, problem.rank(measure(problem, start))).objective
        priced = lagrangian.prove(problem, budget, start, ignore).lower_bound or quick
        yield "prices over quick bound", 100 * (priced - quick) / max(abs(quick), 1)
    if not (variants := dict(without_each(problem, start, parts))):
        return
    whole = searched(problem, budget, start, SearchParams())
    scale = max(abs(whole.objective if reference is None else reference), 1)
    if reference is not None:
        yield "gap of the whole search", 100 * (whole.objective - reference) / scale
    for name, params in variants.items():
        rank = searched(problem, budget, start, params)
        if rank[:2] == whole[:2]:
            yield f"without {name}", 100 * (rank.objective - whole.objective) / scale
        else:  # Lateness ranks first, so the objectives do not compare.
            yield f"without {name}", math.inf if rank > whole else -math.inf


def without_each(
    problem: Problem, start: Plan, parts: list[str]
) -> Iterator[tuple[str, SearchParams]]:
    """The name of each part, and the settings that leave it out."""
    if "guides" in parts:
        draft = draft_of(problem, start, range(len(problem.orders)))
        names = [each.name for each in guides_for(problem, phases.objective(problem), draft).guides]
        for name in names:
            yield name, SearchParams(race=RaceParams(without=frozenset([name])))
        if len(names) > 1:
            yield "any guide", SearchParams(race=RaceParams(without=frozenset(names)))
    if "periods" in parts:
        yield "periods", SearchParams(periods=PeriodParams(min_size=sys.maxsize))
    if "reconstruction" in parts:
        yield "reconstruction", SearchParams(reconstruction_size=sys.maxsize)


def searched(problem: Problem, budget: Budget, start: Plan, params: SearchParams) -> Rank:
    """The rank of the plan that the search ends with."""
    plan = search.solve(problem, budget, start, ignore, params).plan or start
    return problem.rank(measure(problem, plan))


if __name__ == "__main__":
    sys.exit(main())
