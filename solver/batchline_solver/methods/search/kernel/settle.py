"""Retiming: after an edit, sets the times of the batches that it disturbs, and of no others.

A sweep goes one way through time. It *pushes* a batch on where something behind it demands so, and
may *pull* one back to close a gap. A backward sweep can run into `now`, a release or a fixed batch.
The batch then *bounces*: a forward sweep makes room after it, at the price of lateness. So a
settled plan obeys every rule but the due dates.
"""

from . import layout as at
from .jit import Memory, compiled
from .journal import must_give_up, put
from .ledger import book_makespan, is_outermost, order_of, set_head
from .queues import EDITED, SERVED, WAITING, dequeue, enqueue, way_of
from .timeline import gap_ahead, head, length_of, open_head, tail

# Wait limits can make batches chase each other for ever. These many moves in a sweep end that.
MOST_PULLS = 6
MOST_PUSHES = 12

_STAYED, _MOVED, _STUCK = range(3)


@compiled
def _partner(mem: Memory, task: int, side: int) -> int:
    """The batch of the next task on one side of the route, if the wait between the two is bound."""
    if is_outermost(mem, task, side):
        return 0
    other = mem[task + side * at.TASK_SIZE + at.BATCH]
    if other and mem[other + at.FIXED] & mem[mem[task + at.BATCH] + at.FIXED]:
        return 0
    return other


@compiled
def _demands(mem: Memory, batch: int, way: int) -> tuple[int, int]:
    """The least head that all else allows; and the same if batches in lockstep come along."""
    behind, fixed = mem[batch + at.NEIGHBOUR - way], mem[batch + at.FIXED]
    length = length_of(mem, batch)
    ready = lockstep = -at.NEVER
    if not fixed:
        ready = mem[batch + at.BATCH_RELEASE] if way > 0 else -mem[at.CEILING]
    if behind:
        ready = max(ready, tail(mem, behind, way) + gap_ahead(mem, behind, way))
    task = mem[batch + at.FIRST_TASK]
    while task:
        step = mem[task + at.STEP]
        other = _partner(mem, task, -way)
        if other:
            ready = max(ready, tail(mem, other, way) + mem[step + at.MIN_WAIT - way])
        elif way < 0 and not fixed:
            rest = mem[step + at.ROUTE_TIME + at.FORWARD]
            if rest == 0 or mem[task + at.TASK_SIZE + at.BATCH] == 0:
                ready = max(ready, rest - mem[order_of(mem, task) + at.TARGET])
        max_wait = mem[step + at.MAX_WAIT + way]
        other = _partner(mem, task, way) if max_wait < at.NEVER else 0
        if other:
            held = head(mem, other, way) - max_wait - length
            if 4 * (max_wait - mem[step + at.MIN_WAIT + way]) < length:
                lockstep = max(lockstep, held)
            else:
                ready = max(ready, held)
        task = mem[task + at.NEXT_TASK]
        mem[at.WORK] += 1
    return max(ready, lockstep), ready


@compiled
def _alert_route(mem: Memory, batch: int, queue: int, edited: bool, pulled: bool) -> None:
    """Queues the batches before and after this one on its parts' routes, where it affects them."""
    way = way_of(mem, queue)
    task = mem[batch + at.FIRST_TASK]
    while task:
        if edited:
            enqueue(mem, queue, _partner(mem, task, way), WAITING)
        other = _partner(mem, task, -way)
        if other:
            max_wait = mem[mem[task + at.STEP] + at.MAX_WAIT - way]
            wait = head(mem, batch, way) - tail(mem, other, way)
            if wait > max_wait or (pulled and max_wait < at.NEVER):
                enqueue(mem, queue, other, WAITING)
            if queue == at.BOUNCED:
                enqueue(mem, at.SLACK, other, WAITING)
        task = mem[task + at.NEXT_TASK]


