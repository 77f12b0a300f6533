"""Batches that wait for their times to be set, served stage by stage along the way."""

from . import layout as at
from .jit import Memory, compiled

# A batch's mark in a queue. SERVED is still listed but needs no visit. EDITED needs one, and so do
# its neighbours, even if it stays where it is.
UNLISTED, SERVED, WAITING, EDITED = range(4)


@compiled
def way_of(mem: Memory, queue: int) -> int:
    return -mem[at.WAY] if queue == at.BOUNCED else mem[at.WAY]


@compiled
def enqueue(mem: Memory, queue: int, batch: int, mark: int) -> None:
    if batch == 0:
        return
    old_mark = mem[batch + at.MARK + queue]
    mem[batch + at.MARK + queue] = max(old_mark, mark)
    if old_mark != UNLISTED:
        return
    stage = mem[mem[batch + at.MACHINE] + at.MACHINE_STAGE]
    mem[batch + at.NEXT_QUEUED + queue] = 0
    if mem[stage + at.QUEUE_FIRST + queue]:
        mem[mem[stage + at.QUEUE_LAST + queue] + at.NEXT_QUEUED + queue] = batch
    else:
        mem[stage + at.QUEUE_FIRST + queue] = batch
    mem[stage + at.QUEUE_LAST + queue] = batch
    front = mem[at.QUEUE_FRONT + queue]
    if mem[at.QUEUED + queue] == 0 or (stage - front) * way_of(mem, queue) < 0:
        mem[at.QUEUE_FRONT + queue] = stage
    mem[at.QUEUED + queue] += 1


@compiled
def dequeue(mem: Memory, queue: int) -> tuple[int, int]:
    """The next batch and its mark. The queue must not be empty."""
    stage = mem[at.QUEUE_FRONT + queue]
    while mem[stage + at.QUEUE_FIRST + queue] == 0:
        stage += way_of(mem, queue) * at.STAGE_SIZE
    mem[at.QUEUE_FRONT + queue] = stage
    batch = mem[stage + at.QUEUE_FIRST + queue]
    mem[stage + at.QUEUE_FIRST + queue] = mem[batch + at.NEXT_QUEUED + queue]
    mem[at.QUEUED + queue] -= 1
    mark = mem[batch + at.MARK + queue]
    mem[batch + at.MARK + queue] = UNLISTED
    return batch, mark


@compiled
def clear(mem: Memory) -> None:
    for queue in range(at.QUEUE_COUNT):
        while mem[at.QUEUED + queue]:
            dequeue(mem, queue)
