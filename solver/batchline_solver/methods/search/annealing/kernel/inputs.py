"""The precedences between orders: from the last step of an input to the step that needs it."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain

from .queues import WAITING, enqueue
from .state import (
    BACKWARD,
    FORWARD,
    NEVER,
    NO_BATCH,
    BatchRecord,
    Link,
    OperationRecord,
    Queue,
    State,
    SublotRecord,
)
from .timeline import tail


@compiled
def _applies(operation: OperationRecord, link: Link, side: int) -> bool:
    return not operation.on_route[FORWARD] if side > 0 else link.step == operation.step.position


@compiled
def _batch_across(state: State, sublot: SublotRecord, link: Link, side: int) -> BatchRecord:
    """That of one of the other order's sublots. None if the parts did the step before the plan."""
    operation = sublot.outermost[-side]
    for _ in range(link.step if side > 0 else 0):
        operation = operation.on_route[FORWARD]
    batch = operation.batch
    return NO_BATCH if batch and batch.machine == state.no_machine else batch


@compiled
def linked_head(
    state: State, operation: OperationRecord, direction: int
) -> tuple[int, BatchRecord]:
    """The least head that inputs allow the operation, or backward consumers; and who sets it."""
    order, ready, last = operation.sublot.order, -NEVER, NO_BATCH
    is_fact = bool(operation.batch) and operation.batch.is_fact
    for link in order.inputs if direction > 0 else order.consumers:
        if _applies(operation, link, -direction):
            for sublot in chain(link.order.first_sublot):
                batch = _batch_across(state, sublot, link, -direction)
                if batch and not (is_fact and batch.is_fact):
                    allowed = tail(batch, direction) + link.wait
                    ready, last = (allowed, batch) if allowed > ready else (ready, last)
                state.work += 1
    return ready, last


@compiled
def enqueue_linked(state: State, operation: OperationRecord, side: int, queue: Queue) -> None:
    """Queues the batches that the operation feeds; or on the side BACKWARD, that feed it."""
    order = operation.sublot.order
    for link in order.inputs if side == BACKWARD else order.consumers:
        if _applies(operation, link, side):
            for sublot in chain(link.order.first_sublot):
                enqueue(queue, _batch_across(state, sublot, link, side), WAITING)
