"""The storage after a stage, booked as a resource. Using more than there is has a price.

Parts hold it from the next setup on their machine until their next step. `blocking` keeps them
within it by moving one of those two.
"""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain, edit

from .levels import take
from .state import BACKWARD, FORWARD, NEVER, NO_ORDER, BatchRecord, OperationRecord, State


@compiled
def put_out(state: State, batch: BatchRecord) -> int:
    """When the batch's parts must leave its machine."""
    if batch.machine == state.no_machine:
        return batch.end
    after = batch.neighbour[FORWARD]
    return max(batch.end, after.start - after.setup) if after else NEVER


@compiled
def puts_out_as_fact(state: State, batch: BatchRecord) -> bool:
    """Whether its parts are in progress, or one fixed batch puts them out of another."""
    after = batch.neighbour[FORWARD]
    return batch.is_fact and (batch.machine == state.no_machine or (bool(after) and after.is_fact))


@compiled
def is_waiting(state: State, operation: OperationRecord) -> bool:
    """Whether the operation's parts wait where storage is limited, between two known batches."""
    if not (operation and operation.step.store and operation.batch):
        return False
    following = operation.on_route[FORWARD].batch
    return bool(following) and following.machine != state.no_machine


@compiled
def _book(state: State, operation: OperationRecord) -> None:
    step, since, until, room, is_fact = operation.step, 0, 0, 0, False
    if is_waiting(state, operation):
        goes_on = operation.on_route[FORWARD].batch.start
        since, until = put_out(state, operation.batch), max(goes_on, operation.last_turn)
        room = operation.sublot.quantity * step.size
        is_fact = puts_out_as_fact(state, operation.batch)
        if step.blocks and not is_fact:  # propagation holds the machine for them
            since = max(since, goes_on)
    if since >= until:
        since, until, room, is_fact = 0, 0, 0, False
    old_since, old_until, old_room = (
        operation.stored_from,
        operation.stored_until,
        operation.stored_room,
    )
    if room == old_room and is_fact == operation.stored_as_fact:
        if since == old_since and until == old_until:
            return
        take(state, step.store, since, old_since, room, is_fact)
        take(state, step.store, old_until, until, room, is_fact)
    else:
        take(state, step.store, old_since, old_until, -old_room, operation.stored_as_fact)
        take(state, step.store, since, until, room, is_fact)
    changed = edit(state, operation)
    changed.stored_from, changed.stored_until = since, until
    changed.stored_room, changed.stored_as_fact = room, is_fact


@compiled
def restock(state: State, operation: OperationRecord) -> None:
    """Books anew what the operation's parts take of its store. The operation may be none."""
    if not (operation and operation.step.store):
        return
    _book(state, operation)
    order = operation.sublot.order
    may_overtake = bool(order.first_sublot.next) or operation.last_turn > -NEVER
    if may_overtake and operation.step.may_overtake and not order.is_unpaired:
        order.is_unpaired, order.next_unpaired = True, state.first_unpaired
        state.first_unpaired = order


@compiled
def restock_leaving(state: State, batch: BatchRecord) -> None:
    """Books anew for the parts that leave the batch, which may be none."""
    if batch and batch.machine.limits_storage:
        for operation in chain(batch.first):
            restock(state, operation)


@compiled
def restock_around(state: State, batch: BatchRecord) -> None:
    """Books anew for all the parts whose wait depends on the batch's times."""
    if batch.machine:
        restock_leaving(state, batch.neighbour[BACKWARD])
    for operation in chain(batch.first):
        restock(state, operation.on_route[BACKWARD])
        restock(state, operation)


@compiled
def _leaves_before(state: State, one: BatchRecord, other: BatchRecord) -> bool:
    if (one.machine == state.no_machine) != (other.machine == state.no_machine):
        return one.machine == state.no_machine
    return (one.end, one.machine.position) < (other.end, other.machine.position)


@compiled
def _last_turn(state: State, operation: OperationRecord) -> int:
    """The last start of the next step among the order's parts that leave this one sooner."""
    last = -NEVER
    for sublot in chain(operation.sublot.order.first_sublot):
        other = sublot.outermost[BACKWARD]
        while other.step != operation.step:
            other = other.on_route[FORWARD]
        if is_waiting(state, other) and _leaves_before(state, other.batch, operation.batch):
            last = max(last, other.on_route[FORWARD].batch.start)
    state.work += 1
    return last if last > operation.on_route[FORWARD].batch.start else -NEVER


@compiled
def pair_parts(state: State) -> None:
    """Makes the bookings cover first in, first out, for the orders whose waits have changed.

    Sublots may overtake each other, and parts may not. No part goes on later than its own sublot
    and all that left the step before it, so storage is booked until then.
    """
    while state.first_unpaired:
        order = state.first_unpaired
        state.first_unpaired, order.next_unpaired = order.next_unpaired, NO_ORDER
        order.is_unpaired = False
        for sublot in chain(order.first_sublot):
            operation = sublot.outermost[BACKWARD]
            while operation:
                if operation.step.may_overtake:
                    turn = _last_turn(state, operation) if is_waiting(state, operation) else -NEVER
                    if turn != operation.last_turn:
                        edit(state, operation).last_turn = turn
                        _book(state, operation)
                operation = operation.on_route[FORWARD]
