"""How a plan that no solver has compared differs from the plan in force. Loads match by id."""

from batchline.ticks import Timeline
from batchline.v1 import replan_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline.v1.schedule_pb2 import Batch
from batchline_solver.replanning.loads import lots_of

BY_HAND = replan_pb2.Move(reason=replan_pb2.MOVE_REASON_BY_HAND, message="It was changed by hand.")
KNOCK_ON = replan_pb2.Move(reason=replan_pb2.MOVE_REASON_KNOCK_ON, message="Other loads moved.")


def batch_key(batch: Batch) -> tuple[object, ...]:
    """Equal for batches with the same machine, start and lots."""
    start = batch.start_time.ToMilliseconds() if batch.HasField("start_time") else batch.start
    return batch.machine, start, frozenset(lots_of(batch).items())


def restate_moves(
    answer: service.SolveResponse,
    explained: service.SolveResponse,
    in_force: service.SolveResponse,
    otherwise: replan_pb2.Move = BY_HAND,
) -> None:
    """Writes the answer's moves, with the causes that `explained` gives, or else `otherwise`."""
    if not answer.HasField("schedule"):
        return
    old, new = in_force.schedule.batches, answer.schedule.batches
    known: dict[object, replan_pb2.Move] = {
        batch_key(explained.schedule.batches[m.new_batch])
        if m.HasField("new_batch")
        else m.old_batch: m
        for m in explained.revision.moves
    }
    before, after = Timeline.of(in_force.instance), Timeline.of(answer.instance)

    def tick_now(tick: int) -> int:
        return after.scale.tick_up(before.scale.moment(tick))

    now, fixed = after.field_tick(answer.instance, "now", "up"), answer.instance.fixed_batches
    running = {(batch.machine, batch.start) for batch in fixed}
    indices, kept = {batch.load: at for at, batch in enumerate(old)}, {batch.load for batch in new}
    pairs: list[tuple[int, int | None, int | None]] = [
        (batch.start, indices.get(batch.load), at)
        for at, batch in enumerate(new)
        if (batch.machine, batch.start) not in running
    ]
    pairs += [
        (start, at, None)
        for at, batch in enumerate(old)
        if batch.load not in kept and ((start := tick_now(batch.start)) >= now or at in known)
    ]
    revision, pinned = replan_pb2.Revision(), {pin.batch for pin in answer.revision.pins}
    for _, was, at in sorted(pairs, key=lambda pair: pair[0]):
        revision.waiting_batches += was is not None
        key = was if at is None else batch_key(new[at])
        if was is not None and key == batch_key(old[was]):
            revision.unchanged_batches += 1
        else:
            move = known.get(key, BY_HAND if at in pinned else otherwise)
            revision.moves.add(
                old_batch=was, new_batch=at, reason=move.reason, message=move.message
            )
    ends = {report.order: tick_now(report.completion) for report in in_force.orders}
    for report in sorted(
        answer.orders, key=lambda o: ends.get(o.order, o.completion) - o.completion
    ):
        if (end := ends.get(report.order)) != report.completion:
            revision.order_moves.add(
                order=report.order, old_completion=end, completion=report.completion
            )
    for name in "moves", "order_moves", "waiting_batches", "unchanged_batches":
        answer.revision.ClearField(name)
    answer.revision.MergeFrom(revision)
