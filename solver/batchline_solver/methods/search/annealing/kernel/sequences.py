"""Edits to the machines' sequences of batches. They queue what they disturb for `propagation`."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import MemoryFullError, chain, edit

from .costs import set_head
from .energy import book_energy, book_idle_power
from .needs import release_needs
from .queues import WAITING, enqueue
from .state import (
    BACKWARD,
    FORWARD,
    NEVER,
    NO_MACHINE,
    BatchRecord,
    MachineRecord,
    OperationRecord,
    State,
)
from .stores import restock_leaving
from .timeline import changeover, recipe_after


@compiled
def _set_setup(state: State, batch: BatchRecord, duration: int, cost: int) -> None:
    if duration != batch.setup:
        release_needs(state, batch)
    state.terms.setup_time += duration - batch.setup
    state.terms.setup_cost += cost - batch.setup_cost
    edit(state, batch).setup = duration
    edit(state, batch).setup_cost = cost


@compiled
def connect(state: State, machine: MachineRecord, before: BatchRecord, after: BatchRecord) -> None:
    """Makes two batches neighbours, and sets the setup between them. Either may be none."""
    if before:
        edit(state, before).neighbour[FORWARD] = after
    else:
        edit(state, machine).outermost[BACKWARD] = after
    if after:
        edit(state, after).neighbour[BACKWARD] = before
        duration, cost = changeover(machine, recipe_after(machine, before), after.recipe)
        _set_setup(state, after, duration, cost)
    else:
        edit(state, machine).outermost[FORWARD] = before
    if machine.limits_storage and before:
        restock_leaving(state, before)
        for operation in chain(before.first):
            if operation.step.store and state.direction < 0:
                enqueue(state.changed, operation.on_route[FORWARD].batch, WAITING)
    if state.has_running_costs:
        book_idle_power(state, machine)
    if state.direction < 0:
        enqueue(state.changed, after, WAITING)
    enqueue(state.changed, before, WAITING)
    enqueue(state.changed, after, WAITING)


@compiled
def link(
    state: State, batch: BatchRecord, machine: MachineRecord, anchor: BatchRecord, side: int
) -> None:
    """Puts a batch on one side of an anchor. With no anchor, it comes first in that direction."""
    other = anchor.neighbour[side] if anchor else machine.outermost[-side]
    before, after = (anchor, other) if side > 0 else (other, anchor)
    edit(state, batch).machine = machine
    edit(state, batch).held_back_to = -NEVER
    connect(state, machine, before, batch)
    connect(state, machine, batch, after)
    if state.has_running_costs:
        state.terms.batch_cost += machine.batch_cost
        book_energy(state, batch)


@compiled
def unlink(state: State, batch: BatchRecord) -> None:
    """Takes a batch out of its machine's sequence."""
    release_needs(state, batch)
    state.terms.batch_cost -= batch.machine.batch_cost
    connect(state, batch.machine, batch.neighbour[BACKWARD], batch.neighbour[FORWARD])


@compiled
def open_batch(
    state: State,
    operation: OperationRecord,
    machine: MachineRecord,
    anchor: BatchRecord,
    side: int,
    head: int,
) -> BatchRecord:
    """A new, empty batch for the operation's recipe, placed as by `link`."""
    batch = state.spare_batch
    if batch:
        edit(state, state).spare_batch = batch.neighbour[FORWARD]
    elif state.batches_used < len(state.batches):
        batch = state.batches[state.batches_used]
        edit(state, state).batches_used += 1
    else:
        raise MemoryFullError("no spare batch")
    edit(state, batch).recipe = operation.step.recipe
    edit(state, batch).start_by = NEVER
    set_head(state, batch, head, 0, state.direction)
    link(state, batch, machine, anchor, side)
    return batch


@compiled
def close_batch(state: State, batch: BatchRecord) -> None:
    """Returns an empty batch to the pool."""
    unlink(state, batch)
    _set_setup(state, batch, 0, 0)
    edit(state, batch).machine = NO_MACHINE
    edit(state, batch).neighbour[FORWARD] = state.spare_batch
    edit(state, state).spare_batch = batch
