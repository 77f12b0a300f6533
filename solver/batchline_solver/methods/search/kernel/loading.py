"""Turns freshly encoded memory into a settled plan."""

import math

from . import layout as at
from . import queues
from .batches import add_task, link, recount
from .jit import Memory, compiled
from .journal import begin_move, forget, must_give_up, undo
from .ledger import book_makespan
from .parcels import route_length, task_of
from .placing import Style
from .rebuild import draw_style, insert
from .settle import settle

_ATTEMPTS = 20


@compiled
def _link_given(mem: Memory) -> None:
    """The encoder gives each batch its machine and times, and each task its batch if it has one."""
    for number in range(mem[at.PARCELS_USED]):
        parcel = mem[at.PARCELS] + number * mem[at.PARCEL_SIZE]
        for step in range(route_length(mem, parcel)):
            task = task_of(parcel, step)
            if mem[task + at.BATCH]:
                add_task(mem, task, mem[task + at.BATCH])
                forget(mem)
    for batch in range(mem[at.BATCHES], mem[at.FREE_BATCH], at.BATCH_SIZE):
        link(mem, batch, mem[batch + at.MACHINE], 0, at.BACKWARD)
        recount(mem, batch)
        forget(mem)
    queues.clear(mem)


@compiled
def _keep_if(mem: Memory, succeeded: bool, top: int) -> bool:
    if not succeeded:
        queues.clear(mem)
        undo(mem, top, mem)
    forget(mem)
    return succeeded


@compiled
def _insert_somehow(mem: Memory, parcel: int) -> bool:
    """First without disturbing what is placed, then in any style that works."""
    style = Style(math.inf, 0.0, 0.0, 1e-6, 0.0, at.NEVER)
    for _ in range(_ATTEMPTS):
        top = begin_move(mem)
        if _keep_if(mem, insert(mem, parcel, style) and settle(mem, False), top):
            return True
        style = draw_style(mem, float(mem[at.PRICES + at.OVERDUE]) * mem[at.TYPICAL_LENGTH], True)
    return False


@compiled
def load(mem: Memory, work: int) -> bool:
    """Places the tasks that have no batch, parcel by parcel. False if one will not go in time."""
    mem[at.LENIENT], mem[at.WORK_LIMIT] = 1, work
    _link_given(mem)
    mem[at.LENIENT], mem[at.MAY_BOUNCE] = 0, int(mem[at.WAY] < 0)
    for number in range(mem[at.PARCELS_USED]):
        if must_give_up(mem) or not _insert_somehow(
            mem, mem[at.PARCELS] + number * mem[at.PARCEL_SIZE]
        ):
            return False
    book_makespan(mem)
    top = begin_move(mem)
    for index in range(mem[at.MACHINE_COUNT]):
        batch = mem[mem[at.MACHINES] + index * at.MACHINE_SIZE + at.OUTERMOST - mem[at.WAY]]
        while batch:
            queues.enqueue(mem, at.SLACK, batch, queues.WAITING)
            batch = mem[batch + at.NEIGHBOUR + mem[at.WAY]]
    _keep_if(mem, settle(mem, True), top)
    return True
