"""Making, splitting and joining sublots. None of it changes what any batch holds."""

from batchline_solver.methods.search.compiled import chain, compiled, edit

from .contents import put_in, take_out
from .state import (
    BACKWARD,
    FORWARD,
    NO_OPERATION,
    NO_SUBLOT,
    OperationRecord,
    OrderRecord,
    State,
    SublotRecord,
)


@compiled
def _new_operation(state: State) -> OperationRecord:
    operation = state.spare_operation
    if operation:
        edit(state, state).spare_operation = operation.next
        edit(state, operation).next = NO_OPERATION
        return operation
    edit(state, state).operations_used += 1
    return state.operations[state.operations_used - 1]


@compiled
def new_sublot(state: State, order: OrderRecord, quantity: int) -> SublotRecord:
    """In no batch, and not yet listed with its order. None if the pools are used up."""
    sublot = state.spare_sublot
    if state.spare_operations < len(order.route):
        return NO_SUBLOT
    if sublot:
        edit(state, state).spare_sublot = sublot.next
    elif state.sublots_used < len(state.sublots):
        sublot = state.sublots[state.sublots_used]
        edit(state, state).sublots_used += 1
    else:
        return NO_SUBLOT
    edit(state, state).spare_operations -= len(order.route)
    edit(state, sublot).order = order
    edit(state, sublot).quantity = quantity
    last = NO_OPERATION
    for step in order.route:
        operation = _new_operation(state)
        changed = edit(state, operation)
        changed.sublot, changed.step = sublot, step
        changed.along[BACKWARD], changed.along[FORWARD] = last, NO_OPERATION
        if last:
            edit(state, last).along[FORWARD] = operation
        else:
            edit(state, sublot).outermost[BACKWARD] = operation
        last = operation
    edit(state, sublot).outermost[FORWARD] = last
    return sublot


@compiled
def operation_at(sublot: SublotRecord, position: int) -> OperationRecord:
    operation = sublot.outermost[BACKWARD]
    for _ in range(position):
        operation = operation.along[FORWARD]
    return operation


@compiled
def split(state: State, sublot: SublotRecord, keep: int) -> bool:
    """Moves all but `keep` parts to a new sublot, next in the order's list, in the same batches."""
    twin = new_sublot(state, sublot.order, sublot.quantity - keep)
    if not twin:
        return False
    state.terms.splits += 1
    edit(state, sublot).quantity = keep
    edit(state, twin).next = sublot.next
    edit(state, sublot).next = twin
    operation, copy = sublot.outermost[BACKWARD], twin.outermost[BACKWARD]
    while operation:
        if operation.batch:
            put_in(state, copy, operation.batch)
        operation, copy = operation.along[FORWARD], copy.along[FORWARD]
    return True


@compiled
def are_twins(sublot: SublotRecord, other: SublotRecord) -> bool:
    if sublot == other or sublot.order != other.order:
        return False
    mine, theirs = sublot.outermost[FORWARD], other.outermost[FORWARD]
    while mine and mine.batch == theirs.batch:
        mine, theirs = mine.along[BACKWARD], theirs.along[BACKWARD]
    return not mine


@compiled
def absorb(state: State, sublot: SublotRecord, twin: SublotRecord) -> None:
    order, operation = twin.order, twin.outermost[BACKWARD]
    while operation:
        if operation.batch:
            take_out(state, operation)
        edit(state, operation).sublot = NO_SUBLOT
        edit(state, operation).next = state.spare_operation
        edit(state, state).spare_operation = operation
        operation = operation.along[FORWARD]
    edit(state, state).spare_operations += len(order.route)
    edit(state, sublot).quantity += twin.quantity
    state.terms.splits -= 1
    if order.first_sublot == twin:
        edit(state, order).first_sublot = twin.next
    else:
        before = order.first_sublot
        while before.next != twin:
            before = before.next
        edit(state, before).next = twin.next
    edit(state, twin).next = state.spare_sublot
    edit(state, state).spare_sublot = twin


@compiled
def absorb_twin(state: State, sublot: SublotRecord) -> None:
    """Joins a sublot with one that takes the same batches, if there is one."""
    if sublot.order.first_sublot.next:
        for other in chain(sublot.outermost[FORWARD].batch.first):
            if are_twins(sublot, other.sublot):
                absorb(state, sublot, other.sublot)
                return
