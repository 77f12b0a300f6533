"""Time propagation: after an edit, sets the times of just the batches that it disturbs.

A sweep goes through time in one direction. It *pushes* a batch on where something behind it demands
so, and may *pull* one back to close a gap. A backward sweep can run into `now`, a release or a
fixed batch. The batch is then *too early*: it stops there, and a forward sweep makes room after it,
at the price of lateness. So after propagation a plan obeys every rule but those that have a term in
the cost.
"""

from batchline_solver.methods.jit import compiled, inlined
from batchline_solver.methods.search.records import chain, edit

from .costs import book_makespan, exceeds_cost_limit, set_head
from .holds import pull_limit
from .needs import book_needs, head_with_needs, release_needs
from .params import PROPAGATION
from .queues import EDITED, SERVED, WAITING, dequeue, enqueue, mark_of, set_mark
from .state import BACKWARD, FORWARD, NEVER, NO_BATCH, BatchRecord, OperationRecord, Queue, State
from .timeline import gap_ahead, head, head_for, open_head, tail, tail_from
from .undoing import exceeds_work_limit

_STAYED, _MOVED, _STUCK = range(3)


@compiled
def _route_neighbour(operation: OperationRecord, side: int) -> BatchRecord:
    """The next batch on one side of the route, if the wait between the two is bound."""
    if not operation.on_route[side]:
        return NO_BATCH
    other = operation.on_route[side].batch
    return NO_BATCH if other and other.is_fact and operation.batch.is_fact else other


@compiled
def least_head(state: State, batch: BatchRecord, direction: int) -> tuple[int, int]:
    """The least head that the batch's neighbours on its machine and its routes allow.

    The second value leaves out the next steps that a tight wait limit ties to it. Such batches can
    only be pulled together, and each would otherwise wait for the other.
    """
    behind, length = batch.neighbour[-direction], batch.length
    ready = tied_ready = -NEVER
    if not batch.fixed:
        ready = batch.release if direction > 0 else -state.latest_end
        if direction < 0 and batch.start_by < NEVER:
            ready = max(ready, head_for(batch.machine, -batch.start_by, length, direction))
    if behind:
        ready = max(ready, tail(behind, direction) + gap_ahead(behind, direction))
    if direction > 0 and not state.has_routes:
        return ready, ready
    for operation in chain(batch.first):
        step, other = operation.step, _route_neighbour(operation, -direction)
        if other:
            ready = max(ready, tail(other, direction) + step.min_wait[-direction])
        elif direction < 0 and not batch.fixed:
            ready = max(ready, step.route_time[FORWARD] - operation.sublot.order.target)
        max_wait = step.max_wait[direction]
        other = _route_neighbour(operation, direction) if max_wait < NEVER else NO_BATCH
        if other:
            held = head(other, direction) - max_wait
            if batch.fixed:
                held -= batch.end - batch.start
            else:
                held = head_for(batch.machine, held, length, direction)
            leeway = max_wait - step.min_wait[direction]
            if PROPAGATION.tied_wait_divisor * leeway < length and not other.fixed:
                tied_ready = max(tied_ready, held)
            else:
                ready = max(ready, held)
        state.work += 1
    return max(ready, tied_ready), ready


@compiled
def _enqueue_route_neighbours(
    state: State, batch: BatchRecord, queue: Queue, edited: bool, pulled: bool
) -> None:
    """Queues the batches before and after this one on its parts' routes, where it affects them."""
    direction = queue.direction
    for operation in chain(batch.first):
        if edited:
            enqueue(queue, _route_neighbour(operation, direction), WAITING)
        other = _route_neighbour(operation, -direction)
        if other:
            max_wait = operation.step.max_wait[-direction]
            wait = head(batch, direction) - tail(other, direction)
            if wait > max_wait or (pulled and max_wait < NEVER):
                enqueue(queue, other, WAITING)
            if queue == state.too_early:
                enqueue(state.slack, other, WAITING)


@compiled
def _stop_and_push_forward(state: State, batch: BatchRecord, queue: Queue) -> int:
    """Queues a batch that is too early for the forward sweep. Returns its head, or NEVER."""
    if queue != state.changed or not state.may_push_forward:
        return NEVER
    enqueue(state.too_early, batch, EDITED)
    if batch.fixed:
        return -batch.end
    start = open_head(batch.machine, batch.release, batch.setup, batch.length, FORWARD)
    return -tail_from(batch.machine, start, batch.length, FORWARD)


