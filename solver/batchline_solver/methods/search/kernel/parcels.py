"""Splitting and joining parcels. Neither changes what any batch holds."""

from . import layout as at
from .batches import add_task, remove_task
from .jit import Memory, compiled
from .journal import put


@compiled
def route_length(mem: Memory, parcel: int) -> int:
    return mem[mem[parcel + at.ORDER] + at.ROUTE_LENGTH]


@compiled
def task_of(parcel: int, step: int) -> int:
    return parcel + at.TASKS + step * at.TASK_SIZE


@compiled
def split(mem: Memory, parcel: int, keep: int) -> int:
    """Moves all but `keep` parts to a new parcel in the same batches; none if memory is used up."""
    twin, order = mem[at.FREE_PARCEL], mem[parcel + at.ORDER]
    if twin == 0:
        return 0
    put(mem, at.FREE_PARCEL, mem[twin + at.NEXT_PARCEL])
    mem[at.TERMS + at.SPLITS] += 1
    number = (twin - mem[at.PARCELS]) // mem[at.PARCEL_SIZE]
    put(mem, at.PARCELS_USED, max(mem[at.PARCELS_USED], number + 1))
    put(mem, twin + at.ORDER, order)
    put(mem, twin + at.QUANTITY, mem[parcel + at.QUANTITY] - keep)
    put(mem, parcel + at.QUANTITY, keep)
    put(mem, twin + at.NEXT_PARCEL, mem[parcel + at.NEXT_PARCEL])
    put(mem, parcel + at.NEXT_PARCEL, twin)
    for step in range(route_length(mem, parcel)):
        task, copy = task_of(parcel, step), task_of(twin, step)
        put(mem, copy + at.STEP, mem[task + at.STEP])
        if mem[task + at.BATCH]:
            add_task(mem, copy, mem[task + at.BATCH])
    return twin


@compiled
def are_twins(mem: Memory, parcel: int, other: int) -> bool:
    if parcel == other or mem[parcel + at.ORDER] != mem[other + at.ORDER]:
        return False
    step = route_length(mem, parcel) - 1
    while (
        step >= 0 and mem[task_of(parcel, step) + at.BATCH] == mem[task_of(other, step) + at.BATCH]
    ):
        step -= 1
    return step < 0


@compiled
def absorb(mem: Memory, parcel: int, twin: int) -> None:
    for step in range(route_length(mem, twin)):
        if mem[task_of(twin, step) + at.BATCH]:
            remove_task(mem, task_of(twin, step))
    put(mem, parcel + at.QUANTITY, mem[parcel + at.QUANTITY] + mem[twin + at.QUANTITY])
    mem[at.TERMS + at.SPLITS] -= 1
    pointer = mem[twin + at.ORDER] + at.FIRST_PARCEL
    while mem[pointer] != twin:
        pointer = mem[pointer] + at.NEXT_PARCEL
    put(mem, pointer, mem[twin + at.NEXT_PARCEL])
    put(mem, twin + at.ORDER, 0)
    put(mem, twin + at.NEXT_PARCEL, mem[at.FREE_PARCEL])
    put(mem, at.FREE_PARCEL, twin)


@compiled
def absorb_twin(mem: Memory, parcel: int) -> None:
    """Joins a parcel with one that takes the same batches, if there is one."""
    task = mem[mem[task_of(parcel, 0) + at.BATCH] + at.FIRST_TASK]
    while task and not are_twins(mem, parcel, mem[task + at.PARCEL]):
        task = mem[task + at.NEXT_TASK]
    if task:
        absorb(mem, parcel, mem[task + at.PARCEL])
