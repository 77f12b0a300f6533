"""What a place for one operation would cost, roughly. Propagation gives the true cost."""

import math
from typing import NamedTuple

from batchline_solver.methods.search.compiled import chain, compiled

from .contents import holds_sibling, length_with, room_for
from .costs import price_of_finish
from .needs import staffed_head
from .state import NEVER, BatchRecord, MachineRecord, OperationRecord, State
from .timeline import changeover, gap_ahead, head, open_head, recipe_after, tail

_PUSH_REACH = 4  # batches of a pushed chain that are priced one by one


class Style(NamedTuple):
    """How one rebuild weighs its choices. Drawn anew each time, it gives the search variety."""

    push: float  # the factor on the estimated cost of pushing other batches
    machine_tick: float  # the price of taking up a unit of capacity for a tick
    split: float  # the price of splitting a sublot
    haste: float  # the least price of a tick's delay
    noise: float  # the most that is added to a price at random
    reach: int  # how many batches to pass on each machine
    setbacks: int  # how often a sublot that would wait too long redoes a step, before it drags it


class Leeway(NamedTuple):
    """Where an operation can lie without moving those before and after it on its route."""

    first_head: int
    last_head: int
    first_tail: int
    last_tail: int
    safe_tail: int  # up to which it need not make its order late
    rate: float  # the price of each tick that it waits


@compiled
def leeway_of(state: State, operation: OperationRecord, style: Style, least_tail: int) -> Leeway:
    way, step, order = state.way, operation.step, operation.sublot.order
    first_head = order.release if way > 0 else -min(order.target, state.ceiling)
    last_head, first_tail, last_tail = NEVER, -NEVER, NEVER
    behind, ahead = operation.along[-way], operation.along[way]
    if behind:
        left = tail(behind.batch, way)
        first_head, last_head = left + step.min_wait[-way], left + step.max_wait[-way]
    if ahead and ahead.batch:
        last_tail = head(ahead.batch, way) - step.min_wait[way]
    # Wait limits may tie it to a batch further ahead, as they do parts in progress.
    tied, leeway = step, 0
    while ahead and tied.max_wait[way] < NEVER:
        leeway += tied.max_wait[way]
        if ahead.batch:
            first_tail = head(ahead.batch, way) - leeway
            break
        leeway += tied.route_time[way] - ahead.step.route_time[way] - tied.min_wait[way]
        tied, ahead = ahead.step, ahead.along[way]
    first_tail = max(first_tail, least_tail)
    safe_tail = (order.goal if way > 0 else -order.release) - step.route_time[way]
    rate = state.prices.flow_time * operation.sublot.quantity * step.holding + style.haste
    return Leeway(first_head, last_head, first_tail, last_tail, safe_tail, rate)


@compiled
def _lateness_price(state: State, operation: OperationRecord, moment: int) -> float:
    """What the order would pay with the operation's tail there, if the rest went straight on."""
    order = operation.sublot.order
    end = moment + operation.step.route_time[state.way]
    if state.way > 0:
        return price_of_finish(state, order, end)
    late = max(0, end + order.release)
    price = price_of_finish(state, order, order.target + late)
    return price - price_of_finish(state, order, order.target)


@compiled
def _delay_price(state: State, batch: BatchRecord, delay: int) -> float:
    price = state.prices.flow_time * batch.mass * delay
    if state.way > 0:
        for operation in chain(batch.first):
            price += _lateness_price(state, operation, batch.end + delay)
            price -= _lateness_price(state, operation, batch.end)
    return price


@compiled
def _push_price(state: State, batch: BatchRecord, ready: int, style: Style, most: float) -> float:
    """The cost of making a batch, and those ahead of it on its machine, wait until `ready`."""
    way, price = state.way, 0.0
    for reach in range(_PUSH_REACH):
        if not batch or ready <= head(batch, way) or price >= most:
            break
        if batch.fixed or style.push == math.inf:
            return math.inf
        length = batch.end - batch.start
        ready = open_head(batch.machine, ready, batch.setup, length, way)
        delay = ready - head(batch, way)
        rest = 3.0 if reach == _PUSH_REACH - 1 else 1.0
        price += rest * style.push * (_delay_price(state, batch, delay) + style.haste * delay)
        if batch.neighbour[way]:
            ready += length + gap_ahead(batch, way)
        batch = batch.neighbour[way]
        state.work += 2
    return price


