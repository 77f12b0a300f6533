"""Random choices of what to move, and where to."""

from . import layout as at
from .chance import below, either_way, fraction
from .jit import Memory, compiled
from .ledger import order_of
from .parcels import route_length, task_of
from .timeline import duration_on, locate

_RECIPE_REACH = 6  # batches to pass in search of one with the same recipe


@compiled
def any_task(mem: Memory) -> int:
    while True:
        parcel = mem[at.PARCELS] + below(mem, mem[at.PARCELS_USED]) * mem[at.PARCEL_SIZE]
        if mem[parcel + at.ORDER]:
            return task_of(parcel, below(mem, route_length(mem, parcel)))


@compiled
def task_in(mem: Memory, batch: int) -> int:
    chosen = task = mem[batch + at.FIRST_TASK]
    seen = 1
    while mem[task + at.NEXT_TASK]:
        task, seen = mem[task + at.NEXT_TASK], seen + 1
        if below(mem, seen) == 0:
            chosen = task
    return chosen


@compiled
def machine_for(mem: Memory, task: int) -> int:
    """A machine that can run a task, whose own batch is not fixed."""
    step = mem[task + at.STEP]
    stage = mem[step + at.STEP_STAGE]
    while True:
        position = below(mem, mem[stage + at.STAGE_WIDTH])
        machine = mem[stage + at.FIRST_MACHINE] + position * at.MACHINE_SIZE
        if duration_on(mem, step, machine):
            return machine


@compiled
def _moment_for(mem: Memory, task: int) -> int:
    """Near where the task is, near where it would best be, or wherever there is other work."""
    order, step, draw = order_of(mem, task), mem[task + at.STEP], fraction(mem)
    earliest = mem[order + at.RELEASE] + mem[step + at.ROUTE_TIME + at.BACKWARD]
    latest = mem[order + at.DUE] - mem[step + at.ROUTE_TIME + at.FORWARD]
    spread = fraction(mem) * (mem[at.TYPICAL_LENGTH] << (1 + below(mem, 4)))
    batch = mem[task + at.BATCH]
    if draw < 0.6:
        return (mem[batch + at.START] + mem[batch + at.END]) // 2 + either_way(mem) * int(spread)
    if draw < 0.8:
        near = earliest if mem[at.WAY] > 0 else mem[batch + at.START]
        return near + int(fraction(mem) * (latest - near))
    moment = mem[mem[any_task(mem) + at.BATCH] + at.START]
    return max(earliest, moment)


@compiled
def place_for(mem: Memory, task: int, same_recipe: bool) -> tuple[int, int, int]:
    """A machine, a batch on it unless it has none, and a side of that batch."""
    machine, side = machine_for(mem, task), either_way(mem)
    behind, batch = locate(mem, machine, _moment_for(mem, task) * side, side)
    if batch == 0:
        return machine, behind, side
    recipe, own = mem[mem[task + at.STEP] + at.STEP_RECIPE], mem[task + at.BATCH]
    for _ in range(_RECIPE_REACH if same_recipe else 0):
        ahead = mem[batch + at.NEIGHBOUR + side]
        if ahead == 0 or (mem[batch + at.RECIPE] == recipe and batch != own):
            break
        batch = ahead
    return machine, batch, either_way(mem)
