"""Finds a good place for one task, by estimates. The true cost is known once the plan settles."""

import math
from typing import NamedTuple

from . import layout as at
from .batches import room_for
from .chance import fraction
from .jit import Memory, compiled
from .ledger import is_outermost, order_of
from .timeline import (
    changeover,
    duration_on,
    gap_ahead,
    head,
    length_of,
    locate,
    open_head,
    recipe_after,
    tail,
)

_PUSH_REACH = 4  # batches of a pushed chain that are priced one by one


class Style(NamedTuple):
    """How one rebuild weighs its choices. Drawn anew each time, it gives the search variety."""

    push: float  # the factor on the estimated cost of pushing other batches
    machine_tick: float  # the price of taking up a unit of capacity for a tick
    split: float  # the price of splitting a parcel
    haste: float  # the least price of a tick's delay
    noise: float  # the most that is added to a price at random
    reach: int  # how many batches to pass on each machine


class Leeway(NamedTuple):
    """Where a task can lie without moving the tasks before and after it on its route."""

    first_head: int
    last_head: int
    first_tail: int
    last_tail: int
    safe_tail: int  # up to which it need not make its order late
    rate: float  # the price of each tick that it waits


@compiled
def window_of(mem: Memory, task: int, style: Style) -> Leeway:
    way = mem[at.WAY]
    step, order = mem[task + at.STEP], order_of(mem, task)
    first_head = (
        mem[order + at.RELEASE] if way > 0 else -min(mem[order + at.TARGET], mem[at.CEILING])
    )
    last_head, first_tail, last_tail = at.NEVER, -at.NEVER, at.NEVER
    if not is_outermost(mem, task, -way):
        left = tail(mem, mem[task - way * at.TASK_SIZE + at.BATCH], way)
        first_head = left + mem[step + at.MIN_WAIT - way]
        last_head = left + mem[step + at.MAX_WAIT - way]
    if not is_outermost(mem, task, way) and mem[task + way * at.TASK_SIZE + at.BATCH]:
        needed = head(mem, mem[task + way * at.TASK_SIZE + at.BATCH], way)
        first_tail = needed - mem[step + at.MAX_WAIT + way]
        last_tail = needed - mem[step + at.MIN_WAIT + way]
    limit = mem[order + at.DUE] if way > 0 else -mem[order + at.RELEASE]
    safe_tail = limit - mem[step + at.ROUTE_TIME + way]
    holding = mem[mem[task + at.PARCEL] + at.QUANTITY] * mem[step + at.HOLDING]
    rate = float(mem[at.PRICES + at.FLOW_TIME]) * holding + style.haste
    return Leeway(first_head, last_head, first_tail, last_tail, safe_tail, rate)


@compiled
def is_at_ease(mem: Memory, batch: int, window: Leeway) -> bool:
    """Whether the batch lies in the window, and clear of its neighbour ahead."""
    way = mem[at.WAY]
    first, last = head(mem, batch, way), tail(mem, batch, way)
    ahead = mem[batch + at.NEIGHBOUR + way]
    return (
        window.first_head <= first <= window.last_head
        and window.first_tail <= last <= window.last_tail
        and (way > 0 or last <= window.safe_tail)
        and (ahead == 0 or last + gap_ahead(mem, batch, way) <= head(mem, ahead, way))
    )


@compiled
def _lateness_price(mem: Memory, task: int, moment: int) -> float:
    """What the order would pay if the task's tail were at the moment and the rest went straight."""
    order, way = order_of(mem, task), mem[at.WAY]
    end = moment + mem[mem[task + at.STEP] + at.ROUTE_TIME + way]
    if way > 0:
        late, overdue = end - mem[order + at.DUE], end - mem[order + at.DEADLINE]
    else:
        late = end + mem[order + at.RELEASE]
        overdue = late - (mem[order + at.DEADLINE] - mem[order + at.TARGET])
    if late <= 0:
        return 0.0
    price = float(mem[at.PRICES + at.TARDINESS]) * late + mem[at.PRICES + at.LATE_ORDERS]
    return price * mem[order + at.PRIORITY] + float(mem[at.PRICES + at.OVERDUE]) * max(overdue, 0)