@compiled
def _bounce(mem: Memory, batch: int, queue: int) -> int:
    """The head for a batch that cannot go as far back as it is pushed, or NEVER."""
    if queue != at.CHANGED or not mem[at.MAY_BOUNCE]:
        return at.NEVER
    enqueue(mem, at.BOUNCED, batch, EDITED)
    if mem[batch + at.FIXED]:
        return head(mem, batch, at.BACKWARD)
    machine, length = mem[batch + at.MACHINE], length_of(mem, batch)
    release, setup = mem[batch + at.BATCH_RELEASE], mem[batch + at.SETUP]
    return -open_head(mem, machine, release, setup, length, at.FORWARD) - length


@compiled
def _visit(mem: Memory, batch: int, queue: int, edited: bool, may_pull: bool) -> int:
    way, machine = way_of(mem, queue), mem[batch + at.MACHINE]
    if mem[batch + at.LAST_SWEEP] != mem[at.SWEEP]:
        mem[batch + at.LAST_SWEEP], mem[batch + at.VISITS] = mem[at.SWEEP], 0
    old, length, visits = head(mem, batch, way), length_of(mem, batch), mem[batch + at.VISITS]
    ready, hopeful = _demands(mem, batch, way)
    if mem[batch + at.FIXED]:
        new = old if ready <= old else at.NEVER
    else:
        if hopeful < old and not may_pull:
            enqueue(mem, at.SLACK, batch, WAITING)
        if not may_pull or visits >= MOST_PULLS:
            ready = max(ready, old)
        elif visits == 0 and hopeful < old:
            ready, edited = hopeful, edited or hopeful < ready
            mem[batch + at.VISITS] = 1
        new = open_head(mem, machine, ready, mem[batch + at.SETUP], length, way)
        if way < 0 and -new - length < mem[batch + at.BATCH_RELEASE]:
            new = at.NEVER
    if new == at.NEVER:
        new = _bounce(mem, batch, queue)
    if new == at.NEVER or (new > old and visits >= MOST_PUSHES):
        return _STUCK
    if new != old:
        set_head(mem, batch, new, length, way)
        mem[batch + at.VISITS] = visits + 1
        edited = True
        if queue == at.BOUNCED:
            enqueue(mem, at.SLACK, mem[batch + at.NEIGHBOUR - way], WAITING)
    mem[at.WORK] += 2
    if mem[at.STAGE_COUNT] > 1:
        _alert_route(mem, batch, queue, edited, new < old)
    return _MOVED if edited else _STAYED


@compiled
def _sweep(mem: Memory, queue: int, may_pull: bool) -> bool:
    way = way_of(mem, queue)
    mem[at.SWEEP] += 1
    while mem[at.QUEUED + queue]:
        batch, mark = dequeue(mem, queue)
        if mark == SERVED or mem[batch + at.MACHINE] == 0:
            continue
        while batch:
            result = _visit(mem, batch, queue, mark == EDITED, may_pull)
            if result == _STUCK or must_give_up(mem):
                return False
            batch = mem[batch + at.NEIGHBOUR + way] if result == _MOVED else 0
            if batch:
                mark = mem[batch + at.MARK + queue]
                mem[batch + at.MARK + queue] = min(mark, SERVED)
    return True


@compiled
def settle(mem: Memory, may_pull: bool) -> bool:
    """Restores the rules, and with `may_pull` closes the gaps too. False if it cannot."""
    for queue in range(at.QUEUE_COUNT if may_pull else at.SLACK):
        if queue == at.SLACK:
            book_makespan(mem)
        if mem[at.QUEUED + queue] == 0:
            continue
        lenient = mem[at.LENIENT]
        if queue == at.BOUNCED:
            mem[at.LENIENT] = 1
            put(mem, at.CEILING, at.NEVER)
        settled = _sweep(mem, queue, may_pull and queue != at.BOUNCED)
        mem[at.LENIENT] = lenient
        if not settled:
            return False
    if may_pull:
        book_makespan(mem)
    return True
