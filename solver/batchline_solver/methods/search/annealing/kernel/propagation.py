"""Time propagation: after an edit, sets the times of just the batches that it disturbs.

A sweep goes one way through time. It *pushes* a batch on where something behind it demands so, and
may *pull* one back to close a gap. A backward sweep can run into `now`, a release or a fixed batch.
The batch then *bounces*: a forward sweep makes room after it, at the price of lateness. So after
propagation a plan obeys every rule but those that have a term in the cost.
"""

from batchline_solver.methods.search.compiled import chain, compiled, edit

from .costs import book_makespan, is_hopeless, set_head
from .holds import pull_limit
from .needs import dismiss, staff, staffed_head
from .queues import EDITED, SERVED, WAITING, dequeue, enqueue, mark_of, set_mark
from .state import BACKWARD, FORWARD, NEVER, NO_BATCH, BatchRecord, OperationRecord, Queue, State
from .timeline import gap_ahead, head, open_head, tail
from .undoing import must_give_up

# Wait limits and crossed routes can make batches chase each other for ever. So many moves of one
# batch in a sweep end that.
_MOST_PULLS = 6
_MOST_PUSHES = 12
_MOVES_PER_LOOK = 3  # at the cost

_STAYED, _MOVED, _STUCK = range(3)


@compiled
def _partner(operation: OperationRecord, side: int) -> BatchRecord:
    """The next batch on one side of the route, if the wait between the two is bound."""
    if not operation.along[side]:
        return NO_BATCH
    other = operation.along[side].batch
    return NO_BATCH if other and other.fixed and operation.batch.fixed else other


@compiled
def _demands(state: State, batch: BatchRecord, way: int) -> tuple[int, int]:
    """The least head that all else allows; and the same if batches in lockstep come along."""
    behind, length = batch.neighbour[-way], batch.end - batch.start
    ready = lockstep = -NEVER
    if not batch.fixed:
        ready = batch.release if way > 0 else -state.ceiling
    if behind:
        ready = max(ready, tail(behind, way) + gap_ahead(behind, way))
    if way > 0 and not state.has_routes:
        return ready, ready
    for operation in chain(batch.first):
        step, other = operation.step, _partner(operation, -way)
        if other:
            ready = max(ready, tail(other, way) + step.min_wait[-way])
        elif way < 0 and not batch.fixed:
            ready = max(ready, step.route_time[FORWARD] - operation.sublot.order.target)
        max_wait = step.max_wait[way]
        other = _partner(operation, way) if max_wait < NEVER else NO_BATCH
        if other:
            held = head(other, way) - max_wait - length
            if 4 * (max_wait - step.min_wait[way]) < length and not other.fixed:
                lockstep = max(lockstep, held)
            else:
                ready = max(ready, held)
        state.work += 1
    return max(ready, lockstep), ready


@compiled
def _alert_route(
    state: State, batch: BatchRecord, queue: Queue, edited: bool, pulled: bool
) -> None:
    """Queues the batches before and after this one on its parts' routes, where it affects them."""
    way = queue.way
    for operation in chain(batch.first):
        if edited:
            enqueue(queue, _partner(operation, way), WAITING)
        other = _partner(operation, -way)
        if other:
            max_wait = operation.step.max_wait[-way]
            if head(batch, way) - tail(other, way) > max_wait or (pulled and max_wait < NEVER):
                enqueue(queue, other, WAITING)
            if queue == state.bounced:
                enqueue(state.slack, other, WAITING)


@compiled
def _bounce(state: State, batch: BatchRecord, queue: Queue) -> int:
    """The head for a batch that cannot go as far back as it is pushed, or NEVER."""
    if queue != state.changed or not state.may_bounce:
        return NEVER
    length = batch.end - batch.start
    start = batch.start
    if not batch.fixed:
        start = open_head(batch.machine, batch.release, batch.setup, length, FORWARD)
    enqueue(state.bounced, batch, EDITED)
    return -start - length


@compiled
def _allowed_head(state: State, batch: BatchRecord, ready: int, way: int) -> int:
    """The first head from `ready` on that the calendar, the resources and the release allow."""
    old, length = head(batch, way), batch.end - batch.start
    if ready < old and batch.has_holds:
        ready = pull_limit(state, batch, ready, old, way)
    if batch.has_needs and (ready != old or not batch.is_staffed):
        dismiss(state, batch)
        new = staffed_head(
            state, batch.machine, batch.first, (ready, NEVER), (batch.setup, length), way
        )
    else:
        new = open_head(batch.machine, ready, batch.setup, length, way)
    return NEVER if way < 0 and -new - length < batch.release else new


@compiled
def _visit(state: State, batch: BatchRecord, queue: Queue, edited: bool, may_pull: bool) -> int:
    way = queue.way
    if batch.last_sweep != state.sweeps:
        batch.last_sweep, batch.visits = state.sweeps, 0
    old, visits = head(batch, way), batch.visits
    ready, hopeful = _demands(state, batch, way)
    if batch.fixed:
        new = old if ready <= old else NEVER
    else:
        if hopeful < old and not may_pull:
            enqueue(state.slack, batch, WAITING)
        if not may_pull or visits >= _MOST_PULLS:
            ready = max(ready, old)
        elif visits == 0 and hopeful < old:
            ready, edited = hopeful, edited or hopeful < ready
            batch.visits = 1
        new = _allowed_head(state, batch, ready, way)
    bounces = new == NEVER
    if bounces:
        new = _bounce(state, batch, queue)
    if new == NEVER or (new > old and visits >= _MOST_PUSHES):
        return _STUCK
    if new != old:
        dismiss(state, batch)
        set_head(state, batch, new, batch.end - batch.start, way)
        batch.visits = visits + 1
        edited = True
        if queue == state.bounced:
            enqueue(state.slack, batch.neighbour[BACKWARD], WAITING)
    if not bounces:
        staff(state, batch)
    state.work += 2
    if state.has_routes:
        _alert_route(state, batch, queue, edited, new < old)
    return _MOVED if edited else _STAYED


@compiled
def _sweep(state: State, queue: Queue, may_pull: bool) -> bool:
    state.sweeps += 1
    moved = 0
    while queue.length:
        batch, mark = dequeue(queue)
        if mark == SERVED or not batch.machine:
            continue
        # Along a machine it goes straight on, for as long as nothing in the queue comes first.
        while batch:
            result = _visit(state, batch, queue, mark == EDITED, may_pull)
            if result == _STUCK or must_give_up(state):
                return False
            if result == _MOVED:
                moved += 1
                if moved % _MOVES_PER_LOOK == 0 and is_hopeless(state):
                    return False
            batch = batch.neighbour[queue.way] if result == _MOVED else NO_BATCH
            if not batch:
                break
            if state.has_routes and queue.length and head(batch, queue.way) > queue.heap[0].head:
                enqueue(queue, batch, WAITING)
                break
            mark = mark_of(queue, batch)
            set_mark(queue, batch, min(mark, SERVED))
    return True


@compiled
def propagate(state: State, may_pull: bool) -> bool:
    """Restores the rules, and with `may_pull` closes the gaps too. False if it cannot."""
    for queue in (state.changed, state.bounced, state.slack):
        if queue == state.slack:
            if not may_pull:
                return True
            book_makespan(state)
        if queue.length == 0:
            continue
        lenient = state.lenient
        if queue == state.bounced:
            state.lenient = True
            edit(state, state).ceiling = NEVER
        settled = _sweep(state, queue, may_pull and queue != state.bounced)
        state.lenient = lenient
        if not settled:
            return False
        if queue == state.slack:
            book_makespan(state)
    return True
