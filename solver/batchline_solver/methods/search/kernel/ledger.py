"""Keeps the terms of the cost in step with the batches' times."""

from . import layout as at
from .jit import Memory, compiled
from .journal import put


@compiled
def order_of(mem: Memory, task: int) -> int:
    return mem[mem[task + at.PARCEL] + at.ORDER]


@compiled
def is_outermost(mem: Memory, task: int, side: int) -> bool:
    """Whether the task is the last of its route (FORWARD) or the first (BACKWARD)."""
    return mem[mem[task + at.STEP] + at.ROUTE_TIME + side] == 0


@compiled
def _count_finish(mem: Memory, order: int) -> int:
    finish = mem[order + at.DUE]
    last_task = at.TASKS + (mem[order + at.ROUTE_LENGTH] - 1) * at.TASK_SIZE
    parcel = mem[order + at.FIRST_PARCEL]
    while parcel:
        batch = mem[parcel + last_task + at.BATCH]
        if batch and not mem[batch + at.FIXED]:
            finish = max(finish, mem[batch + at.END])
        parcel = mem[parcel + at.NEXT_PARCEL]
    return finish


@compiled
def book_end(mem: Memory, order: int, old_end: int, end: int) -> None:
    """Books that some of an order's parts end at another tick; -NEVER while they have no batch."""
    old_finish, due = mem[order + at.FINISH], mem[order + at.DUE]
    if end > old_finish:
        finish = end
    elif old_end == old_finish > due:
        finish = _count_finish(mem, order)
    else:
        return
    put(mem, order + at.FINISH, finish)
    deadline, fixed_ship = mem[order + at.DEADLINE], mem[order + at.FIXED_SHIP]
    old_ship, ship = max(old_finish, fixed_ship), max(finish, fixed_ship)
    priority = mem[order + at.PRIORITY]
    mem[at.TERMS + at.OVERDUE] += max(finish, deadline) - max(old_finish, deadline)
    mem[at.TERMS + at.FLOW_TIME] += mem[order + at.ORDER_HOLDING] * (ship - old_ship)
    mem[at.TERMS + at.TARDINESS] += priority * (ship - old_ship)
    mem[at.TERMS + at.LATE_ORDERS] += priority * (int(ship > due) - int(old_ship > due))
    if mem[at.WAY] < 0:
        target = max(finish, min(fixed_ship, deadline))
        if mem[at.LENIENT] or target < mem[order + at.TARGET]:
            put(mem, order + at.TARGET, target)


@compiled
def set_times(mem: Memory, batch: int, start: int, end: int) -> None:
    old_start, old_end = mem[batch + at.START], mem[batch + at.END]
    put(mem, batch + at.START, start)
    put(mem, batch + at.END, end)
    mem[at.TERMS + at.FLOW_TIME] -= mem[batch + at.ENTERING] * (start - old_start)
    mem[at.TERMS + at.MACHINE_TIME] += (end - start) - (old_end - old_start)
    if end != old_end and max(end, old_end) > mem[batch + at.BATCH_DUE]:
        task = mem[batch + at.FIRST_TASK]
        while task:
            if is_outermost(mem, task, at.FORWARD):
                book_end(mem, order_of(mem, task), old_end, end)
            task = mem[task + at.NEXT_TASK]


@compiled
def set_head(mem: Memory, batch: int, head: int, length: int, way: int) -> None:
    start = head if way > 0 else -head - length
    set_times(mem, batch, start, start + length)


@compiled
def book_makespan(mem: Memory) -> None:
    """It looks at every machine, so the makespan is kept only where it counts."""
    if mem[at.WEIGHTS + at.MAKESPAN] == 0:
        return
    makespan = -at.NEVER
    for index in range(mem[at.MACHINE_COUNT]):
        last = mem[mem[at.MACHINES] + index * at.MACHINE_SIZE + at.OUTERMOST + at.FORWARD]
        if last:
            makespan = max(makespan, mem[last + at.END])
    mem[at.TERMS + at.MAKESPAN] = makespan
    put(mem, at.CEILING, makespan)


@compiled
def cost_of_move(mem: Memory) -> float:
    cost = 0.0
    for term in range(at.TERM_COUNT):
        cost += float(mem[at.PRICES + term]) * (mem[at.TERMS + term] - mem[at.TERMS_BEFORE + term])
    return cost
