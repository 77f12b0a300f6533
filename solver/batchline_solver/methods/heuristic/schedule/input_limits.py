"""The limits that inputs and their consumers put on each other, as far as they are placed."""

from collections.abc import Sequence

from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.methods.heuristic.schedule.sublots import Sublot


def first_starts(data: ProblemData, sublots: Sequence[list[Sublot]], order: int) -> dict[int, int]:
    """By step that needs an input, the first tick at which a planned run may start."""
    starts: dict[int, int] = {}
    for needed, step, wait in data.inputs[order]:
        ends = [data.earliest_ends[needed], *(s.runs[-1].end for s in sublots[needed])]
        starts[step] = max(max(ends) + wait, starts.get(step, data.problem.now))
    return starts


def last_end(data: ProblemData, sublots: Sequence[list[Sublot]], order: int) -> int:
    """The tick by which the order's planned runs must end, for the orders that it feeds."""
    limit = data.needed_by[order]
    for consumer, step, wait in data.consumers[order]:
        for run in (sublot.runs[step] for sublot in sublots[consumer]):
            if not run.fixed and run.start - wait < limit:
                limit = run.start - wait
    return limit