@compiled
def _delay_price(mem: Memory, batch: int, delay: int) -> float:
    price = float(mem[at.PRICES + at.FLOW_TIME]) * mem[batch + at.MASS] * delay
    task = mem[batch + at.FIRST_TASK] if mem[at.WAY] > 0 else 0
    while task:
        end = mem[batch + at.END]
        price += _lateness_price(mem, task, end + delay) - _lateness_price(mem, task, end)
        task = mem[task + at.NEXT_TASK]
    return price


@compiled
def _push_price(mem: Memory, batch: int, ready: int, style: Style, most: float) -> float:
    """The cost of making a batch, and those ahead of it on its machine, wait until `ready`."""
    way, price = mem[at.WAY], 0.0
    for reach in range(_PUSH_REACH):
        if batch == 0 or ready <= head(mem, batch, way) or price >= most:
            break
        if mem[batch + at.FIXED] or style.push == math.inf:
            return math.inf
        machine, length = mem[batch + at.MACHINE], length_of(mem, batch)
        ready = open_head(mem, machine, ready, mem[batch + at.SETUP], length, way)
        delay = ready - head(mem, batch, way)
        chain = 3.0 if reach == _PUSH_REACH - 1 else 1.0
        price += chain * style.push * (_delay_price(mem, batch, delay) + style.haste * delay)
        ahead = mem[batch + at.NEIGHBOUR + way]
        if ahead:
            ready += length + gap_ahead(mem, batch, way)
        batch = ahead
        mem[at.WORK] += 2
    return price


@compiled
def _own_price(
    mem: Memory, task: int, window: Leeway, first: int, last: int, style: Style
) -> float:
    """The cost to the task's own parcel of a batch from head `first` to tail `last`."""
    way, rate = mem[at.WAY], window.rate
    price = rate * (last - window.first_head)
    if last > window.safe_tail:
        price += _lateness_price(mem, task, last)
    for side, excess in ((-way, first - window.last_head), (way, last - window.last_tail)):
        if excess > 0:
            dragged = mem[task + side * at.TASK_SIZE + at.BATCH]
            factor = 1e3 if mem[dragged + at.FIXED] else min(style.push, 8.0)
            price += factor * (_delay_price(mem, dragged, excess) + rate * excess)
    return price


@compiled
def _per_parcel(mem: Memory, task: int, room: int, price: float, style: Style) -> float:
    """Scales the price of a place with room for only some parts, as if all paid the same."""
    quantity = mem[mem[task + at.PARCEL] + at.QUANTITY]
    return price if room >= quantity else (price + style.split) * quantity / room


@compiled
def _price_joining(
    mem: Memory, task: int, batch: int, window: Leeway, style: Style, most: float
) -> float:
    room, way = room_for(mem, task, batch), mem[at.WAY]
    if room == 0:
        return math.inf
    machine, old_length = mem[batch + at.MACHINE], length_of(mem, batch)
    length = max(old_length, duration_on(mem, mem[task + at.STEP], machine))
    old = head(mem, batch, way)
    first = max(old, window.first_head, window.first_tail - length)
    shared = (style.machine_tick + mem[at.PRICES + at.MACHINE_TIME]) * (length - old_length)
    if first + length > old + old_length:
        first = open_head(mem, machine, first, mem[batch + at.SETUP], length, way)
        shared += _push_price(mem, batch, first + length - old_length, style, most)
    if first == at.NEVER:
        return math.inf
    own = _own_price(mem, task, window, first, first + length, style)
    return own + _per_parcel(mem, task, room, shared, style)


