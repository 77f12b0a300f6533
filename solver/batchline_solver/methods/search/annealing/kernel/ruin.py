"""Chooses the sublots that a rebuild takes out."""

from batchline_solver.methods.search.compiled import below, chain, compiled, either_way, fraction

from .selection import machine_for, place_for
from .state import BACKWARD, FORWARD, NO_BATCH, BatchRecord, OperationRecord, State, SublotRecord
from .sublots import operation_at
from .timeline import locate

MOST_LOOSE = 32  # sublots out of the plan at one time
_MOST_RELATIVES = 6


@compiled
def _choose(state: State, sublot: SublotRecord) -> None:
    for index in range(state.loose_count):
        if state.loose[index].sublot == sublot:
            return
    if state.loose_count < len(state.loose):
        state.loose[state.loose_count].sublot = sublot
        state.loose_count += 1


@compiled
def choose_near(state: State, seed: OperationRecord, wanted: int, share: float) -> None:
    """Chooses sublots on a random walk from the seed's batch to others close in time."""
    chance, batch = state.chance, seed.batch
    state.loose_count = 0
    _choose(state, seed.sublot)
    for _ in range(2 * wanted):
        for operation in chain(batch.first):
            if share == 1.0 or (state.loose_count < wanted and fraction(chance) < share):
                _choose(state, operation.sublot)
        if state.loose_count >= wanted:
            break
        side, draw = either_way(chance), fraction(chance)
        if draw < 0.15:
            sublot = state.loose[below(chance, state.loose_count)].sublot
            operation = operation_at(sublot, below(chance, len(sublot.order.route)))
            other = operation.batch
            seed = seed if other.fixed else operation
        elif draw < 0.5:
            other = batch.neighbour[side]
        elif draw < 0.65:
            other = locate(state, machine_for(state, seed), batch.start * side, side)[1]
        else:
            other = place_for(state, seed, True)[1]
        batch = other if other else batch


@compiled
def choose_relatives(state: State) -> None:
    """Adds other sublots of the chosen orders, so that orders can grow together again."""
    for index in range(state.loose_count):
        for count, sublot in enumerate(chain(state.loose[index].sublot.order.first_sublot)):
            if count == _MOST_RELATIVES:
                break
            _choose(state, sublot)


@compiled
def _missed_batch(state: State, operation: OperationRecord) -> BatchRecord:
    """A batch of its recipe that runs while its parts wait after this step, or none."""
    step, own, following = operation.step, operation.batch, operation.along[FORWARD]
    needed = operation.sublot.order.target
    if following:
        needed = following.batch.start - step.min_wait[FORWARD]
    if needed <= own.end:
        return NO_BATCH
    moment = needed - below(state.chance, needed - own.end)
    batch = locate(state, machine_for(state, operation), -moment, BACKWARD)[1]
    while batch and batch.end > own.end:
        if batch.recipe == step.recipe and batch.end <= needed and not batch.fixed:
            return batch
        batch = batch.neighbour[BACKWARD]
        state.work += 1
    return NO_BATCH


@compiled
def choose_overtaken(state: State, seed: OperationRecord) -> bool:
    """Chooses the seed, and what is cheaper to keep waiting in a batch that it could have had.

    False if that would make no room for it, which is the usual case and quick to tell.
    """
    batch, step = _missed_batch(state, seed), seed.step
    if not batch:
        return False
    room = batch.machine.capacity - batch.load
    state.loose_count = 0
    _choose(state, seed.sublot)
    for other in chain(batch.first):
        is_cheaper = other.step.holding / other.step.size < step.holding / step.size
        if is_cheaper and room < seed.sublot.quantity * step.size:
            room += other.sublot.quantity * other.step.size
            _choose(state, other.sublot)
        state.work += 1
    return room >= step.size
