"""Chooses the sublots that a rebuild takes out."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import random_sign, randrange, uniform
from batchline_solver.methods.search.records import chain

from .params import RUIN
from .selection import machine_for, place_for
from .state import OperationRecord, State, SublotRecord
from .sublots import operation_at
from .timeline import locate

MOST_REMOVED = 32  # sublots out of the plan at one time


@compiled
def choose(state: State, sublot: SublotRecord) -> None:
    """Adds a sublot to those to take out, unless it is among them or they are too many."""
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
    choose(state, seed.sublot)
    for _ in range(2 * wanted):
        for operation in chain(batch.first):
            if share == 1.0 or (state.removed_count < wanted and uniform(rng) < share):
                choose(state, operation.sublot)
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
            choose(state, sublot)


@compiled
def choose_linked_orders(state: State) -> None:
    """Adds the inputs and consumers of the chosen orders, and theirs in turn."""
    index = 0
    while index < state.removed_count:
        order, index = state.removed[index].sublot.order, index + 1
        for links in (order.inputs, order.consumers):
            for link in links:
                for sublot in chain(link.order.first_sublot):
                    choose(state, sublot)