@compiled
def _price_opening(
    mem: Memory,
    task: int,
    machine: int,
    gap: tuple[int, int],
    window: Leeway,
    style: Style,
    most: float,
) -> tuple[float, int]:
    """The price and the head of a new batch in the gap between a batch behind and one ahead."""
    (behind, ahead), step, way = gap, mem[task + at.STEP], mem[at.WAY]
    length, recipe = duration_on(mem, step, machine), mem[step + at.STEP_RECIPE]
    first = max(window.first_head, window.first_tail - length)
    if behind:
        first = max(first, tail(mem, behind, way))
    overlap = first + length - head(mem, ahead, way) if ahead else 0
    if overlap > 0:
        rate = float(mem[at.PRICES + at.FLOW_TIME]) * mem[ahead + at.MASS] + style.haste
        if style.push * rate * overlap + window.rate * (first + length - window.first_head) >= most:
            return math.inf, 0
    before, after = (behind, ahead) if way > 0 else (ahead, behind)
    setup, cost = changeover(mem, machine, recipe_after(mem, machine, before), recipe)
    next_setup, added_setup = 0, setup
    if after:
        next_setup, next_cost = changeover(mem, machine, recipe, mem[after + at.RECIPE])
        added_setup += next_setup - mem[after + at.SETUP]
        cost += next_cost - mem[after + at.COST_OF_SETUP]
    gap_behind, gap_beyond = (setup, next_setup) if way > 0 else (next_setup, setup)
    if behind:
        first = max(first, tail(mem, behind, way) + gap_behind)
    first = open_head(mem, machine, first, setup, length, way)
    mem[at.WORK] += 2
    if first == at.NEVER or (ahead and first >= tail(mem, ahead, way)):
        return math.inf, 0
    own = _own_price(mem, task, window, first, first + length, style)
    shared = style.machine_tick * (length + added_setup) * mem[machine + at.CAPACITY]
    shared += float(mem[at.PRICES + at.MACHINE_TIME]) * length
    shared += float(mem[at.PRICES + at.SETUP_TIME]) * added_setup
    shared += float(mem[at.PRICES + at.SETUP_COST]) * cost
    shared += _push_price(mem, ahead, first + length + gap_beyond, style, most - own - shared)
    room = mem[machine + at.CAPACITY] // mem[step + at.PART_SIZE]
    return own + _per_parcel(mem, task, room, shared, style), first


@compiled
def best_place(mem: Memory, task: int, window: Leeway, style: Style) -> tuple[int, int, int]:
    """A machine, a batch and a head. The machine is none if there is no place.

    If the head is NEVER the task joins the batch; else it opens a new one there, ahead of it.
    """
    step, way = mem[task + at.STEP], mem[at.WAY]
    stage = mem[step + at.STEP_STAGE]
    best, best_price = (0, 0, 0), math.inf
    width = mem[stage + at.STAGE_WIDTH]
    turn = int(fraction(mem) * width)
    for _ in range(width):
        turn = turn + 1 if turn + 1 < width else 0
        machine = mem[stage + at.FIRST_MACHINE] + turn * at.MACHINE_SIZE
        length = duration_on(mem, step, machine)
        if length == 0:
            continue
        behind, ahead = locate(
            mem, machine, max(window.first_head, window.first_tail - length), way
        )
        for _ in range(style.reach):
            price, first = _price_opening(
                mem, task, machine, (behind, ahead), window, style, best_price
            )
            if price < best_price:
                price += style.noise * fraction(mem)
                if price < best_price:
                    best, best_price = (machine, behind, first), price
            if ahead == 0:
                break
            price = _price_joining(mem, task, ahead, window, style, best_price)
            if price < best_price:
                price += style.noise * fraction(mem)
                if price < best_price:
                    best, best_price = (machine, ahead, at.NEVER), price
            behind, ahead = ahead, mem[ahead + at.NEIGHBOUR + way]
            first = tail(mem, behind, way)
            mem[at.WORK] += 2
            if window.rate * (first + length - window.first_head) >= best_price:
                break
    return best
