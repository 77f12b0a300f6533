"""Prints the quality benchmark's results as Markdown tables, and plots gap against time.

    python benchmarks/summarise.py results.jsonl --plot gap-against-time.svg

A gap is how far a plan's objective is above the reference value, in percent of that value.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from statistics import mean
from typing import TypeVar

import results
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from results import Result

Key = TypeVar("Key", bound=Hashable)

PLOT_COLUMNS = 2
LINEAR_GAP = 1  # percent: the plot's scale is linear up to here, and logarithmic beyond
GAP_MARKS = (-50, -20, -10, -5, -2, -1, 0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
TOTALS = ("Solver", "Plans", "Proven", "At or below the reference", "Worst gap")
COSTS = ("Plan above bound", "Mean time", "Longest", "Peak memory")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path, nargs="+", help="files that quality.py wrote")
    parser.add_argument("--plot", type=Path, metavar="SVG")
    options = parser.parse_args()
    try:
        everything = [result for path in options.results for result in results.read(path)]
    except (OSError, TypeError, ValueError) as error:
        parser.error(f"cannot read the results: {error}")
    experiments = grouped(everything, title)
    if len(experiments) > 1:
        print(overview(experiments), end="\n\n")
    for name, runs in experiments.items():
        print(f"### {name}", gaps_by_size(runs), totals(runs), sep="\n\n", end="\n\n")
    if options.plot:
        with_gaps = {name: runs for name, runs in experiments.items() if gaps(runs)}
        if not with_gaps:
            parser.error("--plot needs results that have a reference value")
        plot(with_gaps, options.plot)


def title(run: Result) -> str:
    workers = f"{run.workers} worker{'' if run.workers == 1 else 's'}"
    return f"{run.folder}, {run.time_limit:g} s, {workers}"


def grouped(runs: Iterable[Result], key: Callable[[Result], Key]) -> dict[Key, list[Result]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def gaps(runs: Iterable[Result]) -> list[float]:
    return [run.gap for run in runs if run.gap is not None]


def markdown(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    first, *others = headings
    lines = [[first, *others], ["---", *("---:" for _ in others)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def overview(experiments: dict[str, list[Result]]) -> str:
    """Each solver's mean gap and its worst."""
    solvers = list(dict.fromkeys(run.solver for runs in experiments.values() for run in runs))
    rows = []
    for name, runs in experiments.items():
        row, by_solver = (
            [name, str(len({run.instance for run in runs}))],
            grouped(runs, lambda run: run.solver),
        )
        for own in (by_solver.get(solver, []) for solver in solvers):
            row += [mean_gap(own, runs), f"{max(gaps(own)):+.2f}%" if gaps(own) else "-"]
        rows.append(row)
    return markdown(["Set", "Instances", *(c for s in solvers for c in (s, "worst"))], rows)


def gaps_by_size(runs: list[Result]) -> str:
    solvers = list(grouped(runs, lambda run: run.solver))
    sizes = sorted(grouped(runs, lambda run: run.orders).items())
    rows = []
    for size, group in [*((f"{orders:,}", group) for orders, group in sizes), ("all", runs)]:
        count = len({run.instance for run in group})
        by_solver = grouped(group, lambda run: run.solver)
        rows.append([size, str(count), *(mean_gap(by_solver.get(s, []), group) for s in solvers)])
    return markdown(["Orders", "Instances", *solvers], rows)


def mean_gap(own: list[Result], everyone: list[Result]) -> str:
    """Says so where the mean leaves out instances, as it then flatters the solver."""
    if not gaps(own):
        return "-"
    covered = len({run.instance for run in own if run.gap is not None})
    possible = len({run.instance for run in everyone if run.reference is not None})
    return f"{mean(gaps(own)):+.2f}%" + (f" (on {covered})" if covered < possible else "")


def totals(runs: list[Result]) -> str:
    rows = []
    for solver, own in grouped(runs, lambda run: run.solver).items():
        above_bound = [
            100 * (run.objective - run.bound) / max(abs(run.objective), 1)
            for run in own
            if run.objective is not None and run.bound is not None
        ]
        quality = [
            f"{sum(run.objective is not None for run in own)} of {len(own)}",
            str(sum(run.status in ("OPTIMAL", "INFEASIBLE") for run in own)),
            str(sum(gap <= 0 for gap in gaps(own))) if gaps(own) else "-",
            f"{max(gaps(own)):+.2f}%" if gaps(own) else "-",
            f"{mean(above_bound):.1f}%" if above_bound else "-",
        ]
        seconds = [run.seconds for run in own]
        memory = f"{max(run.peak_memory_mb for run in own):,} MB"
        rows.append([solver, *quality, f"{mean(seconds):.2f} s", f"{max(seconds):.2f} s", memory])
    return markdown([*TOTALS, *COSTS], rows)


def gap_curve(runs: list[Result], end: float) -> tuple[list[float], list[float]]:
    """The mean gap over time, from the moment when all of the runs have a plan."""
    start = max(run.progress[0][0] for run in runs)
    changes = {seconds for run in runs for seconds, _ in run.progress if seconds >= start}
    times = sorted({*changes, max(start, end)})
    return times, [mean(gap_at(run, seconds) for run in runs) for seconds in times]


def gap_at(run: Result, moment: float) -> float:
    objective = next(value for seconds, value in reversed(run.progress) if seconds <= moment)
    return results.gap(objective, run.reference) or 0.0


def plot(experiments: dict[str, list[Result]], path: Path) -> None:
    solvers = dict.fromkeys(run.solver for runs in experiments.values() for run in runs)
    colours = {solver: f"C{index}" for index, solver in enumerate(solvers)}
    columns = min(PLOT_COLUMNS, len(experiments))
    rows = math.ceil(len(experiments) / columns)
    figure = Figure(figsize=(5 * columns, 3.4 * rows), layout="constrained")
    for index, (name, runs) in enumerate(experiments.items(), 1):
        plot_experiment(figure.add_subplot(rows, columns, index, title=name), runs, colours)
    # Without a date or random ids, the same results give the same file.
    with rc_context({"svg.hashsalt": "batchline", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def plot_experiment(axes: Axes, runs: list[Result], colours: dict[str, str]) -> None:
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=LINEAR_GAP, linscale=0.4)
    instances = len({run.instance for run in runs if run.reference is not None})
    planned = (run for run in runs if run.gap is not None and run.progress)
    for solver, own in grouped(planned, lambda run: run.solver).items():
        covered = len({run.instance for run in own})
        label = solver if covered == instances else f"{solver} ({covered} of {instances})"
        times, values = gap_curve(own, runs[0].time_limit)
        axes.step(times, values, "o-", where="post", markevery=[0], c=colours[solver], label=label)
    axes.axhline(0, color="black", linewidth=0.8)
    low, high = axes.get_ylim()
    axes.set_yticks([mark for mark in GAP_MARKS if low <= mark <= high])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g} s"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{gap:g}%"))
    axes.set_ylabel("Mean gap to the reference")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


if __name__ == "__main__":
    main()
