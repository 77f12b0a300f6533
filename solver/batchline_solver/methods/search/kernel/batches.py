"""Edits to batches and their contents. They queue what they disturb for `settle`."""

from . import layout as at
from .jit import Memory, compiled
from .journal import put
from .ledger import book_end, is_outermost, order_of, set_head
from .queues import EDITED, WAITING, enqueue
from .timeline import changeover, duration_on, head, length_of, recipe_after


@compiled
def _set_setup(mem: Memory, batch: int, time: int, cost: int) -> None:
    mem[at.TERMS + at.SETUP_TIME] += time - mem[batch + at.SETUP]
    mem[at.TERMS + at.SETUP_COST] += cost - mem[batch + at.COST_OF_SETUP]
    put(mem, batch + at.SETUP, time)
    put(mem, batch + at.COST_OF_SETUP, cost)


@compiled
def _connect(mem: Memory, machine: int, before: int, after: int) -> None:
    """Makes two batches neighbours; either may be none."""
    put(mem, (before + at.NEIGHBOUR + 1) if before else (machine + at.OUTERMOST - 1), after)
    put(mem, (after + at.NEIGHBOUR - 1) if after else (machine + at.OUTERMOST + 1), before)
    if after:
        recipe = recipe_after(mem, machine, before)
        time, cost = changeover(mem, machine, recipe, mem[after + at.RECIPE])
        _set_setup(mem, after, time, cost)
    first, second = (before, after) if mem[at.WAY] > 0 else (after, before)
    enqueue(mem, at.CHANGED, first, WAITING)
    enqueue(mem, at.CHANGED, second, WAITING)


@compiled
def link(mem: Memory, batch: int, machine: int, anchor: int, side: int) -> None:
    """Puts a batch on one side of an anchor; with no anchor, it is the first met on that way."""
    other = mem[anchor + at.NEIGHBOUR + side] if anchor else mem[machine + at.OUTERMOST - side]
    before, after = (anchor, other) if side > 0 else (other, anchor)
    put(mem, batch + at.MACHINE, machine)
    _connect(mem, machine, before, batch)
    _connect(mem, machine, batch, after)


@compiled
def unlink(mem: Memory, batch: int) -> None:
    before, after = mem[batch + at.NEIGHBOUR - 1], mem[batch + at.NEIGHBOUR + 1]
    _connect(mem, mem[batch + at.MACHINE], before, after)


@compiled
def open_batch(mem: Memory, task: int, machine: int, anchor: int, side: int, moment: int) -> int:
    """A new, empty batch for the task's recipe, with its head at the moment."""
    batch = mem[at.FREE_BATCH]  # there is one for every task, and one more
    put(mem, at.FREE_BATCH, mem[batch + at.NEIGHBOUR + 1])
    put(mem, batch + at.RECIPE, mem[mem[task + at.STEP] + at.STEP_RECIPE])
    set_head(mem, batch, moment, 0, mem[at.WAY])
    link(mem, batch, machine, anchor, side)
    return batch


@compiled
def _close_batch(mem: Memory, batch: int) -> None:
    unlink(mem, batch)
    _set_setup(mem, batch, 0, 0)
    put(mem, batch + at.MACHINE, 0)
    put(mem, batch + at.NEIGHBOUR + 1, mem[at.FREE_BATCH])
    put(mem, at.FREE_BATCH, batch)


@compiled
def _alert_partners(mem: Memory, task: int, queue: int) -> None:
    for side in (at.BACKWARD, at.FORWARD):
        if not is_outermost(mem, task, side):
            enqueue(mem, queue, mem[task + side * at.TASK_SIZE + at.BATCH], WAITING)


@compiled
def add_task(mem: Memory, task: int, batch: int) -> None:
    """`recount` must follow."""
    put(mem, task + at.BATCH, batch)
    put(mem, task + at.NEXT_TASK, mem[batch + at.FIRST_TASK])
    put(mem, batch + at.FIRST_TASK, task)
    _alert_partners(mem, task, at.CHANGED)
    if is_outermost(mem, task, at.FORWARD) and not mem[batch + at.FIXED]:
        book_end(mem, order_of(mem, task), -at.NEVER, mem[batch + at.END])


