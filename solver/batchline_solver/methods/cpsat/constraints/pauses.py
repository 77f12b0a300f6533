"""Batches that stop when open time ends, and go on when it next begins."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from batchline_solver.methods.cpsat.candidates import CandidateBatch, WorkingSpan
from batchline_solver.methods.cpsat.sat import Literal, Model, total
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Window
from batchline_solver.model.calendar import Span


def batches_pause_outside_open_time(variables: Variables) -> None:
    """A run starts in one open window and ends in one, and stands still in the gaps between.

    It fills in the `working_spans` of those that need a resource.
    """
    model = variables.model
    for run in (run for run in variables.planned_runs() if run.most_paused):
        calendar = variables.problem.machines[run.machine].calendar
        windows = calendar.working_spans(run.starts.start, variables.last_end_of(run))
        firsts, lasts = ([model.boolean() for _ in windows] for _ in range(2))
        model.one_of([*firsts, ~run.used])
        model.one_of([*lasts, ~run.used])
        for (opens, closes), first, last in zip(windows, firsts, lasts, strict=True):
            model.within(run.start, [Window(opens, closes - 1)], first)
            model.within(run.end, [Window(opens + 1, closes)], last)
        gaps = accumulate((after[0] - before[1] for before, after in pairwise(windows)), initial=0)
        paused = total(gap * (b - a) for gap, a, b in zip(gaps, firsts, lasts, strict=False))
        model.require(run.elapsed == run.length + paused, run.used)
        if any(step.needs for step in run.steps()):
            run.working_spans = _working_spans(model, run, windows, firsts, lasts)


def _working_spans(
    model: Model,
    run: CandidateBatch,
    windows: list[Span],
    firsts: Sequence[Literal],
    lasts: Sequence[Literal],
) -> list[WorkingSpan]:
    spans: list[WorkingSpan] = []
    for index, (opens, closes) in enumerate(windows):
        start, end = model.integer(opens, closes), model.integer(opens, closes)
        present, first, last = model.boolean(), firsts[index], lasts[index]
        goes_on = spans[-1].present - lasts[index - 1] if spans else 0
        model.require(present == first + goes_on)
        model.require(start == run.start, first)
        model.require(start == opens, ~first)
        model.require(end == run.end, last)
        model.require(end == closes, ~last)
        spans.append(WorkingSpan(start, model.integer(0, closes - opens), end, present))
    return spans
