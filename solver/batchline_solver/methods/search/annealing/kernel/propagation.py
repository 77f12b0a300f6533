"""Time propagation: after an edit, sets the times of just the batches that it disturbs.

A sweep goes through time in one direction. It *pushes* a batch on where something behind it demands
so, and may *pull* one back to close a gap. A backward sweep can run into `now`, a release or a
fixed batch. The batch is then *too early*: it stops there, and a forward sweep makes room after it,
at the price of lateness. So after propagation a plan obeys every rule but those that have a term in
the cost.
"""

import math

from batchline_solver.methods.jit import compiled, inlined
from batchline_solver.methods.search.records import chain, edit

from .blocking import blocked_until, enqueue_far_sides, holder_for, stored_from
from .costs import book_makespan, exceeds_cost_limit, price_of_delay, set_head
from .energy import cheapest_head
from .holds import pull_limit
from .inputs import enqueue_linked, linked_head
from .needs import book_needs, head_with_needs, release_needs
from .params import PROPAGATION
from .queues import EDITED, SERVED, WAITING, dequeue, enqueue, mark_of, set_mark
from .state import BACKWARD, FORWARD, NEVER, NO_BATCH, BatchRecord, OperationRecord, Queue, State
from .stores import pair_parts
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
def _least_head_unblocked(state: State, batch: BatchRecord, direction: int) -> tuple[int, int]:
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
        if state.has_inputs:
            ready = max(ready, linked_head(state, operation, direction)[0])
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
def _near_end(batch: BatchRecord, first: int, direction: int) -> int:
    """With this head, the near end of the waits that the batch ends: see `blocking`."""
    if direction > 0:
        return first - batch.setup
    return -batch.start if batch.fixed else tail_from(batch.machine, first, batch.length, direction)


@compiled
def _head_with_near_end(batch: BatchRecord, near: int, direction: int) -> int:
    if direction > 0:
        return near + batch.setup
    if batch.fixed:
        return near - batch.end + batch.start
    return head_for(batch.machine, near, batch.length, direction)


@compiled
def _blocker(state: State, batch: BatchRecord, direction: int) -> tuple[int, BatchRecord]:
    holder = holder_for(batch, direction)
    return blocked_until(state, holder, direction) if holder else (-NEVER, NO_BATCH)


@compiled
def least_head(state: State, batch: BatchRecord, direction: int) -> tuple[int, int]:
    """The least head that the batch's neighbours on its machine and its routes allow.

    The second value leaves out the batches that a tight wait limit ties to it, or with which it
    swaps parts. Such batches can only be pulled together, and each would wait for the other.
    """
    ready, as_group = _least_head_unblocked(state, batch, direction)
    if not state.has_stores:
        return ready, as_group
    near, other = _blocker(state, batch, direction)
    if not other or (other == batch and not batch.setup):
        return ready, as_group
    unblocked = _head_with_near_end(batch, near, direction)
    if other == batch:  # its own setup would put its parts out
        return NEVER, NEVER
    if unblocked <= as_group:
        return ready, as_group
    together = _near_end(batch, as_group, direction)
    for _ in range(PROPAGATION.max_swapping):
        if other == batch:
            return max(ready, unblocked), _head_with_near_end(batch, together, direction)
        if not other or other.fixed or other.setup or batch.setup or batch.fixed:
            break
        own = _least_head_unblocked(state, other, direction)[0]
        together = max(together, _near_end(other, own, direction))
        if together >= near:
            break
        other = _blocker(state, other, direction)[1]
    return max(ready, unblocked), unblocked


