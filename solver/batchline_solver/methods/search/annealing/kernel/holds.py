"""Tools that parts hold across steps. A hold is booked while both its edges have batches.

Holding more than there is has a price. Placing and pulling try not to.
"""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain

from .levels import clear_from, level_at, take
from .state import NEVER, BatchRecord, HoldEdge, OperationRecord, State, SublotRecord
from .timeline import head, tail


@compiled
def far_batch(operation: OperationRecord, edge: HoldEdge) -> BatchRecord:
    """The batch at the hold's other edge."""
    for _ in range(edge.steps):
        operation = operation.on_route[edge.side]
    return operation.batch


@compiled
def book_holds(state: State, operation: OperationRecord, sign: int) -> None:
    """Books the holds that begin or end at this operation, or with a sign of -1 releases them."""
    for edge in operation.step.hold_edges:
        far = far_batch(operation, edge)
        if far and (edge.steps or edge.side > 0):
            first, last = (operation.batch, far) if edge.side > 0 else (far, operation.batch)
            quantity = sign * edge.quantity * operation.sublot.quantity
            take(state, edge.resource, first.start, last.end, quantity, first.is_fact)


@compiled
def move_holds(state: State, batch: BatchRecord, start: int, end: int) -> None:
    """Moves the edges of the holds at a planned batch, which is about to get these times."""
    for operation in chain(batch.first):
        for edge in operation.step.hold_edges:
            far, quantity = far_batch(operation, edge), edge.quantity * operation.sublot.quantity
            if far and edge.side > 0:
                take(state, edge.resource, start, batch.start, quantity, False)
            elif far:
                take(state, edge.resource, batch.end, end, quantity, far.is_fact)


@compiled
def pull_limit(state: State, batch: BatchRecord, wanted: int, old: int, direction: int) -> int:
    """How far back towards `wanted` the batch's head can go before its parts lack a tool."""
    for operation in chain(batch.first):
        for edge in operation.step.hold_edges:
            if edge.side == direction:
                edge.resource.wanted += edge.quantity * operation.sublot.quantity
    for operation in chain(batch.first):
        for edge in operation.step.hold_edges:
            quantity, edge.resource.wanted = edge.resource.wanted, 0
            if quantity:
                far = far_batch(operation, edge)
                is_fact = direction < 0 and bool(far) and far.is_fact
                wanted = clear_from(
                    state, edge.resource, (wanted, old), quantity, is_fact, direction
                )
    return min(wanted, old)


@compiled
def tools_free_from(state: State, operation: OperationRecord, ready: int) -> int:
    """The first head at which the sublot could take its tools, if it held them only briefly."""
    direction, before = state.direction, -NEVER
    while before < ready < NEVER:
        before = ready
        for edge in operation.step.hold_edges:
            if edge.side == direction:
                far = far_batch(operation, edge)
                quantity = edge.quantity * operation.sublot.quantity
                until = tail(far, direction) if far else ready + edge.least_length
                is_fact = direction < 0 and bool(far) and far.is_fact
                span = ready, until
                clear = clear_from(state, edge.resource, span, quantity, is_fact, direction)
                ready = min(clear, NEVER)
    return ready


@compiled
def parts_with_tools(state: State, operation: OperationRecord, ready: int) -> int:
    """How many of the sublot's parts could take their tools at this head."""
    parts = operation.sublot.quantity
    for edge in operation.step.hold_edges:
        if edge.side == state.direction:
            length = edge.least_length
            start = ready if state.direction > 0 else -ready - length
            level = level_at(state, edge.resource, start)
            while level.tick < start + length:
                parts = min(parts, level.free // edge.quantity)
                level = level.next
    return parts


@compiled
def end_of_shortage(state: State, sublot: SublotRecord) -> int:
    """The head after the last time at which a tool is overdrawn while the sublot holds it."""
    direction, end = state.direction, -NEVER
    operation = sublot.outermost[-direction]
    while operation:
        for edge in operation.step.hold_edges:
            if edge.side == direction and not operation.batch.fixed:
                span = head(operation.batch, direction), tail(far_batch(operation, edge), direction)
                clear = clear_from(state, edge.resource, span, 0, True, direction)
                end = max(end, clear if clear > span[0] else -NEVER)
        operation = operation.on_route[direction]
    return min(end, NEVER)
