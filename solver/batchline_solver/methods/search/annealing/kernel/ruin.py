"""Chooses the sublots that a rebuild takes out."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import random_sign, randrange, uniform
from batchline_solver.methods.search.records import chain

from .params import RUIN
from .selection import machine_for, place_for
from .state import BACKWARD, FORWARD, NO_BATCH, BatchRecord, OperationRecord, State, SublotRecord
from .sublots import operation_at
from .timeline import locate

MOST_REMOVED = 32  # sublots out of the plan at one time


@compiled
def _choose(state: State, sublot: SublotRecord) -> None:
    for index in range(state.removed_count):
        if state.removed[index].sublot == sublot:
            return
    if state.removed_count < len(state.removed):
        state.removed[state.removed_count].sublot = sublot
        state.removed_count += 1


@compiled
def choose_near(state: State, seed: OperationRecord, wanted: int, share: float) -> None:
    """Chooses sublots on a random walk from the seed's batch to others close in time."""
    rng, batch = state.rng, seed.batch
    state.removed_count = 0
    _choose(state, seed.sublot)
    for _ in range(2 * wanted):
        for operation in chain(batch.first):
            if share == 1.0 or (state.removed_count < wanted and uniform(rng) < share):
                _choose(state, operation.sublot)
        if state.removed_count >= wanted:
            break
        side, draw = random_sign(rng), uniform(rng)
        if draw < RUIN.to_route_rate:
            sublot = state.removed[randrange(rng, state.removed_count)].sublot
            operation = operation_at(sublot, randrange(rng, len(sublot.order.route)))
            other = operation.batch
            seed = seed if other.fixed else operation
        elif draw < RUIN.to_neighbour_rate:
            other = batch.neighbour[side]
        elif draw < RUIN.to_same_time_rate:
            other = locate(state, machine_for(state, seed), batch.start * side, side)[1]
        else:
            other = place_for(state, seed, True)[1]
        batch = other if other else batch


@compiled
def choose_rest_of_orders(state: State) -> None:
    """Adds other sublots of the chosen orders, so that they can be merged again."""
    for index in range(state.removed_count):
        for count, sublot in enumerate(chain(state.removed[index].sublot.order.first_sublot)):
            if count == RUIN.max_per_order:
                break
            _choose(state, sublot)


@compiled
def _missed_batch(state: State, operation: OperationRecord) -> BatchRecord:
    """A batch of its recipe that runs while its parts wait after this step, or none."""
    step, own, following = operation.step, operation.batch, operation.on_route[FORWARD]
    needed = operation.sublot.order.target
    if following:
        needed = following.batch.start - step.min_wait[FORWARD]
    if needed <= own.end:
        return NO_BATCH
    moment = needed - randrange(state.rng, needed - own.end)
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
    state.removed_count = 0
    _choose(state, seed.sublot)
    for other in chain(batch.first):
        is_cheaper = other.step.holding_cost / other.step.size < step.holding_cost / step.size
        if is_cheaper and room < seed.sublot.quantity * step.size:
            room += other.sublot.quantity * other.step.size
            _choose(state, other.sublot)
        state.work += 1
    return room >= step.size
