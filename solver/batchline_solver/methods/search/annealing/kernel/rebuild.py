"""Ruin and recreate: takes out a few sublots that are close in time, and puts them back."""

import math

from batchline_solver.methods.search.compiled import (
    below,
    chain,
    compiled,
    edit,
    either_way,
    fraction,
)

from .estimates import Style
from .placing import insert, withdraw
from .selection import machine_for, place_for
from .state import BACKWARD, FORWARD, OperationRecord, State, SublotRecord
from .sublots import absorb, are_twins, operation_at, split
from .timeline import locate

MOST_LOOSE = 32  # sublots out of the plan at one time
_MOST_WANTED = 16  # whole batches and relatives can add to them
_FEW = 4
_MOST_RELATIVES = 6
_REACH = 32
SETBACKS = 8


@compiled
def _choose(state: State, sublot: SublotRecord) -> None:
    for index in range(state.loose_count):
        if state.loose[index].sublot == sublot:
            return
    if state.loose_count < len(state.loose):
        state.loose[state.loose_count].sublot = sublot
        state.loose_count += 1


@compiled
def _choose_near(state: State, seed: OperationRecord, wanted: int, share: float) -> None:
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
def _choose_relatives(state: State) -> None:
    """Adds other sublots of the chosen orders, so that orders can grow together again."""
    for index in range(state.loose_count):
        for count, sublot in enumerate(chain(state.loose[index].sublot.order.first_sublot)):
            if count == _MOST_RELATIVES:
                break
            _choose(state, sublot)


@compiled
def _withdraw_chosen(state: State) -> None:
    """Also joins the sublots that nothing tells apart any more."""
    loose, chosen, kept = state.loose, state.loose_count, 0
    for index in range(chosen):
        sublot = loose[index].sublot
        withdraw(state, sublot)
        twin = 0
        while twin < kept and not are_twins(loose[twin].sublot, sublot):
            twin += 1
        if twin < kept:
            absorb(state, loose[twin].sublot, sublot)
        else:
            loose[kept].sublot = sublot
            kept += 1
    state.loose_count = kept


@compiled
def _sort_loose(state: State) -> None:
    """Mostly the dearest to keep waiting first; else the largest first, by date, or at random."""
    loose, rule = state.loose, below(state.chance, 6)
    for index in range(state.loose_count):
        sublot = loose[index].sublot
        order, step, key = sublot.order, sublot.order.route[0], 1 + fraction(state.chance)
        if rule < 3:
            key *= -(step.holding if state.way < 0 else order.priority) / step.size
        elif rule == 3:
            key *= -sublot.quantity * step.size
        elif rule == 4:
            key += 2.0 * order.due * state.way
        place = index
        while place > 0 and loose[place - 1].key > key:
            loose[place].sublot, loose[place].key = loose[place - 1].sublot, loose[place - 1].key
            place -= 1
        loose[place].sublot, loose[place].key = sublot, key


@compiled
def draw_style(state: State, temperature: float, may_push: bool) -> Style:
    chance = state.chance
    # The estimate for a push sees only the start of the chain, so the factor ranges from 0.5 to 6.
    push = 0.5 * math.exp(2.5 * fraction(chance)) if may_push else math.inf
    machine_tick = state.thrift * fraction(chance) ** 2
    split_price = 0.7 * temperature * fraction(chance)
    haste = 0.1 * temperature / state.typical_length * fraction(chance)
    noise = 0.1 * temperature * fraction(chance)
    setbacks = 0 if may_push and fraction(chance) < 0.5 else SETBACKS
    return Style(push, machine_tick, split_price, haste, noise, _REACH, setbacks)


@compiled
def _least_cost(state: State, sublot: SublotRecord) -> float:
    first, order = sublot.outermost[BACKWARD], sublot.order
    ticks = 0 if first.batch else first.step.route_time[FORWARD] + order.due - order.target
    return state.prices.flow_time * sublot.quantity * first.step.holding * max(0, ticks)


@compiled
def rebuild(
    state: State, seed: OperationRecord, temperature: float, few: bool, may_push: bool
) -> bool:
    chance = state.chance
    wanted = int((_FEW if few else _MOST_WANTED) ** fraction(chance))
    _choose_near(state, seed, wanted, 0.4 if few or fraction(chance) < 0.1 else 1.0)
    if fraction(chance) < (0.6 if few else 0.9):
        _choose_relatives(state)
    _withdraw_chosen(state)
    _sort_loose(state)
    style = draw_style(state, temperature, may_push)
    for index in range(state.loose_count):
        state.cost_to_come += _least_cost(state, state.loose[index].sublot)
    for index in range(state.loose_count):
        sublot = state.loose[index].sublot
        state.cost_to_come -= _least_cost(state, sublot)
        order, end = sublot.order, sublot.next
        if state.lenient and fraction(chance) < 0.5:
            later = order.target + below(chance, 4 * state.typical_length)
            edit(state, order).target = min(later, order.deadline)
        if order.is_divisible and sublot.quantity > 1 and fraction(chance) < 0.2:
            split(state, sublot, 1 + below(chance, sublot.quantity - 1))
        while sublot != end:
            following = sublot.next
            if not insert(state, sublot, style):
                return False
            sublot = following
    return True
