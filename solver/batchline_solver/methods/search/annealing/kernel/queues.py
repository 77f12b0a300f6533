"""Batches that wait for their times to be set, served in order of time."""

from batchline_solver.methods.jit import compiled

from .state import BatchRecord, Queue
from .timeline import head

# A batch's mark in a queue. SERVED is still listed but needs no visit. EDITED needs one, and so do
# its neighbours, even if it stays where it is.
UNLISTED, SERVED, WAITING, EDITED = range(4)
MARK_BITS = 2


@compiled
def mark_of(queue: Queue, batch: BatchRecord) -> int:
    """The batch's mark in this queue."""
    return batch.marks >> queue.mark_shift & EDITED


@compiled
def set_mark(queue: Queue, batch: BatchRecord, mark: int) -> None:
    """Sets the batch's mark in this queue, and leaves those for the other queues."""
    batch.marks = batch.marks & ~(EDITED << queue.mark_shift) | mark << queue.mark_shift


@compiled
def enqueue(queue: Queue, batch: BatchRecord, mark: int) -> None:
    """Lists a batch, or raises its mark if it is listed. The heap has room for every batch."""
    if not batch:
        return
    old_mark = mark_of(queue, batch)
    set_mark(queue, batch, max(old_mark, mark))
    if old_mark != UNLISTED:
        return
    heap, key, index = queue.heap, head(batch, queue.direction), queue.length
    queue.length += 1
    while index and heap[(index - 1) >> 1].head > key:
        parent = heap[(index - 1) >> 1]
        heap[index].head, heap[index].batch = parent.head, parent.batch
        index = (index - 1) >> 1
    heap[index].head, heap[index].batch = key, batch


@compiled
def dequeue(queue: Queue) -> tuple[BatchRecord, int]:
    """Takes out the next batch, and returns it with its mark. The queue must not be empty."""
    heap = queue.heap
    batch = heap[0].batch
    queue.length -= 1
    key, last, index, child = heap[queue.length].head, heap[queue.length].batch, 0, 1
    while child < queue.length:
        child += heap[child + 1].head < heap[child].head
        if heap[child].head >= key:
            break
        heap[index].head, heap[index].batch = heap[child].head, heap[child].batch
        index, child = child, 2 * child + 1
    heap[index].head, heap[index].batch = key, last
    mark = mark_of(queue, batch)
    set_mark(queue, batch, UNLISTED)
    return batch, mark


@compiled
def clear(queue: Queue) -> None:
    """Empties the queue."""
    for index in range(queue.length):
        set_mark(queue, queue.heap[index].batch, UNLISTED)
    queue.length = 0
