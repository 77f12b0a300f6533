"""Making, splitting and merging sublots. None of it changes what any batch holds."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain, edit

from .contents import put_in, take_out
from .state import (
    BACKWARD,
    FORWARD,
    NEVER,
    NO_OPERATION,
    NO_SUBLOT,
    OperationRecord,
    OrderRecord,
    State,
    SublotRecord,
)
from .stores import restock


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
    """A sublot that is in no batch and not yet in its order's list; none if the pools are empty."""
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
        changed.sublot, changed.step, changed.last_turn = sublot, step, -NEVER
        changed.on_route[BACKWARD], changed.on_route[FORWARD] = last, NO_OPERATION
        if last:
            edit(state, last).on_route[FORWARD] = operation
        else:
            edit(state, sublot).outermost[BACKWARD] = operation
        last = operation
    edit(state, sublot).outermost[FORWARD] = last
    return sublot


@compiled
def operation_at(sublot: SublotRecord, position: int) -> OperationRecord:
    """The sublot's operation at this step of its route."""
    operation = sublot.outermost[BACKWARD]
    for _ in range(position):
        operation = operation.on_route[FORWARD]
    return operation


@compiled
def _restock_all(state: State, sublot: SublotRecord) -> None:
    operation = sublot.outermost[BACKWARD] if state.has_stores else NO_OPERATION
    while operation:
        restock(state, operation)
        operation = operation.on_route[FORWARD]


@compiled
def split(state: State, sublot: SublotRecord, keep: int) -> bool:
    """Moves all but `keep` parts to a new sublot, next in the order's list, in the same batches."""
    duplicate = new_sublot(state, sublot.order, sublot.quantity - keep)
    if not duplicate:
        return False
    state.terms.splits += 1
    edit(state, sublot).quantity = keep
    edit(state, duplicate).next = sublot.next
    edit(state, sublot).next = duplicate
    operation, copy = sublot.outermost[BACKWARD], duplicate.outermost[BACKWARD]
    while operation:
        if operation.batch:
            put_in(state, copy, operation.batch)
        operation, copy = operation.on_route[FORWARD], copy.on_route[FORWARD]
    _restock_all(state, sublot)
    _restock_all(state, duplicate)
    return True


@compiled
def share_all_batches(sublot: SublotRecord, other: SublotRecord) -> bool:
    """Whether two different sublots of one order are in the same batch at every step."""
    if sublot == other or sublot.order != other.order:
        return False
    mine, theirs = sublot.outermost[FORWARD], other.outermost[FORWARD]
    while mine and mine.batch == theirs.batch:
        mine, theirs = mine.on_route[BACKWARD], theirs.on_route[BACKWARD]
    return not mine


@compiled
def merge(state: State, sublot: SublotRecord, duplicate: SublotRecord) -> None:
    """Gives a sublot the parts of one that shares all its batches, which returns to the pool."""
    order, operation = duplicate.order, duplicate.outermost[BACKWARD]
    while operation:
        if operation.batch:
            take_out(state, operation)
            restock(state, operation)
        edit(state, operation).sublot = NO_SUBLOT
        edit(state, operation).next = state.spare_operation
        edit(state, state).spare_operation = operation
        operation = operation.on_route[FORWARD]
    edit(state, state).spare_operations += len(order.route)
    edit(state, sublot).quantity += duplicate.quantity
    _restock_all(state, sublot)
    state.terms.splits -= 1
    if order.first_sublot == duplicate:
        edit(state, order).first_sublot = duplicate.next
    else:
        before = order.first_sublot
        while before.next != duplicate:
            before = before.next
        edit(state, before).next = duplicate.next
    edit(state, duplicate).next = state.spare_sublot
    edit(state, state).spare_sublot = duplicate


@compiled
def merge_if_duplicate(state: State, sublot: SublotRecord) -> None:
    """Merges a sublot with one that shares all its batches, if there is one."""
    if sublot.order.first_sublot.next:
        for other in chain(sublot.outermost[FORWARD].batch.first):
            if share_all_batches(sublot, other.sublot):
                merge(state, sublot, other.sublot)
                return
