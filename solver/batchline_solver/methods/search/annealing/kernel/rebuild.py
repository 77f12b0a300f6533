"""Ruin and recreate: takes out a few sublots that are close in time, and puts them back."""

import math

from batchline_solver.methods.jit import compiled, inlined
from batchline_solver.methods.search.random_numbers import randrange, uniform
from batchline_solver.methods.search.records import edit

from .decisions import decide
from .displacing import choose_in_the_way
from .estimates import InsertionPolicy
from .params import POLICY, RUIN
from .placing import insert, withdraw
from .ruin import (
    choose_linked_orders,
    choose_near,
    choose_rest_of_orders,
)
from .state import (
    BACKWARD,
    BATCH_SHARE,
    CAPACITY_PRICE,
    DISPLACE,
    FORWARD,
    NO_SUBLOT,
    NOISE,
    PATIENCE,
    PIECES,
    PUSH_FACTOR,
    RUIN_SIZE,
    SORTING_RULE,
    WHOLE_ORDERS,
    OperationRecord,
    State,
    SublotRecord,
)
from .sublots import merge, share_all_batches, split

# What is put back first: the highest holding cost for its size, strictly or with much noise; the
# highest in all; the largest; the first due or the last, in the search's direction; the one that
# takes longest, so that shorter ones can ride with it; or any.
SORTING_RULES = 8
_COSTLIEST, _COSTLY, _HEAVY, _LARGE, _FIRST_DUE, _LAST_DUE, _LONGEST, _ANY = range(SORTING_RULES)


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
def _sorting_key(state: State, sublot: SublotRecord, rule: int) -> float:
    order, step = sublot.order, sublot.order.route[0]
    weight = step.holding_cost if state.direction < 0 else order.priority
    key = 1 + (0.1 if rule == _COSTLIEST else 1.0) * uniform(state.rng)
    if rule <= _COSTLY:
        return -key * weight / step.size
    if rule <= _LARGE:
        return -key * sublot.quantity * (weight if rule == _HEAVY else step.size)
    if rule <= _LAST_DUE:
        return key + (2.0 if rule == _FIRST_DUE else -2.0) * order.due * state.direction
    if rule == _LONGEST:
        last = sublot.outermost[FORWARD].step
        duration = last.options[last.machines[0].position].duration if len(last.machines) else 0
        return -key * 0.1 - duration - last.route_time[BACKWARD]
    return key


@compiled
def _sort_removed(state: State, rule: int, leader: SublotRecord) -> None:
    """The sublots of the leader's order, if there is a leader, come before all the rest."""
    removed = state.removed
    for index in range(state.removed_count):
        sublot, place = removed[index].sublot, index
        leads = bool(leader) and sublot.order == leader.order
        key = -math.inf if leads else _sorting_key(state, sublot, rule)
        while place > 0 and removed[place - 1].key > key:
            removed[place].sublot = removed[place - 1].sublot
            removed[place].key = removed[place - 1].key
            place -= 1
        removed[place].sublot, removed[place].key = sublot, key


@compiled
def _sort_by_links(state: State) -> None:
    """Moves inputs in front of the orders that they feed; or backward, the other way round."""
    removed, index = state.removed, 0
    while index < state.removed_count:
        order, first = removed[index].sublot.order, index
        for link in order.inputs if state.direction > 0 else order.consumers:
            for other in range(index + 1, state.removed_count):
                first = other if removed[other].sublot.order == link.order else first
        sublot = removed[first].sublot
        for place in range(first, index, -1):
            removed[place].sublot = removed[place - 1].sublot
        removed[index].sublot, index = sublot, index + (first == index)


@compiled
def draw_policy(state: State, temperature: float, push: float) -> InsertionPolicy:
    """A random policy, whose prices are in proportion to the temperature."""
    rng = state.rng
    push *= 1 + uniform(rng)
    capacity_price = state.capacity_price * decide(state, CAPACITY_PRICE).value * (1 + uniform(rng))
    split_price = POLICY.max_split_price * temperature * uniform(rng)
    tick_price = POLICY.max_delay_price * temperature / state.typical_length * uniform(rng)
    noise = decide(state, NOISE).value * temperature * uniform(rng)
    backtracks = 0 if push < math.inf and uniform(rng) < POLICY.drag_rate else POLICY.backtracks
    return InsertionPolicy(
        push, capacity_price, split_price, tick_price, noise, POLICY.batches_to_scan, backtracks
    )


@compiled
def least_cost_of(state: State, sublot: SublotRecord) -> float:
    """About the least flow time and lead time that putting the sublot back will add."""
    first, order = sublot.outermost[BACKWARD], sublot.order
    ticks = 0 if first.batch else order.least_lead + order.goal - order.target
    cost = state.prices.flow_time * sublot.quantity * first.step.holding_cost * max(0, ticks)
    if state.prices.lead_time and not (order.first_sublot.next or sublot.outermost[FORWARD].batch):
        end = order.release + first.step.route_time[FORWARD]
        cost += state.prices.lead_time * order.priority * (end - order.lead_from)
    return cost


@compiled
def _cut(state: State, sublot: SublotRecord, pieces: int) -> None:
    """Splits the sublot into so many about equal ones; or with -1, into two at random."""
    if pieces < 0:
        split(state, sublot, 1 + randrange(state.rng, sublot.quantity - 1))
    for left in range(min(pieces, sublot.quantity), 1, -1):
        split(state, sublot, sublot.quantity - sublot.quantity // left)


@compiled
def _put_back(state: State, temperature: float) -> bool:
    """Inserts the sublots that were taken out, in turn."""
    rng, policy = state.rng, draw_policy(state, temperature, decide(state, PUSH_FACTOR).value)
    for index in range(state.removed_count):
        state.removed[index].least_cost = least_cost_of(state, state.removed[index].sublot)
        state.cost_of_removed += state.removed[index].least_cost
    for index in range(state.removed_count):
        sublot = state.removed[index].sublot
        state.cost_of_removed -= state.removed[index].least_cost
        order, end = sublot.order, sublot.next
        if state.targets_may_rise and uniform(rng) < 0.5:
            later = order.target + randrange(rng, POLICY.max_target_rise * state.typical_length)
            edit(state, order).target = min(later, order.deadline)
        if order.is_divisible and sublot.quantity > 1 and index == 0:
            _cut(state, sublot, int(decide(state, PIECES).value))
        while sublot != end:
            following = sublot.next
            if not insert(state, sublot, policy):
                return False
            sublot = following
    return True


@inlined
def rebuild(state: State, seed: OperationRecord, kind: int, temperature: float) -> bool:
    """Ruins and recreates around the seed operation. False if the move must be undone."""
    state.removed_count, leader = 0, NO_SUBLOT
    if kind == DISPLACE:
        choose_in_the_way(state, seed, decide(state, PATIENCE).value)
        leader = seed.sublot if uniform(state.rng) < RUIN.lead_rate else NO_SUBLOT
    else:
        wanted = int(decide(state, RUIN_SIZE).value)
        choose_near(state, seed, wanted, decide(state, BATCH_SHARE).value)
    if decide(state, WHOLE_ORDERS).value:
        choose_rest_of_orders(state)
        if state.has_inputs and uniform(state.rng) < RUIN.linked_rate:
            choose_linked_orders(state)
    _withdraw_chosen(state)
    _sort_removed(state, int(decide(state, SORTING_RULE).value), leader)
    if state.has_inputs:
        _sort_by_links(state)
    return _put_back(state, temperature)
