"""Ruin and recreate: takes out a few sublots that are close in time, and puts them back."""

import math

from batchline_solver.methods.jit import compiled, inlined
from batchline_solver.methods.search.random_numbers import randrange, uniform
from batchline_solver.methods.search.records import edit

from .estimates import InsertionPolicy
from .params import POLICY, RUIN
from .placing import insert, withdraw
from .ruin import choose_near, choose_overtaken, choose_rest_of_orders
from .state import BACKWARD, FORWARD, OperationRecord, State, SublotRecord
from .sublots import merge, share_all_batches, split

# What is put back first: the highest holding cost for its size, strictly or with much noise; the
# largest; the first due; or any.
_COSTLIEST, _COSTLY, _LARGE, _BY_DATE, _ANY = range(5)


@compiled
def _withdraw_chosen(state: State) -> None:
    """Takes the chosen sublots out, and merges those that nothing tells apart any more."""
    removed, chosen, kept = state.removed, state.removed_count, 0
    for index in range(chosen):
        sublot = removed[index].sublot
        withdraw(state, sublot)
        match = 0
        while match < kept and not share_all_batches(removed[match].sublot, sublot):
            match += 1
        if match < kept:
            merge(state, removed[match].sublot, sublot)
        else:
            removed[kept].sublot = sublot
            kept += 1
    state.removed_count = kept


@compiled
def _sort_removed(state: State, rule: int) -> None:
    removed = state.removed
    for index in range(state.removed_count):
        sublot, noise = removed[index].sublot, 0.1 if rule == _COSTLIEST else 1.0
        order, step, key = sublot.order, sublot.order.route[0], 1 + noise * uniform(state.rng)
        if rule <= _COSTLY:
            key *= -(step.holding_cost if state.direction < 0 else order.priority) / step.size
        elif rule == _LARGE:
            key *= -sublot.quantity * step.size
        elif rule == _BY_DATE:
            key += 2.0 * order.due * state.direction
        place = index
        while place > 0 and removed[place - 1].key > key:
            removed[place].sublot = removed[place - 1].sublot
            removed[place].key = removed[place - 1].key
            place -= 1
        removed[place].sublot, removed[place].key = sublot, key


@compiled
def draw_policy(state: State, temperature: float, may_push: bool) -> InsertionPolicy:
    """A random policy, whose prices are in proportion to the temperature."""
    rng = state.rng
    push = math.inf
    if may_push:
        push = POLICY.min_push_factor * math.exp(POLICY.log_push_range * uniform(rng))
    capacity_price = state.capacity_price * uniform(rng) ** 2
    split_price = POLICY.max_split_price * temperature * uniform(rng)
    tick_price = POLICY.max_delay_price * temperature / state.typical_length * uniform(rng)
    noise = POLICY.max_noise * temperature * uniform(rng)
    backtracks = 0 if may_push and uniform(rng) < 0.5 else POLICY.backtracks
    return InsertionPolicy(
        push, capacity_price, split_price, tick_price, noise, POLICY.batches_to_scan, backtracks
    )


@compiled
def _least_cost(state: State, sublot: SublotRecord) -> float:
    """The flow time that putting the sublot back must add."""
    first, order = sublot.outermost[BACKWARD], sublot.order
    ticks = 0 if first.batch else first.step.route_time[FORWARD] + order.due - order.target
    return state.prices.flow_time * sublot.quantity * first.step.holding_cost * max(0, ticks)


@compiled
def _put_back(state: State, temperature: float, may_push: bool, rule: int) -> bool:
    """Takes the chosen sublots out, and inserts them again in the order of a sorting rule."""
    rng = state.rng
    _withdraw_chosen(state)
    _sort_removed(state, rule)
    policy = draw_policy(state, temperature, may_push)
    for index in range(state.removed_count):
        state.cost_of_removed += _least_cost(state, state.removed[index].sublot)
    for index in range(state.removed_count):
        sublot = state.removed[index].sublot
        state.cost_of_removed -= _least_cost(state, sublot)
        order, end = sublot.order, sublot.next
        if state.targets_may_rise and uniform(rng) < 0.5:
            later = order.target + randrange(rng, POLICY.max_target_rise * state.typical_length)
            edit(state, order).target = min(later, order.deadline)
        if order.is_divisible and sublot.quantity > 1 and uniform(rng) < POLICY.split_rate:
            split(state, sublot, 1 + randrange(rng, sublot.quantity - 1))
        while sublot != end:
            following = sublot.next
            if not insert(state, sublot, policy):
                return False
            sublot = following
    return True


@inlined
def rebuild(
    state: State, seed: OperationRecord, temperature: float, few: bool, may_push: bool
) -> bool:
    """Ruins and recreates around the seed operation. False if the move must be undone."""
    rng = state.rng
    wanted = int((RUIN.max_wanted_few if few else RUIN.max_wanted) ** uniform(rng))
    is_partial = few or uniform(rng) < RUIN.partial_batch_rate
    choose_near(state, seed, wanted, RUIN.batch_share if is_partial else 1.0)
    if uniform(rng) < (RUIN.rest_of_orders_rate_few if few else RUIN.rest_of_orders_rate):
        choose_rest_of_orders(state)
    rule = _COSTLY if randrange(rng, 2) else _LARGE + randrange(rng, 3)
    return _put_back(state, temperature, may_push, rule)


@inlined
def overtake(state: State, seed: OperationRecord, temperature: float) -> bool:
    """Lets a waiting sublot take the place of cheaper ones in a later batch. Backward only."""
    if not choose_overtaken(state, seed):
        return False
    if randrange(state.rng, 2):
        choose_rest_of_orders(state)
    return _put_back(state, temperature, False, _COSTLIEST)
