"""Ruin and recreate: takes out a few parcels that are close in time, and puts them back."""

import math

from . import layout as at
from .batches import add_task, open_batch, recount, remove_task, room_for
from .chance import below, either_way, fraction
from .jit import Memory, compiled
from .journal import must_give_up, put
from .parcels import absorb, are_twins, route_length, split, task_of
from .picks import machine_for, place_for
from .placing import Style, best_place, is_at_ease, window_of
from .settle import settle
from .timeline import locate

_MOST_WANTED = 16  # parcels; whole batches and relatives can add to them
_MOST_RELATIVES = 6
_REACH = 32


@compiled
def _place(mem: Memory, task: int, style: Style) -> bool:
    """Places as much of the task's parcel as fits in one batch. The rest becomes a new parcel."""
    parcel, window = mem[task + at.PARCEL], window_of(mem, task, style)
    machine, batch, moment = best_place(mem, task, window, style)
    if machine == 0:
        return False
    if moment == at.NEVER:
        room = room_for(mem, task, batch)
    else:
        room = mem[machine + at.CAPACITY] // mem[mem[task + at.STEP] + at.PART_SIZE]
        batch = open_batch(mem, task, machine, batch, mem[at.WAY], moment)
    if room < mem[parcel + at.QUANTITY] and not split(mem, parcel, room):
        return False
    add_task(mem, task, batch)
    recount(mem, batch)
    return not must_give_up(mem) and (is_at_ease(mem, batch, window) or settle(mem, False))


@compiled
def insert(mem: Memory, parcel: int, style: Style) -> bool:
    """Places every task of the parcel that has no batch, along the way."""
    steps, way = route_length(mem, parcel), mem[at.WAY]
    end = mem[parcel + at.NEXT_PARCEL]  # what is split off comes between the parcel and this
    while parcel != end:
        for count in range(steps):
            task = task_of(parcel, count if way > 0 else steps - 1 - count)
            if mem[task + at.BATCH] == 0 and not _place(mem, task, style):
                return False
        parcel = mem[parcel + at.NEXT_PARCEL]
    return True


@compiled
def _choose(mem: Memory, parcel: int) -> None:
    count = mem[at.LOOSE_COUNT]
    for index in range(count):
        if mem[at.LOOSE + index] == parcel:
            return
    if count < at.MOST_LOOSE:
        mem[at.LOOSE + count], mem[at.LOOSE_COUNT] = parcel, count + 1


@compiled
def _choose_near(mem: Memory, seed: int, wanted: int) -> None:
    """Chooses parcels on a random walk from the seed's batch to others close in time."""
    batch, share = mem[seed + at.BATCH], 1.0 if fraction(mem) < 0.8 else 0.4
    mem[at.LOOSE_COUNT] = 0
    _choose(mem, mem[seed + at.PARCEL])
    for _ in range(2 * wanted):
        task = mem[batch + at.FIRST_TASK]
        while task and (share == 1.0 or mem[at.LOOSE_COUNT] < wanted):
            if fraction(mem) < share:
                _choose(mem, mem[task + at.PARCEL])
            task = mem[task + at.NEXT_TASK]
        if mem[at.LOOSE_COUNT] >= wanted:
            break
        side, draw = either_way(mem), fraction(mem)
        if draw < 0.15:
            parcel = mem[at.LOOSE + below(mem, mem[at.LOOSE_COUNT])]
            task = task_of(parcel, below(mem, route_length(mem, parcel)))
            other = mem[task + at.BATCH]
            seed = seed if mem[other + at.FIXED] else task
        elif draw < 0.5:
            other = mem[batch + at.NEIGHBOUR + side]
        elif draw < 0.65:
            other = locate(mem, machine_for(mem, seed), mem[batch + at.START] * side, side)[1]
        else:
            other = place_for(mem, seed, True)[1]
        batch = other if other else batch