@compiled
def _enqueue_route_neighbours(
    state: State, batch: BatchRecord, queue: Queue, edited: bool, pulled: bool
) -> None:
    """Queues the batches before and after this one on its parts' routes, where it affects them."""
    direction = queue.direction
    for operation in chain(batch.first):
        if edited:
            enqueue(queue, _route_neighbour(operation, direction), WAITING)
        if state.has_inputs:
            if edited:
                enqueue_linked(state, operation, direction, queue)
            if queue == state.too_early:
                enqueue_linked(state, operation, -direction, state.slack)
        other = _route_neighbour(operation, -direction)
        if other:
            max_wait = operation.step.max_wait[-direction]
            wait = head(batch, direction) - tail(other, direction)
            if wait > max_wait or (pulled and max_wait < NEVER):
                enqueue(queue, other, WAITING)
            if queue == state.too_early:
                enqueue(state.slack, other, WAITING)
    if state.has_stores:
        enqueue_far_sides(state, batch, direction, queue, edited)
        if queue == state.too_early:
            enqueue_far_sides(state, batch, -direction, state.slack, True)
        if pulled:
            near, other = _blocker(state, batch, direction)
            if near > _near_end(batch, head(batch, direction), direction):
                enqueue(queue, other, WAITING)  # it was pulled as if that one came along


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
    """The first head from `ready` on that the calendar, resources, storage and release allow."""
    old, length = head(batch, direction), batch.length
    if ready < old and batch.has_holds:
        ready = pull_limit(state, batch, ready, old, direction)
    holder = holder_for(batch, direction) if state.has_stores else NO_BATCH
    if holder and (ready < old or state.terms.overuse):
        wanted, booked = _near_end(batch, ready, direction), _near_end(batch, old, direction)
        near = stored_from(state, holder, wanted, booked, direction)
        ready = _head_with_near_end(batch, near, direction) if near > wanted else ready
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


@compiled
def worthwhile_head(state: State, batch: BatchRecord, first: int) -> int:
    """How far the batch is pulled towards this allowed head, if time must pay for dearer power."""
    direction, machine = state.direction, batch.machine
    old = head(batch, direction)
    if first >= old or not (state.seeks_cheap_power and (machine.power or machine.idle_power)):
        return first
    rate = price_of_delay(state, batch, first - old) / (first - old) + state.prices.makespan
    gap = batch.neighbour[-direction], batch.neighbour[direction]
    best = cheapest_head(state, machine, gap, (first, old), (batch.setup, batch.length), rate)
    return best if best == first else allowed_head(state, batch, best, direction)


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
            ready = max(ready, batch.held_back_to)
            ready_as_group = max(ready_as_group, batch.held_back_to)
        if ready_as_group < old and not may_pull:
            enqueue(state.slack, batch, WAITING)
        if not may_pull or visits >= PROPAGATION.max_pulls:
            ready = max(ready, old)
        elif visits == 0 and ready_as_group < old:
            # Pull it as if the steps tied to it came along. Each is then visited in turn.
            ready, edited = ready_as_group, edited or ready_as_group < ready
            batch.visits = 1
        new = allowed_head(state, batch, ready, direction) if ready < NEVER else NEVER
        if new < old and batch.held_back_to == -NEVER and direction == state.direction:
            new = worthwhile_head(state, batch, new)
    if ready == NEVER:
        return _STUCK
    is_too_early = new == NEVER
    if is_too_early:
        new = _stop_and_push_forward(state, batch, queue)
    if new == NEVER or (new > old and visits >= PROPAGATION.max_pushes):
        return _STUCK
    if new > old and state.has_blocking and state.cost_limit < math.inf:
        is_cycle = visits >= PROPAGATION.max_pushes_with_blocking
        if is_cycle or (direction > 0 and new + batch.remaining > state.end_limit):
            return _STUCK
    if new != old:
        release_needs(state, batch)
        set_head(state, batch, new, batch.length, direction)
        batch.visits = visits + 1
        edited = True
        if queue == state.too_early:
            enqueue(state.slack, batch.neighbour[BACKWARD], WAITING)
        if batch.held_back_to > -NEVER and (is_too_early or queue == state.too_early):
            edit(state, batch).held_back_to = -NEVER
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
                break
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
    pair_parts(state)
    return True
