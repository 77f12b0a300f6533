"""Ruin and recreate: takes out a few parcels that are close in time, and puts them back one by one."""

import math

from batchline_solver.search.kernel import layout as at
from batchline_solver.search.kernel.batches import (
    add_task,
    open_batch,
    recount,
    remove_task,
    room_for,
)
from batchline_solver.search.kernel.chance import below, either_way, fraction
from batchline_solver.search.kernel.jit import Memory, compiled
from batchline_solver.search.kernel.journal import is_full, put
from batchline_solver.search.kernel.parcels import absorb, are_twins, route_length, split, task_of
from batchline_solver.search.kernel.picks import machine_for, place_for
from batchline_solver.search.kernel.placing import Style, best_place, is_at_ease, window_of
from batchline_solver.search.kernel.settle import settle
from batchline_solver.search.kernel.timeline import locate

_MOST_RUINED = at.MOST_LOOSE // 2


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
    return not is_full(mem) and (is_at_ease(mem, batch, window) or settle(mem, False))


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
    if count < _MOST_RUINED:
        mem[at.LOOSE + count], mem[at.LOOSE_COUNT] = parcel, count + 1


@compiled
def _choose_near(mem: Memory, seed: int, wanted: int) -> None:
    """Chooses parcels from batches around the seed task's, on any machine of its stage."""
    batch, share = mem[seed + at.BATCH], 1.0 if fraction(mem) < mem[at.KNOB + 1] / 100 else 0.4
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
        if draw < 0.4:
            other = mem[batch + at.NEIGHBOUR + side]
        elif draw < 0.6:
            other = locate(mem, machine_for(mem, seed), mem[batch + at.START] * side, side)[1]
        else:
            other = place_for(mem, seed, True)[1]
        batch = other if other else batch


@compiled
def _choose_relatives(mem: Memory) -> None:
    """Adds other parcels of the chosen orders, so that orders can grow together again."""
    for index in range(mem[at.LOOSE_COUNT]):
        parcel = mem[mem[mem[at.LOOSE + index] + at.ORDER] + at.FIRST_PARCEL]
        for _ in range(6):
            if parcel:
                _choose(mem, parcel)
                parcel = mem[parcel + at.NEXT_PARCEL]


@compiled
def _take_out(mem: Memory, seed: int) -> None:
    """Frees the chosen parcels' tasks, at all stages or from the seed's stage on, and joins twins."""
    chosen, way = mem[at.LOOSE_COUNT], mem[at.WAY]
    boundary = mem[mem[seed + at.STEP] + at.STEP_STAGE]
    whole = fraction(mem) < mem[at.KNOB + 2] / 100
    mem[at.LOOSE_COUNT] = 0
    for index in range(chosen):
        parcel = mem[at.LOOSE + index]
        for step in range(route_length(mem, parcel)):
            task = task_of(parcel, step)
            ahead = (mem[mem[task + at.STEP] + at.STEP_STAGE] - boundary) * way >= 0
            if (whole or ahead) and not mem[mem[task + at.BATCH] + at.FIXED]:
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
    """At random, the dearest to hold first, the largest first, or by date along the way."""
    rule = below(mem, 4)
    for index in range(mem[at.LOOSE_COUNT]):
        parcel = mem[at.LOOSE + index]
        order = mem[parcel + at.ORDER]
        step, key = mem[order + at.ROUTE], 1024.0 * (1 + fraction(mem))
        if rule == 1:
            key *= -mem[step + at.HOLDING] / mem[step + at.PART_SIZE]
        elif rule == 2:
            key *= -min(mem[parcel + at.QUANTITY] * mem[step + at.PART_SIZE], at.NEVER)
        elif rule == 3:
            key += 2048.0 * mem[order + at.DUE] * mem[at.WAY]
        place = index
        while place > 0 and mem[at.LOOSE_KEYS + place - 1] > key:
            mem[at.LOOSE + place] = mem[at.LOOSE + place - 1]
            mem[at.LOOSE_KEYS + place] = mem[at.LOOSE_KEYS + place - 1]
            place -= 1
        mem[at.LOOSE + place], mem[at.LOOSE_KEYS + place] = parcel, int(key)


@compiled
def draw_style(mem: Memory, temperature: float) -> Style:
    tick = temperature / mem[at.TYPICAL_LENGTH]
    push = math.inf if fraction(mem) < mem[at.KNOB + 3] / 100 else mem[at.KNOB + 4] / 100 * math.exp(2.5 * fraction(mem))
    machine_tick = mem[at.KNOB + 5] / 100 * mem[at.PRICES + at.FLOW_TIME] * fraction(mem) ** 2
    noise = mem[at.KNOB + 6] / 100 * temperature * fraction(mem)
    return Style(push, machine_tick, mem[at.KNOB + 11] / 100 * temperature * fraction(mem), 0.1 * tick * fraction(mem), noise, mem[at.KNOB + 7])


@compiled
def rebuild(mem: Memory, seed: int, temperature: float) -> bool:
    _choose_near(mem, seed, 1 + below(mem, mem[at.KNOB]))
    if fraction(mem) < mem[at.KNOB + 8] / 100:
        _choose_relatives(mem)
    _take_out(mem, seed)
    _sort_loose(mem)
    if fraction(mem) < mem[at.KNOB + 9] / 100 and not settle(mem, True):
        return False
    style = draw_style(mem, temperature)
    for index in range(mem[at.LOOSE_COUNT]):
        parcel = mem[at.LOOSE + index]
        order = mem[parcel + at.ORDER]
        if mem[at.LENIENT] and fraction(mem) < 0.5:
            later = mem[order + at.TARGET] + below(mem, 4 * mem[at.TYPICAL_LENGTH])
            put(mem, order + at.TARGET, min(later, mem[order + at.DEADLINE]))
        if not insert(mem, parcel, style):
            return False
    return True
