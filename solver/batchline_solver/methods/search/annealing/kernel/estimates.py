"""What a place for one operation would cost, roughly. Propagation gives the true cost."""

import math
from typing import NamedTuple

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain

from .contents import holds_same_order, length_with, room_for
from .costs import price_of_finish
from .needs import head_with_needs
from .params import INSERTION
from .state import NEVER, BatchRecord, MachineRecord, OperationRecord, State
from .timeline import (
    changeover,
    gap_ahead,
    head,
    head_for,
    open_head,
    recipe_after,
    tail,
    tail_from,
)


class InsertionPolicy(NamedTuple):
    """How one rebuild weighs its choices. It is drawn anew each time, for variety."""

    push: float  # the factor on the estimated cost of pushing other batches
    capacity_price: float  # the price of taking up a unit of capacity for a tick
    split: float  # the price of splitting a sublot
    tick_price: float  # the least price of a tick's delay
    noise: float  # the most that is added to a price at random
    batches_to_scan: int  # how many batches to pass on each machine
    backtracks: int  # how often to redo the step behind for a wait limit, before moving its batch


class TimeWindow(NamedTuple):
    """Where an operation can lie without moving those before and after it on its route."""

    first_head: int
    last_head: int
    first_tail: int
    last_tail: int
    safe_tail: int  # up to which it need not make its order late
    rate: float  # the price of each tick that it waits


@compiled
def time_window(
    state: State, operation: OperationRecord, policy: InsertionPolicy, least_tail: int
) -> TimeWindow:
    """The operation's window, given the batches of its route that are placed."""
    direction, step, order = state.direction, operation.step, operation.sublot.order
    first_head = order.release if direction > 0 else -min(order.target, state.latest_end)
    last_head, first_tail, last_tail = NEVER, -NEVER, NEVER
    behind, ahead = operation.on_route[-direction], operation.on_route[direction]
    if behind:
        left = tail(behind.batch, direction)
        first_head, last_head = left + step.min_wait[-direction], left + step.max_wait[-direction]
    if ahead and ahead.batch:
        last_tail = head(ahead.batch, direction) - step.min_wait[direction]
    # Wait limits may tie it to a batch further ahead, as they do parts in progress.
    tied, longest = step, 0
    while ahead and tied.max_wait[direction] < NEVER:
        longest += tied.max_wait[direction]
        if ahead.batch:
            first_tail = head(ahead.batch, direction) - longest
            break
        longest += tied.route_time[direction] - ahead.step.route_time[direction]
        longest -= tied.min_wait[direction]
        tied, ahead = ahead.step, ahead.on_route[direction]
    first_tail = max(first_tail, least_tail)
    if direction < 0 and not step.position:
        first_tail = max(first_tail, -order.start_by)
    safe_tail = (order.free_until if direction > 0 else -order.release) - step.route_time[direction]
    rate = state.prices.flow_time * operation.sublot.quantity * step.holding_cost
    rate += policy.tick_price
    return TimeWindow(first_head, last_head, first_tail, last_tail, safe_tail, rate)


@compiled
def _lateness_price(state: State, operation: OperationRecord, moment: int) -> float:
    """What the order would pay with the operation's tail there, if the rest went straight on."""
    order = operation.sublot.order
    end = moment + operation.step.route_time[state.direction]
    if state.direction > 0:
        return price_of_finish(state, order, end)
    late = max(0, end + order.release)
    price = price_of_finish(state, order, order.target + late)
    return price - price_of_finish(state, order, order.target)


@compiled
def _delay_price(state: State, batch: BatchRecord, delay: int) -> float:
    price = state.prices.flow_time * batch.holding_cost * delay
    if state.direction > 0:
        price += state.prices.overdue * min(delay, max(0, batch.start + delay - batch.start_by))
        for operation in chain(batch.first):
            price += _lateness_price(state, operation, batch.end + delay)
            price -= _lateness_price(state, operation, batch.end)
    return price


@compiled
def _push_price(
    state: State, batch: BatchRecord, ready: int, policy: InsertionPolicy, most: float
) -> float:
    """The cost of making a batch, and those ahead of it on its machine, wait until `ready`."""
    direction, price = state.direction, 0.0
    for pushed in range(INSERTION.priced_pushes):
        if not batch or ready <= head(batch, direction) or price >= most:
            break
        if batch.fixed or policy.push == math.inf:
            return math.inf
        ready = open_head(batch.machine, ready, batch.setup, batch.length, direction)
        delay = ready - head(batch, direction)
        rest = INSERTION.last_push_weight if pushed == INSERTION.priced_pushes - 1 else 1.0
        delay_price = _delay_price(state, batch, delay) + policy.tick_price * delay
        price += rest * policy.push * delay_price
        if batch.neighbour[direction]:
            ready = tail_from(batch.machine, ready, batch.length, direction)
            ready += gap_ahead(batch, direction)
        batch = batch.neighbour[direction]
        state.work += 2
    return price


