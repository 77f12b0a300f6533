"""Moves of whole batches, and of times alone. False means: undo it."""

from . import layout as at
from .batches import link, recount, room_for, transfer, unlink
from .chance import below, fraction
from .jit import Memory, compiled
from .journal import must_give_up, put
from .ledger import order_of, set_head
from .parcel_moves import move_alone
from .parcels import route_length, task_of
from .picks import place_for
from .queues import EDITED, WAITING, enqueue
from .timeline import duration_on, head, length_of


@compiled
def _can_run_on(mem: Memory, batch: int, machine: int) -> bool:
    if mem[batch + at.FIXED] or mem[batch + at.LOAD] > mem[machine + at.CAPACITY]:
        return False
    task = mem[batch + at.FIRST_TASK]
    while task and duration_on(mem, mem[task + at.STEP], machine):
        task = mem[task + at.NEXT_TASK]
    return task == 0


@compiled
def _put_beside(mem: Memory, batch: int, machine: int, anchor: int, side: int) -> bool:
    unlink(mem, batch)
    link(mem, batch, machine, anchor, side)
    if anchor:
        set_head(mem, batch, head(mem, anchor, mem[at.WAY]), length_of(mem, batch), mem[at.WAY])
    enqueue(mem, at.CHANGED, batch, EDITED)
    return recount(mem, batch)


@compiled
def move_batches(mem: Memory, task: int) -> bool:
    """The task's batch, and at times a few of its neighbours, go elsewhere in the stage."""
    machine, anchor, side = place_for(mem, task, fraction(mem) < 0.5)
    batch = mem[task + at.BATCH]
    for moved in range(1 if fraction(mem) < 0.7 else 2 + below(mem, 4)):
        if batch == 0 or batch == anchor or not _can_run_on(mem, batch, machine):
            return moved > 0
        following = mem[batch + at.NEIGHBOUR + side]
        if not _put_beside(mem, batch, machine, anchor, side):
            return False
        anchor, batch = batch, following
    return True


@compiled
def swap_batches(mem: Memory, task: int) -> bool:
    machine, other, _ = place_for(mem, task, fraction(mem) < 0.3)
    batch = mem[task + at.BATCH]
    home, before = mem[batch + at.MACHINE], mem[batch + at.NEIGHBOUR + at.BACKWARD]
    if other == 0 or other == batch:
        return False
    if not (_can_run_on(mem, batch, machine) and _can_run_on(mem, other, home)):
        return False
    if before == other:
        return _put_beside(mem, batch, machine, other, at.BACKWARD)
    fits = _put_beside(mem, batch, machine, other, at.FORWARD)
    return fits and _put_beside(mem, other, home, before, at.FORWARD)


@compiled
def regroup(mem: Memory, task: int) -> bool:
    """Merges the task's batch into another as far as it fits, or splits it in two."""
    source = mem[task + at.BATCH]
    machine, target, side = place_for(mem, task, True)
    share = 1.0
    if fraction(mem) < 0.3:
        if fraction(mem) < 0.5:
            machine, target = mem[source + at.MACHINE], source
        if mem[mem[source + at.FIRST_TASK] + at.NEXT_TASK] == 0:
            return False
        if not move_alone(mem, task, machine, target, side):
            return False
        target, share = mem[task + at.BATCH], 0.5
    elif target == 0 or target == source or room_for(mem, task, target) == 0:
        return False
    task = mem[source + at.FIRST_TASK]
    while task and not must_give_up(mem):
        following = mem[task + at.NEXT_TASK]
        fits = room_for(mem, task, target) >= mem[mem[task + at.PARCEL] + at.QUANTITY]
        if fits and fraction(mem) < share:
            transfer(mem, task, target)
        task = following
    return True


@compiled
def retime(mem: Memory, task: int) -> bool:
    """Changes what backward timing works from: an order's target, or the end of the plan."""
    change = int((fraction(mem) - 0.5) * 2 * fraction(mem) * (2 + 2 * mem[at.TYPICAL_LENGTH]))
    if mem[at.WEIGHTS + at.MAKESPAN] and fraction(mem) < 0.5:
        put(mem, at.CEILING, mem[at.CEILING] + change)
        for index in range(mem[at.MACHINE_COUNT]):
            machine = mem[at.MACHINES] + index * at.MACHINE_SIZE
            enqueue(mem, at.CHANGED, mem[machine + at.OUTERMOST + at.FORWARD], WAITING)
        return True
    order = order_of(mem, task)
    target = mem[order + at.DUE]
    if fraction(mem) < 0.5:
        target = max(target, min(mem[order + at.TARGET] + change, mem[order + at.DEADLINE]))
    if target == mem[order + at.TARGET]:
        return False
    put(mem, order + at.TARGET, target)
    parcel = mem[order + at.FIRST_PARCEL]
    while parcel:
        last = task_of(parcel, route_length(mem, parcel) - 1)
        enqueue(mem, at.CHANGED, mem[last + at.BATCH], WAITING)
        parcel = mem[parcel + at.NEXT_PARCEL]
    return True
