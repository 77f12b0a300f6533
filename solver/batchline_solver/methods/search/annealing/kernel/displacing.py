"""Finds what keeps a sublot from an earlier way through the plant, in the search's direction."""

import math

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import randrange, uniform
from batchline_solver.methods.search.records import chain

from .contents import room_for
from .inputs import linked_head
from .needs import head_with_needs
from .params import RUIN
from .ruin import choose
from .state import NEVER, NO_MACHINE, BatchRecord, MachineRecord, OperationRecord, State
from .timeline import head, locate, open_head, tail, tail_from


@compiled
def _weight_in_the_way(
    state: State, operation: OperationRecord, batch: BatchRecord, last: int
) -> float:
    """The other parts in this batch and in those after it, as far as a tail, by holding cost."""
    weight, direction = 0.0, state.direction
    while batch and head(batch, direction) < last:
        if batch.fixed:
            return math.inf
        for other in chain(batch.first):
            if other.sublot != operation.sublot:
                weight += other.sublot.quantity * (other.step.holding_cost + RUIN.part_weight)
        batch = batch.neighbour[direction]
        state.work += 2
    return weight


@compiled
def _choose_between(state: State, machine: MachineRecord, first: int, last: int) -> None:
    batch = locate(state, machine, first, state.direction)[1]
    while batch and head(batch, state.direction) < last and not batch.fixed:
        for other in chain(batch.first):
            choose(state, other.sublot)
        batch = batch.neighbour[state.direction]


@compiled
def _clear_place(state: State, operation: OperationRecord, ready: int, patience: float) -> int:
    """Chooses what is in the cheapest place to clear, and returns the tail of that place.

    Parts that give way are taken to lose `patience` ticks.
    """
    direction, step, parts = state.direction, operation.step, operation.sublot.quantity
    rate, least = parts * (step.holding_cost + RUIN.part_weight), math.inf
    best, best_first, best_last, best_length = NO_MACHINE, NEVER, NEVER, 0
    turn = randrange(state.rng, len(step.machines))
    for count in range(min(len(step.machines), RUIN.max_machines)):
        machine = step.machines[(turn + count) % len(step.machines)]
        option, setup, first = step.options[machine.position], machine.usual_setup, ready
        length = option.duration + min(parts, option.lot) * step.per_part
        for _ in range(RUIN.places_to_clear if option.lot >= min(parts, step.largest_lot) else 0):
            first = open_head(machine, first, setup, length, direction)
            last = tail_from(machine, first, length, direction)
            if first == NEVER or rate * (last - ready) >= least:
                break
            batch = locate(state, machine, first - setup, direction)[1]
            weight = _weight_in_the_way(state, operation, batch, last + setup)
            price = rate * (last - ready) + patience * weight
            if price < least:
                least, best, best_first, best_last = price, machine, first, last
                best_length = length
            if weight == 0:
                break
            if head(batch, direction) >= ready and room_for(operation, batch) >= parts:
                price = rate * (tail(batch, direction) - ready)
                if price < least:
                    least, best, best_last = price, NO_MACHINE, tail(batch, direction)
            first = tail(batch, direction) + setup
    if best:
        _choose_between(state, best, best_first - best.usual_setup, best_last + best.usual_setup)
        if len(step.needs):
            heads, lengths = (best_first, best_first + 1), (0, best_length)
            if head_with_needs(state, best, operation, heads, lengths, direction) == NEVER:
                rival = step.machines[randrange(state.rng, len(step.machines))]
                _choose_between(state, rival, best_first, best_last)
    return best_last


@compiled
def choose_in_the_way(state: State, seed: OperationRecord, patience: float) -> None:
    """Chooses the seed, and whatever must give way if it goes along its route first."""
    direction, sublot, order = state.direction, seed.sublot, seed.sublot.order
    choose(state, sublot)
    operation = sublot.outermost[-direction]
    ready = order.release if direction > 0 else -min(order.target, state.latest_end)
    while operation and ready < NEVER:
        if operation.batch.fixed:
            ready = tail(operation.batch, direction)
        else:
            if state.has_inputs:
                ready = max(ready, linked_head(state, operation, direction)[0])
            ticks = patience * state.typical_length * (0.5 + uniform(state.rng))
            ready = _clear_place(state, operation, ready, ticks)
        ready += operation.step.min_wait[direction]
        operation = operation.on_route[direction]
