"""A study as a CSV file, as JSON and as a page."""

import codecs
import json
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from statistics import fmean

from batchline_files.reports.curves import COLOURS, Curve, Plot, Point
from batchline_files.sheets.delimited import csv_bytes
from batchline_files.studies.gaps import Measured, measured, percent_above
from batchline_files.studies.runs import OBJECTIVE, Study
from batchline_files.studies.tables import Tables

FORMATS = (".csv", ".html", ".json")

_MOST_POINTS = 60  # of a curve
_COLUMNS = """
    instance solver seed status objective lower_bound seconds tardiness shortfall batches
    gap_to_best gap_to_bound reference gap_to_reference first_plan_seconds best_plan_seconds
    proof_seconds method stop_reason error
""".split()  # noqa: SIM905


def study_bytes(study: Study, path: Path) -> bytes:
    """In the format of the path's extension."""
    if path.suffix.lower() == ".html":
        return _page(study)
    rows = list(map(_row, measured(study)))
    if path.suffix.lower() == ".csv":
        # It is for programs, and many would take the byte-order mark for a part of the first name.
        return csv_bytes([_COLUMNS, *rows]).removeprefix(codecs.BOM_UTF8)
    runs = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
    return json.dumps({"setting": study.setting, "planned_runs": study.size, "runs": runs}).encode()


def _row(each: Measured) -> list[str | int | float | None]:
    run, result = each.run, each.run.result
    best, bound, reference = (
        gap and round(gap, 6) for gap in (each.to_best, each.to_bound, each.to_reference)
    )
    return [
        *(run.instance, run.solver, run.seed, result.status),
        *(result.values.get(OBJECTIVE), result.bounds.get(OBJECTIVE), result.seconds),
        *(result.values.get("tardiness"), result.values.get("shortfall"), result.batches),
        *(best, bound, each.subject.reference.get(OBJECTIVE), reference),
        *(*result.milestones, result.method, result.stop_reason, result.error),
    ]


def _page(study: Study) -> bytes:
    from batchline_files.reports.templates import fill_in  # slow to load

    tables = Tables(study)
    curves = list(_curves(tables))
    plot = Plot(curves, "Mean gap in %", finest=0.01, is_logarithmic=True) if curves else None
    return fill_in("study.html.j2", tables=tables, plot=plot)


def _curves(tables: Tables) -> Iterator[Curve]:
    """Each solver's mean gap to the best plan, from when all its runs that count have a plan."""
    for (solver, runs), colour in zip(tables.by_solver.items(), cycle(COLOURS)):
        counted = [each for each in runs if each.to_best is not None and each.run.result.progress]
        if not counted:
            continue
        first = max(each.run.result.progress[0][0] for each in counted)
        times = sorted({t for each in counted for t, _ in each.run.result.progress if t >= first})
        times = sorted({*times[:: -(-len(times) // _MOST_POINTS)], times[-1]})
        times.append(max(times[-1], *(each.run.result.seconds or 0 for each in counted)))
        points = [Point(t, round(fmean(_gap_at(each, t) for each in counted), 2)) for t in times]
        left_out = "" if len(counted) == len(runs) else f" ({len(counted)} of {len(runs)} runs)"
        yield Curve(solver + left_out, colour, points, [])


def _gap_at(each: Measured, seconds: float) -> float:
    objective = next(value for at, value in reversed(each.run.result.progress) if at <= seconds)
    return percent_above(objective, each.best[OBJECTIVE])
