"""Moves of one or two sublots. One that returns False must be undone."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import randrange, uniform

from .contents import add_operation, recount, remove_operation, room_for, transfer
from .params import SELECTION, SMALL_MOVES
from .selection import operation_in, place_for
from .sequences import open_batch
from .state import (
    BACKWARD,
    FORWARD,
    NO_OPERATION,
    BatchRecord,
    MachineRecord,
    OperationRecord,
    State,
)
from .sublots import merge_if_duplicate, split
from .timeline import head


@compiled
def _moves_side(draw: int, side: int) -> bool:
    """Of eight draws, half move the whole route, two this step alone, and two one side of it."""
    return draw >= 4 or draw == (2 if side > 0 else 3)


@compiled
def _counterpart(model: OperationRecord, operation: OperationRecord, side: int) -> OperationRecord:
    """The model's next operation on that side at the operation's stage, if it is close."""
    for _ in range(SELECTION.max_skipped_steps):
        model = model.on_route[side]
        if not model:
            break
        if model.step.stage == operation.step.stage:
            return model
    return NO_OPERATION


@compiled
def move_alone(
    state: State, operation: OperationRecord, machine: MachineRecord, anchor: BatchRecord, side: int
) -> bool:
    """Moves an operation to a new batch beside the anchor."""
    first = head(anchor if anchor else operation.batch, state.direction)
    return transfer(state, operation, open_batch(state, operation, machine, anchor, side, first))


@compiled
def _follow(
    state: State, operation: OperationRecord, batch: BatchRecord, joins: bool, side: int
) -> bool:
    """Moves it into the batch if it `joins` and fits, else beside it, if it can run there."""
    machine = batch.machine
    if operation.batch.fixed or machine == state.no_machine or (joins and batch == operation.batch):
        return True
    if joins and room_for(operation, batch) >= operation.sublot.quantity:
        return transfer(state, operation, batch)
    if operation.step.options[machine.position].lot < operation.sublot.quantity:
        return True
    return move_alone(state, operation, machine, batch, side)


@compiled
def relocate(state: State, operation: OperationRecord) -> bool:
    """The sublot, or part of it, follows another one: into its batches, or into new ones beside."""
    rng, sublot = state.rng, operation.sublot
    joins = uniform(rng) < SMALL_MOVES.join_rate
    machine, target, side = place_for(state, operation, joins or uniform(rng) < 0.5)
    room = room_for(operation, target) if joins and target else 0
    joins = room > 0
    if joins and target == operation.batch:
        return False
    if not joins:
        room = operation.step.options[machine.position].lot
    is_whole = uniform(rng) < SMALL_MOVES.whole_sublot_rate
    moved = sublot.quantity if is_whole else 1 + randrange(rng, sublot.quantity)
    if min(room, moved) < sublot.quantity and not split(state, sublot, min(room, moved)):
        return False
    if not target:
        return move_alone(state, operation, machine, target, side)
    leader, draw = operation_in(state, target), randrange(rng, 8)
    if leader.sublot == sublot:
        draw = 0
    if not _follow(state, operation, target, joins, side):
        return False
    for towards in (BACKWARD, FORWARD):
        follower, model = operation.on_route[towards], leader
        while follower and _moves_side(draw, towards):
            match = _counterpart(model, follower, towards)
            if match:
                model = match
                if not _follow(
                    state, follower, match.batch, joins or match.batch != follower.batch, side
                ):
                    return False
            follower = follower.on_route[towards]
    merge_if_duplicate(state, sublot)
    return True


@compiled
def _could_replace(operation: OperationRecord, other: OperationRecord) -> bool:
    """A quick test, to spare the edit; `recount` has the last word."""
    step, batch = operation.step, other.batch
    if batch.fixed or step.options[batch.machine.position].lot == 0:
        return False
    return not batch.first.next or step.recipe == batch.recipe


@compiled
def _excess(operation: OperationRecord, other: OperationRecord) -> int:
    """The parts of the operation that would not fit the other's batch in its place."""
    batch = other.batch
    room = batch.machine.capacity - batch.load + other.sublot.quantity * other.step.size
    return operation.sublot.quantity - room // operation.step.size


@compiled
def _can_swap(mine: OperationRecord, theirs: OperationRecord) -> bool:
    return (
        mine.batch != theirs.batch and _could_replace(mine, theirs) and _could_replace(theirs, mine)
    )


@compiled
def _swap(state: State, mine: OperationRecord, theirs: OperationRecord) -> bool:
    source, target = remove_operation(state, mine), remove_operation(state, theirs)
    add_operation(state, mine, target)
    add_operation(state, theirs, source)
    return recount(state, source) and recount(state, target)


@compiled
def exchange(state: State, operation: OperationRecord) -> bool:
    """Two sublots change places, at one step or along their routes."""
    same_recipe = uniform(state.rng) < SMALL_MOVES.exchange_same_recipe_rate
    _, target, _ = place_for(state, operation, same_recipe)
    if not target:
        return False
    other = operation_in(state, target)
    if other.sublot == operation.sublot or not _can_swap(operation, other):
        return False
    for one, another in ((operation, other), (other, operation)):
        excess = _excess(one, another)
        keep = one.sublot.quantity - excess
        if excess > 0 and (keep <= 0 or not split(state, one.sublot, keep)):
            return False
    if not _swap(state, operation, other):
        return False
    draw = randrange(state.rng, 8)
    for towards in (BACKWARD, FORWARD):
        mine, model = operation.on_route[towards], other
        while mine and _moves_side(draw, towards):
            match = _counterpart(model, mine, towards)
            if match:
                model = match
                if _can_swap(mine, match) and not _swap(state, mine, match):
                    return False
            mine = mine.on_route[towards]
    merge_if_duplicate(state, operation.sublot)
    return True
