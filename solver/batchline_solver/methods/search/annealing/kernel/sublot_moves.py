"""Moves of one or two sublots, at one step or along their routes. False means: undo it."""

from batchline_solver.methods.search.compiled import below, compiled, fraction

from .contents import add_operation, recount, remove_operation, room_for, transfer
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
from .sublots import absorb_twin, split
from .timeline import head

_MOST_SKIPPED = 3  # steps that one route may have and the other lack


@compiled
def _goes_along(draw: int, side: int) -> bool:
    """Of eight draws, half move the whole route, two this step alone, and two one side of it."""
    return draw >= 4 or draw == (2 if side > 0 else 3)


@compiled
def _counterpart(guide: OperationRecord, operation: OperationRecord, side: int) -> OperationRecord:
    """The guide's next operation on that side at the same stage, if it is close."""
    for _ in range(_MOST_SKIPPED):
        guide = guide.along[side]
        if not guide:
            break
        if guide.step.stage == operation.step.stage:
            return guide
    return NO_OPERATION


@compiled
def move_alone(
    state: State, operation: OperationRecord, machine: MachineRecord, anchor: BatchRecord, side: int
) -> bool:
    """Moves an operation to a new batch beside the anchor."""
    first = head(anchor if anchor else operation.batch, state.way)
    return transfer(state, operation, open_batch(state, operation, machine, anchor, side, first))


@compiled
def _follow(
    state: State, operation: OperationRecord, batch: BatchRecord, joins: bool, side: int
) -> bool:
    """Into the batch if it may and can, else beside it. It stays where it cannot run there."""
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
    chance, sublot = state.chance, operation.sublot
    joins = fraction(chance) < 0.7
    machine, target, side = place_for(state, operation, joins or fraction(chance) < 0.5)
    room = room_for(operation, target) if joins and target else 0
    joins = room > 0
    if joins and target == operation.batch:
        return False
    if not joins:
        room = operation.step.options[machine.position].lot
    moved = sublot.quantity if fraction(chance) < 0.8 else 1 + below(chance, sublot.quantity)
    if min(room, moved) < sublot.quantity and not split(state, sublot, min(room, moved)):
        return False
    if not target:
        return move_alone(state, operation, machine, target, side)
    leader, draw = operation_in(state, target), below(chance, 8)
    if leader.sublot == sublot:
        draw = 0
    if not _follow(state, operation, target, joins, side):
        return False
    for direction in (BACKWARD, FORWARD):
        follower, guide = operation.along[direction], leader
        while follower and _goes_along(draw, direction):
            match = _counterpart(guide, follower, direction)
            if match:
                guide = match
                if not _follow(
                    state, follower, match.batch, joins or match.batch != follower.batch, side
                ):
                    return False
            follower = follower.along[direction]
    absorb_twin(state, sublot)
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
def _can_trade(mine: OperationRecord, theirs: OperationRecord) -> bool:
    return (
        mine.batch != theirs.batch and _could_replace(mine, theirs) and _could_replace(theirs, mine)
    )


@compiled
def _trade(state: State, mine: OperationRecord, theirs: OperationRecord) -> bool:
    source, target = remove_operation(state, mine), remove_operation(state, theirs)
    add_operation(state, mine, target)
    add_operation(state, theirs, source)
    return recount(state, source) and recount(state, target)


@compiled
def exchange(state: State, operation: OperationRecord) -> bool:
    """Two sublots trade places."""
    _, target, _ = place_for(state, operation, fraction(state.chance) < 0.8)
    if not target:
        return False
    other = operation_in(state, target)
    if other.sublot == operation.sublot or not _can_trade(operation, other):
        return False
    for one, another in ((operation, other), (other, operation)):
        excess = _excess(one, another)
        keep = one.sublot.quantity - excess
        if excess > 0 and (keep <= 0 or not split(state, one.sublot, keep)):
            return False
    if not _trade(state, operation, other):
        return False
    draw = below(state.chance, 8)
    for direction in (BACKWARD, FORWARD):
        mine, guide = operation.along[direction], other
        while mine and _goes_along(draw, direction):
            match = _counterpart(guide, mine, direction)
            if match:
                guide = match
                if _can_trade(mine, match) and not _trade(state, mine, match):
                    return False
            mine = mine.along[direction]
    absorb_twin(state, operation.sublot)
    return True
