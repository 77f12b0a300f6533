"""Finds the places for a new batch at which blocked machines would wait for each other for ever.

The plan's times obey its precedences, so only the batches between two others in time can lie on a
path from one to the other. That keeps each search short.
"""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain

from .blocking import blocked_until
from .state import BACKWARD, FORWARD, NO_BATCH, BatchRecord, OperationRecord, State


@compiled
def _reach(
    state: State, batch: BatchRecord, takes_time: bool, last: int, stack: BatchRecord
) -> BatchRecord:
    """Puts the batch on the stack, unless it starts too late or was reached in as long a way."""
    mark = state.searches + takes_time
    if not batch or batch.start > last or batch.last_search >= mark:
        return stack
    batch.last_search = mark
    if batch.is_stacked:
        return stack
    batch.is_stacked, batch.next_stacked = True, stack
    return batch


@compiled
def _delays(state: State, source: BatchRecord, target: BatchRecord, takes_time: bool) -> bool:
    """Whether the target waits for the source, on a path that takes time or is said to."""
    if not (source and target):
        return False
    state.searches += 2
    last, stack = target.start, _reach(state, source, takes_time, target.start, NO_BATCH)
    while stack:
        batch, stack = stack, stack.next_stacked
        batch.is_stacked = False
        if target.last_search > state.searches:
            continue
        stack = _reach(state, batch.neighbour[FORWARD], True, last, stack)
        for operation in chain(batch.first):
            before, after = operation.on_route[BACKWARD], operation.on_route[FORWARD]
            if after:
                stack = _reach(state, after.batch, True, last, stack)
            if before and before.step.blocks and before.batch:
                blocked = before.batch.neighbour[FORWARD]
                is_long = batch.last_search > state.searches or (
                    bool(blocked) and blocked.setup > 0
                )
                stack = _reach(state, blocked, is_long, last, stack)
        state.work += 1
    return target.last_search > state.searches


@compiled
def would_deadlock(
    state: State, operation: OperationRecord, gap: tuple[BatchRecord, BatchRecord]
) -> bool:
    """Whether a batch for the operation, between a batch behind and one ahead, closes a cycle."""
    before, after = gap if state.direction > 0 else (gap[1], gap[0])
    last = blocked_until(state, before, FORWARD)[1] if before else NO_BATCH
    previous, following = operation.on_route[BACKWARD], operation.on_route[FORWARD]
    if previous and previous.batch:
        blocked = previous.batch.neighbour[FORWARD] if previous.step.blocks else NO_BATCH
        if _delays(state, after, previous.batch, True):
            return True
        if before != previous.batch and _delays(state, blocked, last if last else before, not last):
            return True
    if following and following.batch:
        if _delays(state, following.batch, last if last else before, True):
            return True
        return (
            operation.step.blocks
            and after != following.batch
            and _delays(state, after, following.batch, False)
        )
    return False
