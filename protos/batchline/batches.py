"""What identifies a batch of a plan: its times and its lots."""

from batchline.ticks import Timeline
from batchline.v1.schedule_pb2 import Batch

Contents = tuple[tuple[str, int, int], ...]


def span(batch: Batch, timeline: Timeline) -> tuple[int, int]:
    """The start and end in ticks, whether the batch gives ticks, dates or both."""
    start = batch.start if batch.HasField("start") else timeline.field_tick(batch, "start", "up")
    end = batch.end if batch.HasField("end") else timeline.field_tick(batch, "end", "up")
    return start, end


def contents(batch: Batch) -> Contents:
    return tuple(sorted((lot.order, lot.step, lot.quantity) for lot in batch.lots))
