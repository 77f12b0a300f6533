"""How a plan uses the stages' storage, and when the lack of it blocks a machine."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from batchline_solver.checker import NO_BATCH, Audit, Wait, stored
from batchline_solver.explanations.resource_usage import ResourceLevel, levels
from batchline_solver.model import FIRST_TICK, LAST_TICK, Problem, Resource, Window
from batchline_solver.model.calendar import Span, join


class StorageUsage(NamedTuple):
    """The storage after one stage."""

    stage: int
    levels: list[ResourceLevel]  # each holds until the next


def storage_usages(problem: Problem, audit: Audit, shown: Window) -> list[StorageUsage]:
    """For each stage that limits its storage."""
    return [StorageUsage(stage, _levels(problem, audit, stage, shown)) for stage in audit.waits]


def blocked_spans(problem: Problem, audit: Audit) -> dict[int, list[Span]]:
    """By machine, when it holds parts that are done and would not fit the storage."""
    spans: dict[int, list[Span]] = defaultdict(list)
    for stage, waits in audit.waits.items():
        in_use = _levels(problem, audit, stage, Window(FIRST_TICK, LAST_TICK))
        by_batch: dict[int, list[Wait]] = defaultdict(list)
        for wait in waits:
            if wait.position != NO_BATCH and wait.done < min(wait.put_out, wait.goes_on):
                by_batch[wait.position].append(wait)
        for position, own in by_batch.items():
            spans[audit.plan[position].machine] += _without_room(own, in_use)
    return {machine: join(found) for machine, found in spans.items()}


def _levels(problem: Problem, audit: Audit, stage: int, period: Window) -> list[ResourceLevel]:
    room = Resource.always("", problem.stages[stage].storage or 0)
    return levels(room, stored(audit.waits[stage]), period)


def _without_room(waits: list[Wait], in_use: list[ResourceLevel]) -> Iterator[Span]:
    """The waits are those of one batch's parts, which leave its machine one after another."""
    since, inside = waits[0].done, sum(wait.room for wait in waits)
    for leaves, room in sorted((min(wait.put_out, wait.goes_on), wait.room) for wait in waits):
        index = bisect_right(in_use, since, key=lambda level: level.start) - 1
        while since < leaves:
            level, index = in_use[max(0, index)], index + 1
            until = min(leaves, in_use[index].start) if index < len(in_use) else leaves
            if level.used + inside > level.supply:
                yield since, until
            since = until
        inside -= room
