"""How a plan uses the machines: when each is closed, how busy it is, and the bottleneck."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from batchline_solver.checker import Audit
from batchline_solver.model import Calendar, Problem, Window
from batchline_solver.model.calendar import Span, join


class Usage(NamedTuple):
    closed: list[Span]
    busy: int
    available: int  # open time, and the closed time that the machine runs through


def machine_usage(problem: Problem, audit: Audit) -> list[Usage]:
    """By machine, between the plan's first setup or batch and its last batch."""
    plan = audit.plan
    firsts = [use.positions[0] for use in audit.machines if use.positions]
    if not firsts:
        return [Usage([], 0, 0) for _ in problem.machines]
    period = Window(min([plan[p].start - audit.setups[p] for p in firsts]), audit.metrics.makespan)
    shown = Window(period.start, max([period.end, *[order.due for order in problem.orders]]))
    usages = []
    for machine, use in zip(problem.machines, audit.machines, strict=True):
        closed = _closed(machine.calendar, shown)
        available = period.end - period.start
        if closed:
            runs = [(plan[p].start - audit.setups[p], plan[p].end) for p in use.positions]
            available += _overlap(closed, join(runs)) - _overlap(closed, [period])
        usages.append(Usage(closed, min(use.machine_time + use.setup_time, available), available))
    return usages


def bottleneck(problem: Problem, usages: list[Usage]) -> str:
    """The id of the stage whose machines are busiest; none if all are idle."""
    busiest, most = "", 0.0
    for stage in problem.stages:
        busy = sum([usages[machine].busy for machine in stage.machines])
        share = busy and busy / sum([usages[machine].available for machine in stage.machines])
        if share > most:
            busiest, most = stage.id, share
    return busiest


def _closed(calendar: Calendar, period: Window) -> list[Span]:
    spans: list[Span] = [*calendar.downtime]
    since = period.start
    for window in calendar.open:
        if since >= period.end:
            break
        if window.start > since:
            spans.append((since, window.start))
        since = max(since, window.end)
    if since < period.end:
        spans.append((since, period.end))
    if not spans:
        return spans
    clipped = [(max(start, period.start), min(end, period.end)) for start, end in spans]
    return join(span for span in clipped if span[0] < span[1])


def _overlap(closed: list[Span], spans: list[Span]) -> int:
    """How much of the spans is closed time."""
    starts = [start for start, _ in closed]
    totals = list(accumulate(end - start for start, end in closed))

    def closed_before(tick: int) -> int:
        index = bisect_right(starts, tick) - 1
        return 0 if index < 0 else totals[index] - max(0, closed[index][1] - tick)

    return sum([closed_before(end) - closed_before(start) for start, end in spans])