@compiled
def _own_price(
    state: State, operation: OperationRecord, leeway: Leeway, first: int, last: int, style: Style
) -> float:
    """The cost to the operation's own sublot of a batch from head `first` to tail `last`."""
    price = leeway.rate * (last - leeway.first_head)
    if last > leeway.safe_tail:
        price += _lateness_price(state, operation, last)
    way = state.way
    for side, excess in ((-way, first - leeway.last_head), (way, last - leeway.last_tail)):
        if excess > 0:
            dragged = operation.along[side].batch
            factor = 1e3 if dragged.fixed else min(style.push, 8.0)
            price += factor * (_delay_price(state, dragged, excess) + leeway.rate * excess)
    return price


@compiled
def _per_sublot(
    state: State, operation: OperationRecord, room: int, price: float, style: Style
) -> float:
    """Scales the price of a place with room for only some parts, as if all paid the same."""
    sublot = operation.sublot
    if room >= sublot.quantity:
        return price
    if len(sublot.order.quotas) and room < operation.step.largest_lot:
        price += 0.1 * state.prices.extra_batches  # the parts may have to meet again
    return (price + style.split) * sublot.quantity / room


@compiled
def _scattering_price(state: State, operation: OperationRecord, room: int) -> float:
    """The cost of one more batch, with this room, for an order that is kept whole."""
    quota = operation.sublot.order.quotas[operation.step.position]
    later = (quota.spare_batches - 1) * operation.step.largest_lot
    return state.prices.extra_batches if quota.unplaced_parts > room + later else 0.0


@compiled
def price_joining(
    state: State,
    operation: OperationRecord,
    batch: BatchRecord,
    leeway: Leeway,
    style: Style,
    most: float,
) -> float:
    room, way, prices = room_for(operation, batch), state.way, state.prices
    if room == 0:
        return math.inf
    parts, old_length = min(room, operation.sublot.quantity), batch.end - batch.start
    length, old = length_with(operation, batch, parts), head(batch, way)
    first = max(old, leeway.first_head, leeway.first_tail - length)
    shared = (style.machine_tick + prices.machine_time) * (length - old_length)
    if first + length > old + old_length:
        first = open_head(batch.machine, first, batch.setup, length, way)
        shared += _push_price(state, batch, first + length - old_length, style, most)
    if first == NEVER:
        return math.inf
    own = _own_price(state, operation, leeway, first, first + length, style)
    own -= prices.underload * min(batch.underload, parts * operation.step.size)
    if operation.step.keep_whole and not holds_sibling(batch, operation):
        own += _scattering_price(state, operation, room)
    return own + _per_sublot(state, operation, room, shared, style)


@compiled
def price_opening(
    state: State,
    operation: OperationRecord,
    machine: MachineRecord,
    gap: tuple[BatchRecord, BatchRecord],
    leeway: Leeway,
    style: Style,
    most: float,
) -> tuple[float, int]:
    """The price and the head of a new batch in the gap between a batch behind and one ahead."""
    (behind, ahead), step, way, prices = gap, operation.step, state.way, state.prices
    option = step.options[machine.position]
    parts = min(option.lot, operation.sublot.quantity)
    length = option.duration + parts * step.per_part
    first = max(leeway.first_head, leeway.first_tail - length)
    if behind:
        first = max(first, tail(behind, way))
    overlap = first + length - head(ahead, way) if ahead else 0
    if overlap > 0:
        rate = prices.flow_time * ahead.mass + style.haste
        if style.push * rate * overlap + leeway.rate * (first + length - leeway.first_head) >= most:
            return math.inf, 0
    before, after = (behind, ahead) if way > 0 else (ahead, behind)
    setup, cost = changeover(machine, recipe_after(machine, before), step.recipe)
    next_setup, added_setup = 0, setup
    if after:
        next_setup, next_cost = changeover(machine, step.recipe, after.recipe)
        added_setup += next_setup - after.setup
        cost += next_cost - after.setup_cost
    gap_behind, gap_beyond = (setup, next_setup) if way > 0 else (next_setup, setup)
    if behind:
        first = max(first, tail(behind, way) + gap_behind)
    if state.has_needs:
        heads = first, tail(ahead, way) if ahead else NEVER
        first = staffed_head(state, machine, operation, heads, (setup, length), way)
    else:
        first = open_head(machine, first, setup, length, way)
    state.work += 2
    if first == NEVER or (ahead and first >= tail(ahead, way)):
        return math.inf, 0
    own = _own_price(state, operation, leeway, first, first + length, style)
    if step.keep_whole:
        own += _scattering_price(state, operation, option.lot)
    shared = style.machine_tick * (length + added_setup) * machine.capacity
    shared += prices.machine_time * length + prices.setup_time * added_setup
    shared += prices.setup_cost * cost
    shared += prices.underload * max(0, machine.min_load - parts * step.size)
    shared += _push_price(state, ahead, first + length + gap_beyond, style, most - own - shared)
    return own + _per_sublot(state, operation, option.lot, shared, style), first
