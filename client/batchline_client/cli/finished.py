"""Adds finished batches to a replan's answer, for programs that were written for release 1."""

from collections.abc import Iterator
from copy import deepcopy

from batchline.batches import span
from batchline.ticks import Timeline
from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_client.replanning import not_replaced, without_orders


def with_finished(answer: SolveResponse, instance: Instance, update: pb.Update) -> SolveResponse:
    """A copy that also has the finished lots of the instance's orders, as planned or reported."""
    if not answer.HasField("schedule"):
        return answer
    timeline, whole = Timeline.of(instance), deepcopy(answer)
    batches = [*answer.schedule.batches, *_finished(answer, instance, update, timeline)]
    machines = [machine.id for stage in instance.stages for machine in stage.machines]
    rank = {name: index for index, name in enumerate(machines)}
    order = sorted(
        range(len(batches)),
        key=lambda at: (rank.get(batches[at].machine, len(rank)), batches[at].start),
    )
    whole.schedule.ClearField("batches")
    whole.schedule.batches.extend(batches[at] for at in order)
    new_index = {at: index for index, at in enumerate(order)}
    for move in (move for move in whole.revision.moves if move.HasField("new_batch")):
        move.new_batch = new_index[move.new_batch]
    for pin in whole.revision.pins:
        pin.batch = new_index[pin.batch]
    return whole


def _finished(
    answer: SolveResponse, instance: Instance, update: pb.Update, timeline: Timeline
) -> Iterator[Batch]:
    actuals = {actual.batch: actual for actual in update.actuals}
    waiting = {move.old_batch for move in answer.revision.moves if move.HasField("old_batch")}
    planned = [
        _as_reported(batch, actuals.get(index, pb.Actual()), update.now, timeline)
        for index, batch in enumerate(update.plan.batches)
        if index not in waiting
    ]
    _convert_quantities(planned, instance, update)
    named = {lot.order for batch in (*planned, *instance.fixed_batches) for lot in batch.lots}
    gone = named - {order.id for order in instance.orders}
    # A fixed batch that the plan has as it is says nothing new, and may since have been lost.
    known = {(batch.machine, span(batch, timeline)) for batch in update.plan.batches}
    facts = [
        _as_reported(batch, pb.Actual(), update.now, timeline)
        for batch in without_orders(instance.fixed_batches, gone)
        if (batch.machine, span(batch, timeline)) not in known
    ]
    # A load that is still running may have been planned to have ended.
    taken = {(batch.machine, batch.start) for batch in answer.schedule.batches}
    for batch in (*facts, *not_replaced(without_orders(planned, gone), facts, timeline)):
        if batch.lots and batch.end <= update.now and (batch.machine, batch.start) not in taken:
            yield batch


def _as_reported(batch: Batch, actual: pb.Actual, now: int, timeline: Timeline) -> Batch:
    """Without lots, if it did not end well."""
    start, end = span(batch, timeline)
    length = end - start
    if actual.HasField("start") or actual.HasField("start_time"):
        start = timeline.field_tick(actual, "start", "up")
    if actual.HasField("end") or actual.HasField("end_time"):
        end = timeline.field_tick(actual, "end", "up")
    else:
        end = min(start + length, now) if actual.state == pb.BATCH_STATE_DONE else start + length
    start = start if start <= end else end - length
    ran = Batch(machine=actual.machine or batch.machine, start=start, end=end, setup=batch.setup)
    if actual.state in (pb.BATCH_STATE_UNSPECIFIED, pb.BATCH_STATE_DONE):
        ran.lots.extend(batch.lots)
    if timeline.has_clock:
        ran.start_time.CopyFrom(timeline.timestamp(start))
        ran.end_time.CopyFrom(timeline.timestamp(end))
    return ran


def _convert_quantities(batches: list[Batch], instance: Instance, update: pb.Update) -> None:
    """From the old plan's decimals to today's."""
    today = {item.id: item.quantity_unit.decimals for item in instance.items}
    then = {order.order: order for order in update.plan.basis.orders if order.item in today}
    for lot in (lot for batch in batches for lot in batch.lots if lot.order in then):
        order = then[lot.order]
        quantity = -(-lot.quantity * 10 ** today[order.item] // 10**order.decimals)
        lot.quantity = min(quantity, 2**31 - 1)
