"""Moves of one or two parcels, at one step or along their routes. False means: undo it."""

from . import layout as at
from .batches import add_task, open_batch, recount, remove_task, room_for, transfer
from .chance import below, fraction
from .jit import Memory, compiled
from .ledger import is_outermost
from .parcels import absorb_twin, split
from .picks import place_for, task_in
from .timeline import duration_on, head


@compiled
def _stretch(mem: Memory, task: int, guide: int) -> tuple[int, int, int]:
    """Chooses how much of the route to move: its first task, the guide's first, and its last."""
    draw = below(mem, 8)  # mostly all of it, else this step alone or with one side
    with_earlier, with_later = draw >= 3, draw == 2 or draw >= 4
    first = last = task
    while with_earlier and not is_outermost(mem, first, at.BACKWARD):
        first -= at.TASK_SIZE
    while with_later and not is_outermost(mem, last, at.FORWARD):
        last += at.TASK_SIZE
    return first, mem[guide + at.PARCEL] + at.TASKS, last


@compiled
def _at_stage_of(mem: Memory, guide: int, task: int) -> tuple[int, bool]:
    """Follows the guide's route up to the task's stage, and says if it visits that stage."""
    stage = mem[mem[task + at.STEP] + at.STEP_STAGE]
    while mem[mem[guide + at.STEP] + at.STEP_STAGE] < stage:
        if is_outermost(mem, guide, at.FORWARD):
            break
        guide += at.TASK_SIZE
    movable = not mem[mem[task + at.BATCH] + at.FIXED]
    return guide, movable and mem[mem[guide + at.STEP] + at.STEP_STAGE] == stage


@compiled
def move_alone(mem: Memory, task: int, machine: int, anchor: int, side: int) -> bool:
    """Moves a task to a new batch beside the anchor."""
    moment = head(mem, anchor if anchor else mem[task + at.BATCH], mem[at.WAY])
    return transfer(mem, task, open_batch(mem, task, machine, anchor, side, moment))


@compiled
def relocate(mem: Memory, task: int) -> bool:
    """The parcel, or part of it, follows another one: into its batches, or into new ones beside."""
    parcel, joins = mem[task + at.PARCEL], fraction(mem) < 0.7
    machine, target, side = place_for(mem, task, joins or fraction(mem) < 0.5)
    quantity = mem[parcel + at.QUANTITY]
    room = room_for(mem, task, target) if joins and target else 0
    joins = room > 0
    if joins and target == mem[task + at.BATCH]:
        return False
    if not joins:
        room = mem[machine + at.CAPACITY] // mem[mem[task + at.STEP] + at.PART_SIZE]
    moved = min(room, quantity if fraction(mem) < 0.8 else 1 + below(mem, quantity))
    if moved < quantity and not split(mem, parcel, moved):
        return False
    if target == 0:
        return move_alone(mem, task, machine, target, side)
    first, guide, last = _stretch(mem, task, task_in(mem, target))
    for follower in range(first, last + 1, at.TASK_SIZE):
        guide, meets = _at_stage_of(mem, guide, follower)
        batch = mem[guide + at.BATCH]
        machine = mem[batch + at.MACHINE]
        if not meets or (joins and batch == mem[follower + at.BATCH]):
            continue
        if (joins or follower != task) and room_for(mem, follower, batch) >= moved:
            transfer(mem, follower, batch)
        elif duration_on(mem, mem[follower + at.STEP], machine) == 0:
            continue
        elif not move_alone(mem, follower, machine, batch, side):
            return False
    absorb_twin(mem, parcel)
    return True


@compiled
def _could_replace(mem: Memory, task: int, other: int) -> bool:
    """A quick test, to spare the edit; `recount` has the last word."""
    step, batch = mem[task + at.STEP], mem[other + at.BATCH]
    if mem[batch + at.FIXED] or duration_on(mem, step, mem[batch + at.MACHINE]) == 0:
        return False
    is_alone = mem[mem[batch + at.FIRST_TASK] + at.NEXT_TASK] == 0
    return is_alone or mem[step + at.STEP_RECIPE] == mem[batch + at.RECIPE]


@compiled
def _excess(mem: Memory, task: int, other: int) -> int:
    """The parts of the task that would not fit the other's batch in its place."""
    batch = mem[other + at.BATCH]
    leaving = mem[mem[other + at.PARCEL] + at.QUANTITY] * mem[mem[other + at.STEP] + at.PART_SIZE]
    room = mem[mem[batch + at.MACHINE] + at.CAPACITY] - mem[batch + at.LOAD] + leaving
    fitting = room // mem[mem[task + at.STEP] + at.PART_SIZE]
    return mem[mem[task + at.PARCEL] + at.QUANTITY] - fitting


@compiled
def exchange(mem: Memory, task: int) -> bool:
    """Two parcels trade places."""
    _, target, _ = place_for(mem, task, fraction(mem) < 0.8)
    if target == 0 or target == mem[task + at.BATCH]:
        return False
    other = task_in(mem, target)
    if not (_could_replace(mem, task, other) and _could_replace(mem, other, task)):
        return False
    for one, another in ((task, other), (other, task)):
        parcel, excess = mem[one + at.PARCEL], _excess(mem, one, another)
        keep = mem[parcel + at.QUANTITY] - excess
        if excess > 0 and (keep == 0 or not split(mem, parcel, keep)):
            return False
    first, guide, last = _stretch(mem, task, other)
    for mine in range(first, last + 1, at.TASK_SIZE):
        guide, meets = _at_stage_of(mem, guide, mine)
        if not meets or mem[guide + at.BATCH] == mem[mine + at.BATCH]:
            continue
        if not (_could_replace(mem, mine, guide) and _could_replace(mem, guide, mine)):
            continue
        source, target = remove_task(mem, mine), remove_task(mem, guide)
        add_task(mem, mine, target)
        add_task(mem, guide, source)
        if not (recount(mem, source) and recount(mem, target)):
            return False
    absorb_twin(mem, mem[task + at.PARCEL])
    return True
