"""A study's figures as tables of text, for the terminal and the page alike.

Every mean says how many runs it covers, so that one with no plan is never left out in silence.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import fmean, median, pstdev
from typing import NamedTuple

from batchline_files.presentation.wording import counted, enum_words, number
from batchline_files.studies.gaps import Measured, measured
from batchline_files.studies.runs import FAILED, OBJECTIVE, Study


class Table(NamedTuple):
    """The first column holds names, and the others figures."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    remark: str = ""


class Tables:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.runs = list(measured(study))
        self.by_solver = _grouped(self.runs, lambda each: each.run.solver)
        self._has_reference = any(subject.reference for subject in study.subjects)

    @property
    def scope(self) -> str:
        study = self.study
        sizes = len(study.subjects), len(study.solvers), len(study.seeds)
        text = ", ".join(map(counted, sizes, ("instance", "solver", "seed")))
        if len(study.runs) == study.size:
            return f"{text}: {counted(study.size, 'run')}"
        return f"{text}. Unfinished: {number(len(study.runs))} of {number(study.size)} runs"

    @property
    def failures(self) -> list[str]:
        failed = (each.run for each in self.runs if each.run.result.status == FAILED)
        return [f"{r.instance}, {r.solver}, seed {r.seed}: {r.result.error}" for r in failed]

    def __iter__(self) -> Iterator[Table]:
        """The most detailed comes first."""
        yield self._instances()
        groups = {subject.group for subject in self.study.subjects}
        if 1 < len(groups) < len(self.study.subjects):
            yield self._groups()
        yield self._times()
        remark = "The share of a plan's value that lies above the best bound of any run."
        yield self._gaps("Gap to the bound", lambda each: each.to_bound, remark)
        if self._has_reference:
            remark = "It leaves out runs with no plan or no reference, or with other lateness."
            yield self._gaps("Gap to the reference", lambda each: each.to_reference, remark)
        remark = (
            "It leaves out runs with no plan, and those later or shorter of margin than the best."
        )
        yield self._gaps("Gap to the best plan", lambda each: each.to_best, remark)
        yield self._outcomes()

    def _outcomes(self) -> Table:
        rows = []
        for solver, runs in self.by_solver.items():
            results = [each.run.result for each in runs]
            statuses = Counter(result.status for result in results)
            standings = Counter(each.standing for each in runs)
            counts = (
                *(len(runs), sum(bool(result.values) for result in results)),
                *(statuses[name] for name in ("OPTIMAL", "INFEASIBLE", "NOT_FOUND", FAILED)),
                *(standings[name] for name in ("win", "tie", "loss")),
            )
            rows.append([solver, *map(number, counts)])
        headers = "Solver, Runs, Plans, Optimal, Infeasible, Not found, Failed, Wins, Ties, Losses"
        remark = "Solvers meet on each instance and seed. A tie is a best result that is shared."
        return Table("Outcomes", headers.split(", "), rows, remark)

    def _gaps(self, title: str, gap_of: Callable[[Measured], float | None], remark: str) -> Table:
        rows = []
        for solver, runs in self.by_solver.items():
            cells = [""] * 5
            if gaps := [gap for gap in map(gap_of, runs) if gap is not None]:
                cells = [_percent(figure(gaps)) for figure in (fmean, pstdev, min, median, max)]
            rows.append([solver, _of(len(gaps), len(runs)), *cells])
        headers = ["Solver", "Runs", "Mean", "Deviation", "Least", "Median", "Worst"]
        return Table(title, headers, rows, remark)

    def _times(self) -> Table:
        rows = []
        for solver, runs in self.by_solver.items():
            milestones = zip(*(each.run.result.milestones for each in runs), strict=True)
            rows.append([solver, *map(_seconds, milestones)])
        remark = "The median and the longest, of the runs that got there."
        return Table("Seconds until", ["Solver", "First plan", "Best plan", "Proof"], rows, remark)

    def _groups(self) -> Table:
        rows = []
        for group, members in _grouped(self.runs, lambda each: each.subject.group).items():
            for solver, runs in _grouped(members, lambda each: each.run.solver).items():
                gaps = [each.to_best for each in runs]
                cells = [
                    _of(sum(each.to_bound == 0 for each in runs), len(runs)),
                    *_mean_and_worst(gaps),
                ]
                if self._has_reference:
                    cells += _mean_and_worst([each.to_reference for each in runs])
                rows.append([f"{group}, {solver}", *cells])
        headers = ["Group and solver", "Optimal", "Mean gap", "Worst"]
        headers += ["To reference", "Worst"] * self._has_reference
        remark = (
            "A plan is optimal here if any run has proven its value. Gaps are to the best plan."
        )
        return Table("Groups", headers, rows, remark)

    def _instances(self) -> Table:
        rows = []
        for name, members in _grouped(self.runs, lambda each: each.run.instance).items():
            by_solver = _grouped(members, lambda each: each.run.solver)
            reference = members[0].subject.reference
            cells = [number(reference[OBJECTIVE]) if reference else ""] * self._has_reference
            cells += [_objective(by_solver.get(solver, [])) for solver in self.study.solvers]
            rows.append([name, *cells])
        headers = ["Instance", *["Reference"] * self._has_reference, *self.study.solvers]
        remark = "The objective, as a mean over the seeds. * marks one that every seed proved."
        return Table("Instances", headers, rows, remark)


def _grouped(runs: Iterable[Measured], key: Callable[[Measured], str]) -> dict[str, list[Measured]]:
    groups = defaultdict(list)
    for each in runs:
        groups[key(each)].append(each)
    return dict(groups)


def _objective(runs: list[Measured]) -> str:
    results = [each.run.result for each in runs]
    if not (values := [result.values[OBJECTIVE] for result in results if result.values]):
        return ", ".join(sorted({enum_words(result.status) for result in results}))
    mark = "*" if all(result.is_proven for result in results) else ""
    if any(each.run.result.values and each.to_best is None for each in runs):
        mark += " (later)"
    mean = (2 * sum(values) + len(values)) // (2 * len(values))
    return number(mean) + mark + _unless_all(len(values), len(runs))


def _mean_and_worst(gaps: Sequence[float | None]) -> list[str]:
    if not (known := [gap for gap in gaps if gap is not None]):
        return ["", ""]
    return [_percent(fmean(known)) + _unless_all(len(known), len(gaps)), _percent(max(known))]


def _seconds(times: Sequence[float | None]) -> str:
    if not (known := [time for time in times if time is not None]):
        return "never"
    return f"{median(known):.3f}, {max(known):.3f}{_unless_all(len(known), len(times))}"


def _percent(value: float) -> str:
    """A difference that is real never reads as none."""
    return f"{value:.1g}%" if 0 < abs(value) < 0.005 else f"{value:,.2f}%"


def _of(count: int, total: int) -> str:
    return f"{number(count)} of {number(total)}"


def _unless_all(count: int, total: int) -> str:
    return "" if count == total else f" ({_of(count, total)})"