@compiled
def _choose_relatives(mem: Memory) -> None:
    """Adds other parcels of the chosen orders, so that orders can grow together again."""
    for index in range(mem[at.LOOSE_COUNT]):
        parcel = mem[mem[mem[at.LOOSE + index] + at.ORDER] + at.FIRST_PARCEL]
        for _ in range(_MOST_RELATIVES):
            if parcel:
                _choose(mem, parcel)
                parcel = mem[parcel + at.NEXT_PARCEL]


@compiled
def _take_out(mem: Memory) -> None:
    """Frees the chosen parcels' tasks, and joins the parcels that nothing tells apart any more."""
    chosen = mem[at.LOOSE_COUNT]
    mem[at.LOOSE_COUNT] = 0
    for index in range(chosen):
        parcel = mem[at.LOOSE + index]
        for step in range(route_length(mem, parcel)):
            task = task_of(parcel, step)
            if not mem[mem[task + at.BATCH] + at.FIXED]:
                recount(mem, remove_task(mem, task))
        kept = 0
        while kept < mem[at.LOOSE_COUNT] and not are_twins(mem, mem[at.LOOSE + kept], parcel):
            kept += 1
        if kept < mem[at.LOOSE_COUNT]:
            absorb(mem, mem[at.LOOSE + kept], parcel)
        else:
            mem[at.LOOSE + kept], mem[at.LOOSE_COUNT] = parcel, kept + 1


@compiled
def _sort_loose(mem: Memory) -> None:
    """Mostly the dearest to hold first; else the largest first, by date, or at random."""
    rule = below(mem, 6)
    for index in range(mem[at.LOOSE_COUNT]):
        parcel = mem[at.LOOSE + index]
        order = mem[parcel + at.ORDER]
        step, key = mem[order + at.ROUTE], 1024.0 * (1 + fraction(mem))
        if rule < 3:
            key *= -mem[step + at.HOLDING] / mem[step + at.PART_SIZE]
        elif rule == 3:
            key *= -min(mem[parcel + at.QUANTITY] * mem[step + at.PART_SIZE], at.NEVER)
        elif rule == 4:
            key += 2048.0 * mem[order + at.DUE] * mem[at.WAY]
        place = index
        while place > 0 and mem[at.LOOSE_KEYS + place - 1] > key:
            mem[at.LOOSE + place] = mem[at.LOOSE + place - 1]
            mem[at.LOOSE_KEYS + place] = mem[at.LOOSE_KEYS + place - 1]
            place -= 1
        mem[at.LOOSE + place], mem[at.LOOSE_KEYS + place] = parcel, int(key)


@compiled
def draw_style(mem: Memory, temperature: float, may_push: bool) -> Style:
    # The estimate for a push sees only the start of the chain, so the factor ranges from 0.5 to 6.
    push = 0.5 * math.exp(2.5 * fraction(mem)) if may_push else math.inf
    price = (
        mem[at.PRICES + at.FLOW_TIME] if mem[at.WAY] < 0 else mem[at.PRICES + at.TARDINESS] / 100
    )
    machine_tick = price * fraction(mem) ** 2
    split_price = 0.7 * temperature * fraction(mem)
    haste = 0.1 * temperature / mem[at.TYPICAL_LENGTH] * fraction(mem)
    return Style(push, machine_tick, split_price, haste, 0.1 * temperature * fraction(mem), _REACH)


@compiled
def rebuild(mem: Memory, seed: int, temperature: float, may_push: bool) -> bool:
    _choose_near(mem, seed, int(_MOST_WANTED ** fraction(mem)))
    if fraction(mem) < 0.9:
        _choose_relatives(mem)
    _take_out(mem)
    _sort_loose(mem)
    style = draw_style(mem, temperature, may_push)
    for index in range(mem[at.LOOSE_COUNT]):
        parcel = mem[at.LOOSE + index]
        order = mem[parcel + at.ORDER]
        if mem[at.LENIENT] and fraction(mem) < 0.5:
            later = mem[order + at.TARGET] + below(mem, 4 * mem[at.TYPICAL_LENGTH])
            put(mem, order + at.TARGET, min(later, mem[order + at.DEADLINE]))
        if not insert(mem, parcel, style):
            return False
    return True