@compiled
def _own_price(
    state: State,
    operation: OperationRecord,
    window: TimeWindow,
    first: int,
    last: int,
    policy: InsertionPolicy,
) -> float:
    """The cost to the operation's own sublot of a batch from head `first` to tail `last`."""
    price = window.rate * (last - window.first_head)
    if last > window.safe_tail:
        price += _lateness_price(state, operation, last)
    direction = state.direction
    if direction > 0 and not operation.step.position:
        price += state.prices.overdue * max(0, first - operation.sublot.order.start_by)
    excess_behind, excess_ahead = first - window.last_head, last - window.last_tail
    for side, excess in ((-direction, excess_behind), (direction, excess_ahead)):
        if excess > 0:
            dragged = operation.on_route[side].batch
            factor = min(policy.push, INSERTION.max_drag_factor)
            if dragged.fixed:
                factor = INSERTION.fixed_drag_factor
            price += factor * (_delay_price(state, dragged, excess) + window.rate * excess)
    return price


@compiled
def _per_sublot(
    state: State, operation: OperationRecord, room: int, price: float, policy: InsertionPolicy
) -> float:
    """Scales the price of a place with room for only some parts, as if all paid the same."""
    sublot = operation.sublot
    if room >= sublot.quantity:
        return price
    if len(sublot.order.quotas) and room < operation.step.largest_lot:
        # The parts may have to meet again.
        price += INSERTION.keep_whole_split_share * state.prices.extra_batches
    return (price + policy.split) * sublot.quantity / room


@compiled
def _extra_batch_price(state: State, operation: OperationRecord, room: int) -> float:
    """The cost of one more batch, with this room, for an order that is kept whole."""
    quota = operation.sublot.order.quotas[operation.step.position]
    later = (quota.spare_batches - 1) * operation.step.largest_lot
    return state.prices.extra_batches if quota.unplaced_parts > room + later else 0.0


@compiled
def price_joining(
    state: State,
    operation: OperationRecord,
    batch: BatchRecord,
    window: TimeWindow,
    policy: InsertionPolicy,
    most: float,
) -> float:
    """The price of adding the operation to a batch. Above `most`, it need not be exact."""
    room, direction, prices = room_for(operation, batch), state.direction, state.prices
    if room == 0:
        return math.inf
    parts, machine = min(room, operation.sublot.quantity), batch.machine
    length, first = length_with(operation, batch, parts), head(batch, direction)
    first = max(first, window.first_head, head_for(machine, window.first_tail, length, direction))
    shared = (policy.capacity_price + prices.machine_time) * (length - batch.length)
    last = tail_from(machine, first, length, direction)
    if last > tail(batch, direction):
        first = open_head(machine, first, batch.setup, length, direction)
        last = tail_from(machine, first, length, direction)
        ready = head_for(machine, last, batch.length, direction)
        shared += _push_price(state, batch, ready, policy, most)
    if first == NEVER:
        return math.inf
    own = _own_price(state, operation, window, first, last, policy)
    own -= prices.underload * min(batch.underload, parts * operation.step.size)
    if operation.step.keep_whole and not holds_same_order(batch, operation):
        own += _extra_batch_price(state, operation, room)
    return own + _per_sublot(state, operation, room, shared, policy)


@compiled
def price_opening(
    state: State,
    operation: OperationRecord,
    machine: MachineRecord,
    gap: tuple[BatchRecord, BatchRecord],
    window: TimeWindow,
    policy: InsertionPolicy,
    most: float,
) -> tuple[float, int]:
    """The price and the head of a new batch in the gap between a batch behind and one ahead."""
    (behind, ahead), step, direction, prices = gap, operation.step, state.direction, state.prices
    option = step.options[machine.position]
    parts = min(option.lot, operation.sublot.quantity)
    length = option.duration + parts * step.per_part
    first = max(window.first_head, head_for(machine, window.first_tail, length, direction))
    if behind:
        first = max(first, tail(behind, direction))
    overlap = first + length - head(ahead, direction) if ahead else 0
    least = window.rate * (first + length - window.first_head)
    least += (policy.capacity_price * machine.capacity + prices.machine_time) * length
    if overlap > 0:
        least += policy.push * (prices.flow_time * ahead.holding_cost + policy.tick_price) * overlap
    if least >= most:
        return math.inf, 0
    before, after = (behind, ahead) if direction > 0 else (ahead, behind)
    setup, cost = changeover(machine, recipe_after(machine, before), step.recipe)
    next_setup, added_setup = 0, setup
    if after:
        next_setup, next_cost = changeover(machine, step.recipe, after.recipe)
        added_setup += next_setup - after.setup
        cost += next_cost - after.setup_cost
    gap_behind, gap_beyond = (setup, next_setup) if direction > 0 else (next_setup, setup)
    if behind:
        first = max(first, tail(behind, direction) + gap_behind)
    if state.has_needs:
        heads = first, tail(ahead, direction) if ahead else NEVER
        first = head_with_needs(state, machine, operation, heads, (setup, length), direction)
    else:
        first = open_head(machine, first, setup, length, direction)
    state.work += 2
    if first == NEVER or (ahead and first >= tail(ahead, direction)):
        return math.inf, 0
    last = tail_from(machine, first, length, direction)
    own = _own_price(state, operation, window, first, last, policy)
    if step.keep_whole:
        own += _extra_batch_price(state, operation, option.lot)
    shared = policy.capacity_price * (length + added_setup) * machine.capacity
    shared += prices.machine_time * length + prices.setup_time * added_setup
    shared += prices.setup_cost * cost
    shared += prices.underload * max(0, machine.min_load - parts * step.size)
    shared += _push_price(state, ahead, last + gap_beyond, policy, most - own - shared)
    return own + _per_sublot(state, operation, option.lot, shared, policy), first
