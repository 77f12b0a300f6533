"""Ruin and recreate: takes out a few sublots that are close in time, and puts them back."""

import math

from batchline_solver.methods.search.compiled import below, compiled, edit, fraction

from .estimates import Style
from .placing import insert, withdraw
from .ruin import choose_near, choose_overtaken, choose_relatives
from .state import BACKWARD, FORWARD, OperationRecord, State, SublotRecord
from .sublots import absorb, are_twins, split

_MOST_WANTED = 16  # whole batches and relatives can add to them
_FEW = 4
_REACH = 32
SETBACKS = 8

# What is put back first.
_DEAREST, _DEAR, _LARGE, _BY_DATE, _ANY = range(5)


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
def _sort_loose(state: State, rule: int) -> None:
    loose = state.loose
    for index in range(state.loose_count):
        sublot, noise = loose[index].sublot, 0.1 if rule == _DEAREST else 1.0
        order, step, key = sublot.order, sublot.order.route[0], 1 + noise * fraction(state.chance)
        if rule <= _DEAR:
            key *= -(step.holding if state.way < 0 else order.priority) / step.size
        elif rule == _LARGE:
            key *= -sublot.quantity * step.size
        elif rule == _BY_DATE:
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
def _put_back(state: State, temperature: float, may_push: bool, rule: int) -> bool:
    chance = state.chance
    _withdraw_chosen(state)
    _sort_loose(state, rule)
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


@compiled
def rebuild(
    state: State, seed: OperationRecord, temperature: float, few: bool, may_push: bool
) -> bool:
    chance = state.chance
    wanted = int((_FEW if few else _MOST_WANTED) ** fraction(chance))
    choose_near(state, seed, wanted, 0.4 if few or fraction(chance) < 0.1 else 1.0)
    if fraction(chance) < (0.6 if few else 0.9):
        choose_relatives(state)
    rule = _DEAR if below(chance, 2) else _LARGE + below(chance, 3)
    return _put_back(state, temperature, may_push, rule)


@compiled
def overtake(state: State, seed: OperationRecord, temperature: float) -> bool:
    """For backward timing only."""
    if not choose_overtaken(state, seed):
        return False
    if below(state.chance, 2):
        choose_relatives(state)
    return _put_back(state, temperature, False, _DEAREST)
