"""How a new plan differs from an old one."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from batchline.batches import Contents, contents, span
from batchline.ticks import Timeline
from batchline.v1.schedule_pb2 import Batch, Schedule


class Slot(NamedTuple):
    start: int
    end: int
    machine: str


class BatchChange(NamedTuple):
    batch: Batch
    old: Slot | None  # None for a load that the old plan did not have
    new: Slot | None  # None for a load that the new plan does not have


class OrderChange(NamedTuple):
    order: str
    old_end: int | None
    new_end: int | None


@dataclass(frozen=True)
class Changes:
    unchanged: int  # batches
    batches: list[BatchChange]  # the soonest first
    orders: list[OrderChange]  # those that end at another time, the most delayed first


def changes_between(old: Schedule, new: Schedule, timeline: Timeline) -> Changes:
    """Batches with the same lots count as the same batch, moved."""
    before, after = _by_contents(old, timeline), _by_contents(new, timeline)
    unchanged, changed = 0, []
    for lots in before | after:
        left = sorted(before[lots].keys() - after[lots].keys())
        came = sorted(after[lots].keys() - before[lots].keys())
        unchanged += len(after[lots]) - len(came)
        changed += [BatchChange(after[lots][b], a, b) for a, b in zip(left, came, strict=False)]
        changed += [BatchChange(before[lots][slot], slot, None) for slot in left[len(came) :]]
        changed += [BatchChange(after[lots][slot], None, slot) for slot in came[len(left) :]]
    changed.sort(key=lambda change: min(slot for slot in (change.old, change.new) if slot))
    orders = _order_changes(_ends(old.batches, timeline), _ends(new.batches, timeline))
    return Changes(unchanged, changed, orders)


def _by_contents(plan: Schedule, timeline: Timeline) -> dict[Contents, dict[Slot, Batch]]:
    slots: dict[Contents, dict[Slot, Batch]] = defaultdict(dict)
    for batch in plan.batches:
        slots[contents(batch)][Slot(*span(batch, timeline), batch.machine)] = batch
    return slots


def _ends(batches: Iterable[Batch], timeline: Timeline) -> dict[str, int]:
    ends: dict[str, int] = {}
    for batch in batches:
        _, end = span(batch, timeline)
        for lot in batch.lots:
            ends[lot.order] = max(end, ends.get(lot.order, end))
    return ends


def _order_changes(old: dict[str, int], new: dict[str, int]) -> list[OrderChange]:
    def delay(order: str) -> int:
        return new[order] - old[order] if order in old and order in new else 0

    orders = [order for order in old | new if old.get(order) != new.get(order)]
    orders.sort(key=delay, reverse=True)
    return [OrderChange(order, old.get(order), new.get(order)) for order in orders]