@compiled
def allowed_head(state: State, batch: BatchRecord, ready: int, direction: int) -> int:
    """The first head from `ready` on that the calendar, the resources and the release allow."""
    old, length = head(batch, direction), batch.length
    if ready < old and batch.has_holds:
        ready = pull_limit(state, batch, ready, old, direction)
    if batch.has_needs and (ready != old or not batch.needs_are_booked):
        release_needs(state, batch)
        heads, lengths = (ready, NEVER), (batch.setup, length)
        new = head_with_needs(state, batch.machine, batch.first, heads, lengths, direction)
    else:
        new = open_head(batch.machine, ready, batch.setup, length, direction)
    is_too_early = (
        direction < 0 and -tail_from(batch.machine, new, length, direction) < batch.release
    )
    return NEVER if is_too_early else new


@inlined
def _visit(state: State, batch: BatchRecord, queue: Queue, edited: bool, may_pull: bool) -> int:
    """Sets one batch's time. Returns _STAYED, _MOVED or _STUCK."""
    direction = queue.direction
    if batch.last_sweep != state.sweeps:
        batch.last_sweep, batch.visits = state.sweeps, 0
    old, visits = head(batch, direction), batch.visits
    ready, ready_as_group = least_head(state, batch, direction)
    if batch.fixed:
        new = old if ready <= old else NEVER
    else:
        if direction == state.direction:
            ready = max(ready, batch.least_head)
            ready_as_group = max(ready_as_group, batch.least_head)
        if ready_as_group < old and not may_pull:
            enqueue(state.slack, batch, WAITING)
        if not may_pull or visits >= PROPAGATION.max_pulls:
            ready = max(ready, old)
        elif visits == 0 and ready_as_group < old:
            # Pull it as if the steps tied to it came along. Each is then visited in turn.
            ready, edited = ready_as_group, edited or ready_as_group < ready
            batch.visits = 1
        new = allowed_head(state, batch, ready, direction)
    is_too_early = new == NEVER
    if is_too_early:
        new = _stop_and_push_forward(state, batch, queue)
    if new == NEVER or (new > old and visits >= PROPAGATION.max_pushes):
        return _STUCK
    if new != old:
        release_needs(state, batch)
        set_head(state, batch, new, batch.length, direction)
        batch.visits = visits + 1
        edited = True
        if queue == state.too_early:
            enqueue(state.slack, batch.neighbour[BACKWARD], WAITING)
        if batch.least_head > -NEVER and (is_too_early or queue == state.too_early):
            edit(state, batch).least_head = -NEVER
    if not is_too_early:
        book_needs(state, batch)
    state.work += 2
    if state.has_routes:
        _enqueue_route_neighbours(state, batch, queue, edited, new < old)
    return _MOVED if edited else _STAYED


@inlined
def _sweep(state: State, queue: Queue, may_pull: bool) -> bool:
    """Visits the batches of a queue, and those that they disturb. False if the move must end."""
    state.sweeps += 1
    moved = 0
    while queue.length:
        batch, mark = dequeue(queue)
        if mark == SERVED or not batch.machine:
            continue
        # Along a machine it goes straight on, for as long as nothing in the queue comes first.
        while batch:
            result = _visit(state, batch, queue, mark == EDITED, may_pull)
            if result == _STUCK or exceeds_work_limit(state):
                return False
            if result == _MOVED:
                moved += 1
                is_due = moved % PROPAGATION.moves_per_cost_check == 0
                if is_due and exceeds_cost_limit(state, queue != state.changed):
                    return False
            batch = batch.neighbour[queue.direction] if result == _MOVED else NO_BATCH
            if not batch:
                break
            may_be_passed = state.has_routes and queue.length > 0
            if may_be_passed and head(batch, queue.direction) > queue.heap[0].head:
                enqueue(queue, batch, WAITING)
                break
            mark = mark_of(queue, batch)
            set_mark(queue, batch, min(mark, SERVED))
    return True


@compiled
def propagate(state: State, may_pull: bool) -> bool:
    """Restores the rules, and with `may_pull` closes the gaps too. False if it cannot."""
    for queue in (state.changed, state.too_early, state.slack):
        if queue == state.slack:
            if not may_pull:
                return True
            book_makespan(state)
        if queue.length == 0:
            continue
        targets_may_rise = state.targets_may_rise
        if queue == state.too_early:
            state.targets_may_rise = True
            edit(state, state).latest_end = NEVER
        settled = _sweep(state, queue, may_pull and queue != state.too_early)
        state.targets_may_rise = targets_may_rise
        if not settled:
            return False
        if queue == state.slack:
            book_makespan(state)
    return True
