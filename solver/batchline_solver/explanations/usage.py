"""How a plan uses the machines: when each is closed or down, and how busy it is."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from batchline_solver.checker import Audit
from batchline_solver.explanations.storage_usage import blocked_spans
from batchline_solver.model import FIRST_TICK, Batch, Calendar, Problem, Window
from batchline_solver.model.calendar import Span, join


class Usage(NamedTuple):
    """One machine's time in a plan, in ticks."""

    closed: list[Span]
    downtime: list[Span]  # part of the closed time
    paused: list[Span]  # likewise
    blocked: list[Span]
    busy: int
    available: int  # open time, and the closed time that the machine runs through


def periods(problem: Problem, audit: Audit) -> tuple[Window, Window]:
    """From the plan's first setup or batch to its last batch; and that, now and the due dates."""
    firsts = [use.positions[0] for use in audit.machines if use.positions]
    if not firsts:
        return Window(problem.now, problem.now), Window(problem.now, problem.now)
    start = max(FIRST_TICK, min([audit.plan[p].start - audit.setups[p] for p in firsts]))
    end = audit.metrics.makespan
    last_due = max([end, *[order.due for order in problem.orders]])
    return Window(start, end), Window(min(start, problem.now), last_due)


def machine_usage(problem: Problem, audit: Audit, period: Window, shown: Window) -> list[Usage]:
    """By machine: how busy it is in the period, and when it is closed in the time shown."""
    plan, blocked = audit.plan, blocked_spans(problem, audit)
    usages = []
    for index, (machine, use) in enumerate(zip(problem.machines, audit.machines, strict=True)):
        closed = _closed(machine.calendar, shown)
        available = period.end - period.start
        if closed:
            runs = [(plan[p].start - audit.setups[p], plan[p].start) for p in use.positions]
            runs += [span for p in use.positions for span in problem.working_spans(plan[p])]
            available += overlap(closed, join(runs)) - overlap(closed, [period])
        busy = min(use.machine_time + use.setup_time, available)
        paused = (
            _pauses(problem, [plan[p] for p in use.positions]) if machine.calendar.pauses else []
        )
        downtime = _within(machine.calendar.downtime, shown)
        usages.append(Usage(closed, downtime, paused, blocked.get(index, []), busy, available))
    return usages


def _pauses(problem: Problem, batches: list[Batch]) -> list[Span]:
    spans: list[Span] = []
    for batch in batches:
        edges = [batch.start, *chain.from_iterable(problem.working_spans(batch)), batch.end]
        spans += ((a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b)
    return join(spans)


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
    return _within(spans, period)


def _within(spans: Sequence[Span], period: Window) -> list[Span]:
    clipped = [(max(start, period.start), min(end, period.end)) for start, end in spans]
    return join(span for span in clipped if span[0] < span[1])


def overlap(closed: list[Span], spans: Sequence[Span]) -> int:
    """How much of the spans is closed time. Each list is in order, and has no overlaps."""
    total = index = 0
    for start, end in closed:
        while index < len(spans) and spans[index][1] <= start:
            index += 1
        for at in range(index, len(spans)):
            first, last = spans[at]
            if first >= end:
                break
            total += (last if last < end else end) - (first if first > start else start)
    return total
