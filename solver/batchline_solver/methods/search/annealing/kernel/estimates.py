"""What a place for one operation would cost, roughly. Propagation gives the true cost."""

import math
from typing import NamedTuple

from batchline_solver.methods.jit import compiled

from .blocking import blocked_until, room_until, stored_from
from .contents import holds_same_order, length_with, room_for
from .costs import price_of_delay, price_of_lateness
from .energy import cheapest_head, energy_price
from .inputs import linked_head
from .needs import head_with_needs
from .params import INSERTION
from .state import (
    BACKWARD,
    FORWARD,
    NEVER,
    NO_BATCH,
    BatchRecord,
    MachineRecord,
    OperationRecord,
    State,
)
from .stores import put_out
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
    free_head: int  # up to which its parts do not block the machine that they come from
    linked_tail: int  # up to which it does not push an input or a consumer
    linked: BatchRecord  # the batch that it would push first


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
    free_head, linked_tail, linked = NEVER, NEVER, NO_BATCH
    if state.has_inputs:
        first_head = max(first_head, linked_head(state, operation, direction)[0])
        against, linked = linked_head(state, operation, -direction)
        linked_tail = -against
    if direction > 0 and behind and behind.step.store:
        free_head = room_until(state, behind, put_out(state, behind.batch), NEVER)
    limits = first_head, last_head, first_tail, last_tail, safe_tail
    return TimeWindow(*limits, rate, free_head, linked_tail, linked)


@compiled
def from_head(window: TimeWindow, first_head: int) -> TimeWindow:
    """The window with another first head."""
    return TimeWindow(first_head, *window[1:])


@compiled
def _added_energy(state: State, batch: BatchRecord, first: int, length: int) -> float:
    """What the batch's energy would cost more with this head and this length."""
    direction, machine = state.direction, batch.machine
    gap = batch.neighbour[-direction], batch.neighbour[direction]
    new = energy_price(
        state, machine, gap, first, tail_from(machine, first, length, direction), direction
    )
    return new - energy_price(
        state, machine, gap, head(batch, direction), tail(batch, direction), direction
    )


@compiled
def _drag_price(
    state: State, batch: BatchRecord, excess: int, window: TimeWindow, policy: InsertionPolicy
) -> float:
    """The cost of moving a batch on another machine, which may be none if no move would help."""
    if excess <= 0:
        return 0.0
    if not batch:
        return INSERTION.fixed_drag_factor * window.rate * excess
    factor = (
        INSERTION.fixed_drag_factor if batch.fixed else min(policy.push, INSERTION.max_drag_factor)
    )
    return factor * (price_of_delay(state, batch, excess) + window.rate * excess)


@compiled
def _blocking_price(
    state: State,
    operation: OperationRecord,
    since: int,
    window: TimeWindow,
    policy: InsertionPolicy,
) -> float:
    """Backward, the cost of an earlier next step, for parts that are put out at this tick."""
    if state.direction > 0 or not operation.step.store:
        return 0.0
    following = operation.on_route[FORWARD].batch
    excess = following.start - room_until(state, operation, since, following.start)
    return _drag_price(state, following, excess, window, policy)


@compiled
def _emptied_at(state: State, batch: BatchRecord) -> int:
    """The first tick at which another setup could put the batch's parts out."""
    blocked = max(batch.end, blocked_until(state, batch, FORWARD)[0])
    return stored_from(state, batch, blocked, put_out(state, batch), FORWARD)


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
        delay_price = price_of_delay(state, batch, delay) + policy.tick_price * delay
        price += rest * policy.push * delay_price
        if state.seeks_cheap_power:
            price += max(0.0, _added_energy(state, batch, ready, batch.length))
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
        price += price_of_lateness(state, operation, last)
    direction = state.direction
    if direction > 0 and not operation.step.position:
        price += state.prices.overdue * max(0, first - operation.sublot.order.start_by)
    excess_behind, excess_ahead = first - window.last_head, last - window.last_tail
    for side, excess in ((-direction, excess_behind), (direction, excess_ahead)):
        if excess > 0:
            price += _drag_price(state, operation.on_route[side].batch, excess, window, policy)
    if first > window.free_head:
        blocked = operation.on_route[BACKWARD].batch.neighbour[FORWARD]
        price += _drag_price(state, blocked, first - window.free_head, window, policy)
    if last > window.linked_tail:
        price += _drag_price(state, window.linked, last - window.linked_tail, window, policy)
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
        if state.has_running_costs and length > batch.length and first < NEVER:
            longer = _added_energy(state, batch, first, length)
            shared += longer - _added_energy(state, batch, first, batch.length)
    if first == NEVER:
        return math.inf
    own = _own_price(state, operation, window, first, last, policy)
    if machine.limits_storage:
        own += _blocking_price(state, operation, put_out(state, batch), window, policy)
    own -= prices.underload * min(batch.underload, parts * operation.step.size)
    if operation.step.keep_whole and not holds_same_order(batch, operation):
        own += _extra_batch_price(state, operation, room)
    return own + _per_sublot(state, operation, room, shared, policy)


@compiled
def _last_cheap_tail(state: State, operation: OperationRecord, window: TimeWindow) -> int:
    """How far an operation may wait for cheaper power: as long as its order can be on time."""
    if state.direction < 0:
        return window.safe_tail
    return operation.sublot.order.goal - operation.step.route_time[FORWARD]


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
    if state.has_running_costs:
        energy = (machine.power - machine.idle_power) * state.tariff.least * length
        least += prices.batch_cost * machine.batch_cost + prices.energy_cost * max(0, energy)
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
    if before and machine.limits_storage:
        blocked = _emptied_at(state, before) - before.end
        if direction > 0:
            first = max(first, before.end + blocked + setup)
        else:
            gap_beyond += blocked
    if state.has_needs:
        heads = first, tail(ahead, direction) if ahead else NEVER
        first = head_with_needs(state, machine, operation, heads, (setup, length), direction)
    else:
        first = open_head(machine, first, setup, length, direction)
    state.work += 2
    if first == NEVER or (ahead and first >= tail(ahead, direction)):
        return math.inf, 0
    if state.seeks_cheap_power and (machine.power or machine.idle_power):
        limit = min(
            window.last_tail, window.linked_tail, _last_cheap_tail(state, operation, window)
        )
        limit = min(limit, head(ahead, direction) - gap_beyond) if ahead else limit
        heads = (
            first,
            min(
                window.last_head,
                window.free_head,
                head_for(machine, limit + 1, length, direction) - 1,
            ),
        )
        first = cheapest_head(state, machine, gap, heads, (setup, length), window.rate)
    last = tail_from(machine, first, length, direction)
    own = _own_price(state, operation, window, first, last, policy)
    if after and machine.limits_storage:
        own += _blocking_price(state, operation, after.start - next_setup, window, policy)
    if step.keep_whole:
        own += _extra_batch_price(state, operation, option.lot)
    shared = policy.capacity_price * (length + added_setup) * machine.capacity
    shared += prices.machine_time * length + prices.setup_time * added_setup
    shared += prices.setup_cost * cost
    if state.has_running_costs:
        shared += prices.batch_cost * machine.batch_cost
        shared += energy_price(state, machine, gap, first, last, direction)
    shared += prices.underload * max(0, machine.min_load - parts * step.size)
    shared += _push_price(state, ahead, last + gap_beyond, policy, most - own - shared)
    return own + _per_sublot(state, operation, option.lot, shared, policy), first
