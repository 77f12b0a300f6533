"""Moves of whole batches, and of times alone. One that returns False must be undone."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import randrange, uniform
from batchline_solver.methods.search.records import chain, edit

from .contents import recount, room_for, transfer
from .costs import set_head
from .params import SMALL_MOVES
from .queues import EDITED, WAITING, enqueue
from .selection import place_for
from .sequences import link, unlink
from .state import BACKWARD, FORWARD, BatchRecord, MachineRecord, OperationRecord, State
from .sublot_moves import move_alone
from .timeline import head
from .undoing import exceeds_work_limit


@compiled
def can_run_on(batch: BatchRecord, machine: MachineRecord) -> bool:
    """Whether the batch may go to the machine, as far as a quick look shows."""
    if batch.fixed or batch.load > machine.capacity:
        return False
    for operation in chain(batch.first):
        if operation.step.options[machine.position].lot == 0:
            return False
    return True


@compiled
def put_beside(
    state: State, batch: BatchRecord, machine: MachineRecord, anchor: BatchRecord, side: int
) -> bool:
    """Moves the batch next to the anchor. False if it cannot run there."""
    unlink(state, batch)
    if anchor:
        set_head(state, batch, head(anchor, state.direction), batch.length, state.direction)
    link(state, batch, machine, anchor, side)
    enqueue(state.changed, batch, EDITED)
    return recount(state, batch)


@compiled
def move_batches(state: State, operation: OperationRecord) -> bool:
    """The operation's batch, and at times a few of its neighbours, go elsewhere in the stage."""
    rng, batch = state.rng, operation.batch
    machine, anchor, side = place_for(state, operation, uniform(rng) < 0.5)
    is_single = uniform(rng) < SMALL_MOVES.single_batch_rate
    for moved in range(1 if is_single else 2 + randrange(rng, SMALL_MOVES.extra_batches)):
        if not batch or batch == anchor or not can_run_on(batch, machine):
            return moved > 0
        following = batch.neighbour[side]
        if not put_beside(state, batch, machine, anchor, side):
            return False
        anchor, batch = batch, following
    return True


@compiled
def swap_batches(state: State, operation: OperationRecord) -> bool:
    """The operation's batch changes places with another of the stage."""
    same_recipe = uniform(state.rng) < SMALL_MOVES.swap_same_recipe_rate
    machine, other, _ = place_for(state, operation, same_recipe)
    batch = operation.batch
    home, before = batch.machine, batch.neighbour[BACKWARD]
    if not other or other == batch:
        return False
    if not (can_run_on(batch, machine) and can_run_on(other, home)):
        return False
    if before == other:
        return put_beside(state, batch, machine, other, BACKWARD)
    fits = put_beside(state, batch, machine, other, FORWARD)
    return fits and put_beside(state, other, home, before, FORWARD)


@compiled
def regroup(state: State, operation: OperationRecord) -> bool:
    """Merges the operation's batch into another as far as it fits, or splits it in two."""
    rng, source, share = state.rng, operation.batch, 1.0
    machine, target, side = place_for(state, operation, True)
    if uniform(rng) < SMALL_MOVES.split_batch_rate:
        if uniform(rng) < 0.5:
            machine, target = source.machine, source
        if not source.first.next or not move_alone(state, operation, machine, target, side):
            return False
        target, share = operation.batch, 0.5
    elif not target or target == source or room_for(operation, target) == 0:
        return False
    for member in chain(source.first):
        if exceeds_work_limit(state):
            break
        if room_for(member, target) >= member.sublot.quantity and uniform(rng) < share:
            transfer(state, member, target)
    return True


@compiled
def retime(state: State, operation: OperationRecord) -> bool:
    """Changes what backward timing works from: an order's target, or the end of the plan."""
    rng, order = state.rng, operation.sublot.order
    change = int((uniform(rng) - 0.5) * 2 * uniform(rng) * (2 + 2 * state.typical_length))
    if state.weights.makespan and uniform(rng) < 0.5:
        edit(state, state).latest_end += change
        for machine in state.machines:
            enqueue(state.changed, machine.outermost[FORWARD], WAITING)
        return True
    target = order.best_end if uniform(rng) < SMALL_MOVES.goal_rate else order.due
    if uniform(rng) < 0.5:
        target = max(order.best_end, min(order.target + change, order.deadline))
    if target == order.target:
        return False
    edit(state, order).target = target
    for sublot in chain(order.first_sublot):
        enqueue(state.changed, sublot.outermost[FORWARD].batch, WAITING)
    return True
