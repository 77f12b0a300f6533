"""Moves of whole batches, and of times alone. False means: undo it."""

from batchline_solver.methods.search.compiled import below, chain, compiled, edit, fraction

from .contents import recount, room_for, transfer
from .costs import set_head
from .queues import EDITED, WAITING, enqueue
from .selection import place_for
from .sequences import link, unlink
from .state import BACKWARD, FORWARD, BatchRecord, MachineRecord, OperationRecord, State
from .sublot_moves import move_alone
from .timeline import head
from .undoing import must_give_up


@compiled
def _can_run_on(batch: BatchRecord, machine: MachineRecord) -> bool:
    if batch.fixed or batch.load > machine.capacity:
        return False
    for operation in chain(batch.first):
        if operation.step.options[machine.position].lot == 0:
            return False
    return True


@compiled
def _put_beside(
    state: State, batch: BatchRecord, machine: MachineRecord, anchor: BatchRecord, side: int
) -> bool:
    unlink(state, batch)
    if anchor:
        set_head(state, batch, head(anchor, state.way), batch.end - batch.start, state.way)
    link(state, batch, machine, anchor, side)
    enqueue(state.changed, batch, EDITED)
    return recount(state, batch)


@compiled
def move_batches(state: State, operation: OperationRecord) -> bool:
    """The operation's batch, and at times a few of its neighbours, go elsewhere in the stage."""
    chance, batch = state.chance, operation.batch
    machine, anchor, side = place_for(state, operation, fraction(chance) < 0.5)
    for moved in range(1 if fraction(chance) < 0.7 else 2 + below(chance, 4)):
        if not batch or batch == anchor or not _can_run_on(batch, machine):
            return moved > 0
        following = batch.neighbour[side]
        if not _put_beside(state, batch, machine, anchor, side):
            return False
        anchor, batch = batch, following
    return True


@compiled
def swap_batches(state: State, operation: OperationRecord) -> bool:
    machine, other, _ = place_for(state, operation, fraction(state.chance) < 0.3)
    batch = operation.batch
    home, before = batch.machine, batch.neighbour[BACKWARD]
    if not other or other == batch:
        return False
    if not (_can_run_on(batch, machine) and _can_run_on(other, home)):
        return False
    if before == other:
        return _put_beside(state, batch, machine, other, BACKWARD)
    fits = _put_beside(state, batch, machine, other, FORWARD)
    return fits and _put_beside(state, other, home, before, FORWARD)


@compiled
def regroup(state: State, operation: OperationRecord) -> bool:
    """Merges the operation's batch into another as far as it fits, or splits it in two."""
    chance, source, share = state.chance, operation.batch, 1.0
    machine, target, side = place_for(state, operation, True)
    if fraction(chance) < 0.3:
        if fraction(chance) < 0.5:
            machine, target = source.machine, source
        if not source.first.next or not move_alone(state, operation, machine, target, side):
            return False
        target, share = operation.batch, 0.5
    elif not target or target == source or room_for(operation, target) == 0:
        return False
    for member in chain(source.first):
        if must_give_up(state):
            break
        if room_for(member, target) >= member.sublot.quantity and fraction(chance) < share:
            transfer(state, member, target)
    return True


@compiled
def retime(state: State, operation: OperationRecord) -> bool:
    """Changes what backward timing works from: an order's target, or the end of the plan."""
    chance, order = state.chance, operation.sublot.order
    change = int((fraction(chance) - 0.5) * 2 * fraction(chance) * (2 + 2 * state.typical_length))
    if state.weights.makespan and fraction(chance) < 0.5:
        edit(state, state).ceiling += change
        for machine in state.machines:
            enqueue(state.changed, machine.outermost[FORWARD], WAITING)
        return True
    target = order.goal if fraction(chance) < 0.7 else order.due
    if fraction(chance) < 0.5:
        target = max(order.goal, min(order.target + change, order.deadline))
    if target == order.target:
        return False
    edit(state, order).target = target
    for sublot in chain(order.first_sublot):
        enqueue(state.changed, sublot.outermost[FORWARD].batch, WAITING)
    return True