@compiled
def remove_task(mem: Memory, task: int) -> int:
    """Returns the batch that it was in. `recount` must follow."""
    batch = mem[task + at.BATCH]
    pointer = batch + at.FIRST_TASK
    while mem[pointer] != task:
        pointer = mem[pointer] + at.NEXT_TASK
    put(mem, pointer, mem[task + at.NEXT_TASK])
    put(mem, task + at.BATCH, 0)
    _alert_partners(mem, task, at.SLACK)
    if is_outermost(mem, task, at.FORWARD) and not mem[batch + at.FIXED]:
        book_end(mem, order_of(mem, task), mem[batch + at.END], -at.NEVER)
    return batch


@compiled
def recount(mem: Memory, batch: int) -> bool:
    """Sums a batch up from its tasks, or closes it if empty. False if they cannot share it."""
    machine = mem[batch + at.MACHINE]
    load = mass = entering = length = recipe = 0
    release, due, max_length = -at.NEVER, at.NEVER, at.NEVER
    sound = True
    task = mem[batch + at.FIRST_TASK]
    while task:
        step, quantity = mem[task + at.STEP], mem[mem[task + at.PARCEL] + at.QUANTITY]
        duration = duration_on(mem, step, machine)
        sound &= duration > 0 and (recipe == 0 or recipe == mem[step + at.STEP_RECIPE])
        recipe = mem[step + at.STEP_RECIPE]
        length, max_length = max(length, duration), min(max_length, mem[step + at.MAX_DURATION])
        load += quantity * mem[step + at.PART_SIZE]
        mass += quantity * mem[step + at.HOLDING]
        if is_outermost(mem, task, at.BACKWARD):
            entering += quantity * mem[step + at.HOLDING]
            release = max(release, mem[order_of(mem, task) + at.RELEASE])
        if is_outermost(mem, task, at.FORWARD):
            due = min(due, mem[order_of(mem, task) + at.DUE])
        task = mem[task + at.NEXT_TASK]
        mem[at.WORK] += 1
    mem[at.TERMS + at.FLOW_TIME] -= (entering - mem[batch + at.ENTERING]) * mem[batch + at.START]
    put(mem, batch + at.ENTERING, entering)
    put(mem, batch + at.MASS, mass)
    put(mem, batch + at.LOAD, load)
    put(mem, batch + at.MAX_LENGTH, max_length)
    put(mem, batch + at.BATCH_RELEASE, release)
    put(mem, batch + at.BATCH_DUE, due)
    if recipe and recipe != mem[batch + at.RECIPE]:
        put(mem, batch + at.RECIPE, recipe)
        _connect(mem, machine, mem[batch + at.NEIGHBOUR - 1], batch)
        _connect(mem, machine, batch, mem[batch + at.NEIGHBOUR + 1])
    if mem[batch + at.FIXED]:
        return True
    resized = length != length_of(mem, batch)
    if resized:
        set_head(mem, batch, head(mem, batch, mem[at.WAY]), length, mem[at.WAY])
    if recipe == 0:
        _close_batch(mem, batch)
    else:
        enqueue(mem, at.CHANGED, batch, EDITED if resized else WAITING)
    return sound and load <= mem[machine + at.CAPACITY] and length <= max_length


@compiled
def transfer(mem: Memory, task: int, batch: int) -> bool:
    """Moves a task to another batch. False if it does not belong there."""
    source = remove_task(mem, task)
    add_task(mem, task, batch)
    recount(mem, source)
    return recount(mem, batch)


@compiled
def room_for(mem: Memory, task: int, batch: int) -> int:
    """How many parts of the task's kind could join the batch."""
    step, machine = mem[task + at.STEP], mem[batch + at.MACHINE]
    if mem[batch + at.RECIPE] != mem[step + at.STEP_RECIPE] or mem[batch + at.FIXED]:
        return 0
    room = mem[machine + at.CAPACITY] - mem[batch + at.LOAD]
    duration = duration_on(mem, step, machine)
    max_length = min(mem[batch + at.MAX_LENGTH], mem[step + at.MAX_DURATION])
    if duration == 0 or max(duration, length_of(mem, batch)) > max_length:
        return 0
    return room // mem[step + at.PART_SIZE]
