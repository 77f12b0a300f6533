"""Keeps parts within the storage. Forward their machine waits; backward their next step is sooner.

Both are one rule in the search's direction. A wait in storage then has a *near* end, which a push
shortens, and a *far* end. Forward the near end is the next setup, and backward the next step.
"""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain

from .levels import clear_from, level_at
from .params import INSERTION
from .queues import WAITING, enqueue
from .state import BACKWARD, FORWARD, NEVER, NO_BATCH, BatchRecord, OperationRecord, Queue, State
from .stores import is_waiting, puts_out_as_fact


@compiled
def _waiting(operation: OperationRecord, direction: int) -> OperationRecord:
    return operation if direction > 0 else operation.on_route[BACKWARD]


@compiled
def _far_end(state: State, waiting: OperationRecord, direction: int) -> tuple[int, BatchRecord]:
    """The far end of a wait, and the batch that sets it. It is -NEVER if there is no wait."""
    if not is_waiting(state, waiting):
        return -NEVER, NO_BATCH
    if direction > 0:
        following = waiting.on_route[FORWARD].batch
        return following.start, following
    if waiting.batch.machine == state.no_machine:
        return -waiting.batch.end, NO_BATCH
    after = waiting.batch.neighbour[FORWARD]
    return (after.setup - after.start, after) if after else (-NEVER, NO_BATCH)


@compiled
def holder_for(batch: BatchRecord, direction: int) -> BatchRecord:
    """The batch that lists the waits whose near end is this one's setup, or backward its start."""
    if direction < 0:
        return batch
    return batch.neighbour[BACKWARD] if batch.machine.limits_storage else NO_BATCH


@compiled
def blocked_until(state: State, holder: BatchRecord, direction: int) -> tuple[int, BatchRecord]:
    """The least near end for the holder's parts that fit no storage, and the batch that sets it."""
    near, cause = -NEVER, NO_BATCH
    for operation in chain(holder.first):
        waiting = _waiting(operation, direction)
        if waiting and waiting.step.blocks:
            far, other = _far_end(state, waiting, direction)
            if far > near and not puts_out_as_fact(state, waiting.batch):
                near, cause = far, other
    return near, cause


@compiled
def _room_wanted(
    state: State, holder: BatchRecord, own: OperationRecord, far: int, direction: int
) -> int:
    """What the holder's parts take of the same store, if their waits reach at least as far."""
    room = 0
    for operation in chain(holder.first):
        waiting = _waiting(operation, direction)
        if (
            waiting
            and waiting.step.store == own.step.store
            and _far_end(state, waiting, direction)[0] >= far
        ):
            room += waiting.sublot.quantity * waiting.step.size
    state.work += 1
    return room


@compiled
def stored_from(state: State, holder: BatchRecord, wanted: int, old: int, direction: int) -> int:
    """The first near end from `wanted` on for which there is room. `old` is the one booked."""
    for operation in chain(holder.first):
        waiting = _waiting(operation, direction)
        far = _far_end(state, waiting, direction)[0]
        if far <= wanted:
            continue
        store, is_fact = (
            waiting.step.store,
            direction < 0 and puts_out_as_fact(state, waiting.batch),
        )
        if waiting.step.blocks and not is_fact:
            continue
        if wanted < old:
            room, until = _room_wanted(state, holder, waiting, far, direction), min(far, old)
            wanted = min(clear_from(state, store, (wanted, until), room, is_fact, direction), until)
        if state.terms.overuse:
            since = max(wanted, old)
            clear = clear_from(state, store, (since, far), 0, True, direction)
            wanted = min(clear, far) if clear > since else wanted
    return wanted


@compiled
def room_until(state: State, operation: OperationRecord, since: int, until: int) -> int:
    """How long the sublot could wait after this operation, if it is put out at the first tick."""
    step = operation.step
    if step.blocks or since >= until:
        return min(since, until)
    level = level_at(state, step.store, since)
    for _ in range(INSERTION.storage_levels):
        if level.tick >= until:
            break
        if level.free < operation.sublot.quantity * step.size:
            return max(since, level.tick)
        level = level.next
    return until


@compiled
def enqueue_far_sides(
    state: State, batch: BatchRecord, side: int, queue: Queue, edited: bool
) -> None:
    """Queues the batches at the near ends of the waits whose far end this one sets, on that side.

    Unless it is `edited`, only those that are blocked now are queued.
    """
    holder = holder_for(batch, -side)
    if not holder:
        return
    for operation in chain(holder.first):
        waiting = _waiting(operation, -side)
        if waiting and (edited or waiting.step.blocks) and is_waiting(state, waiting):
            after, following = waiting.batch.neighbour[FORWARD], waiting.on_route[FORWARD].batch
            is_put_out = bool(after) and after.start - after.setup < following.start
            if waiting.step.blocks:
                if edited or (is_put_out and not puts_out_as_fact(state, waiting.batch)):
                    enqueue(queue, after if side > 0 else following, WAITING)
            else:
                enqueue(queue, after if side > 0 else following, WAITING)
