"""Takes a sublot or two out, and searches depth first for any other way that costs little enough.

Where machines block, most small moves deadlock, and the place that looks best for one step often
leaves none for the next. So this tries places at random, and goes back when the cost is too high.
"""

from batchline_solver.methods.jit import compiled, inlined
from batchline_solver.methods.search.random_numbers import randrange, uniform
from batchline_solver.methods.search.records import chain

from .blocking import blocked_until
from .contents import add_operation, recount, room_for
from .costs import cost_of_move, price_of_finish, price_of_lateness
from .deadlocks import would_deadlock
from .inputs import linked_head
from .params import BACKTRACKING, INSERTION
from .placing import withdraw
from .propagation import propagate
from .queues import WAITING, dequeue, enqueue
from .rebuild import least_cost_of
from .ruin import choose, choose_near
from .sequences import open_batch
from .state import (
    BACKWARD,
    FORWARD,
    NEVER,
    NO_BATCH,
    BatchRecord,
    Branch,
    MachineRecord,
    OperationRecord,
    Place,
    State,
    SublotRecord,
)
from .timeline import head, locate, tail
from .undoing import copy_terms, exceeds_work_limit, undo_to


@compiled
def _least_remaining(batch: BatchRecord) -> int:
    after, remaining = batch.neighbour[FORWARD], 0
    longest = after.remaining if after else 0
    for operation in chain(batch.first):
        before, following = operation.on_route[BACKWARD], operation.on_route[FORWARD]
        if following and following.batch:
            longest = max(longest, operation.step.min_wait[FORWARD] + following.batch.remaining)
        if before and before.step.blocks and before.batch and not before.batch.is_fact:
            blocked = before.batch.neighbour[FORWARD]
            remaining = max(remaining, blocked.remaining if blocked else 0)
    return max(remaining, batch.length + longest)


@compiled
def _set_remaining(state: State) -> None:
    """Bounds each batch's time to the end of the plan, going back from there."""
    queue, last = state.changed, NO_BATCH
    for number in range(state.batches_used):
        state.batches[number].remaining = 0
        if state.batches[number].machine and not state.batches[number].is_fact:
            enqueue(queue, state.batches[number], WAITING)
    while queue.length:
        batch = dequeue(queue)[0]
        batch.next_stacked, last = last, batch
    for _ in range(BACKTRACKING.passes):
        batch = last
        while batch:
            batch.remaining, batch = _least_remaining(batch), batch.next_stacked
    state.work += 2 * state.batches_used


@compiled
def _own_cost(state: State, operation: OperationRecord, last: int) -> float:
    """The least that the rest of the sublot's way adds, with the operation's tail there."""
    order, step = operation.sublot.order, operation.step
    price = price_of_lateness(state, operation, last)
    if state.direction > 0:
        return max(0.0, price - price_of_finish(state, order, order.finish))
    ticks = order.due + last + step.route_time[BACKWARD]
    return price + state.prices.flow_time * operation.sublot.quantity * step.holding_cost * ticks


@compiled
def _add(branch: Branch, machine: MachineRecord, batch: BatchRecord, first: int) -> None:
    if branch.untried < len(branch.places):
        place, branch.untried = branch.places[branch.untried], branch.untried + 1
        place.machine, place.batch, place.head = machine, batch, first


@compiled
def _list_places_on(
    state: State,
    branch: Branch,
    operation: OperationRecord,
    machine: MachineRecord,
    ready: int,
    spare: float,
) -> None:
    """Those from `ready` on that could keep the move within what it may still cost."""
    direction, step, parts = state.direction, operation.step, operation.sublot.quantity
    length = step.options[machine.position].duration + parts * step.per_part
    previous, rest, since = operation.on_route[-direction], length + step.route_time[FORWARD], ready
    if previous:
        since, blocked = head(previous.batch, direction), previous.batch.neighbour[FORWARD]
        rest = max(rest, blocked.remaining if previous.step.blocks and blocked else 0)
    else:
        since = max(ready, branch.old_place.head - len(branch.places) * state.typical_length)
    behind, ahead = locate(state, machine, since, direction)
    for _ in range(len(branch.places)):
        first = max(ready, tail(behind, direction)) if behind else ready
        if behind and direction > 0:
            first = max(first, blocked_until(state, behind, FORWARD)[0])
        if first + rest > state.end_limit or _own_cost(state, operation, first + length) > spare:
            break
        if not ahead or first + length + ahead.remaining <= state.end_limit:
            _add(branch, machine, behind, first)
        if not ahead:
            break
        if (
            head(ahead, direction) + state.typical_length > ready
            and room_for(operation, ahead) >= parts
        ):
            _add(branch, machine, ahead, NEVER)
        behind, ahead = ahead, ahead.neighbour[direction]
        state.work += 2


@compiled
def _open_branch(state: State, operation: OperationRecord, is_old_way: bool) -> None:
    direction, step, order = state.direction, operation.step, operation.sublot.order
    branch, previous = state.branches[step.position], operation.on_route[-direction]
    branch.untried, branch.journal_length, branch.is_old_way = 0, state.journal.length, is_old_way
    copy_terms(state.terms, branch.terms)
    ready = order.release if direction > 0 else -min(order.target, state.latest_end)
    if previous:
        ready = tail(previous.batch, direction) + step.min_wait[-direction]
    if state.has_inputs:
        ready = max(ready, linked_head(state, operation, direction)[0])
    spare = state.threshold - cost_of_move(state) - state.cost_of_removed
    turn = randrange(state.rng, len(step.machines))
    for count in range(min(len(step.machines), INSERTION.max_machines)):
        machine = step.machines[(turn + count) % len(step.machines)]
        if step.options[machine.position].lot >= operation.sublot.quantity:
            _list_places_on(state, branch, operation, machine, ready, spare)


@compiled
def _try(state: State, operation: OperationRecord, place: Place) -> bool:
    direction, batch = state.direction, place.batch
    if place.head < NEVER:
        ahead = batch.neighbour[direction] if batch else place.machine.outermost[-direction]
        if would_deadlock(state, operation, (batch, ahead)):
            return False
        batch = open_batch(state, operation, place.machine, batch, direction, place.head)
        batch.remaining = operation.step.route_time[FORWARD]
    add_operation(state, operation, batch)
    state.work += 8
    return recount(state, batch) and propagate(state, False)


@compiled
def _unplaced_from(operation: OperationRecord, side: int) -> OperationRecord:
    while operation and operation.batch and operation.batch.fixed:
        operation = operation.on_route[side]
    return operation


@inlined
def _search(state: State, sublot: SublotRecord, must_differ: bool) -> bool:
    direction = state.direction
    operation = _unplaced_from(sublot.outermost[-direction], direction)
    if not operation:
        return True
    _open_branch(state, operation, must_differ)
    for _ in range(BACKTRACKING.tries_per_step * len(sublot.order.route)):
        while operation and state.branches[operation.step.position].untried == 0:
            operation = _unplaced_from(operation.on_route[-direction], -direction)
        if not operation or exceeds_work_limit(state):
            return False
        branch = state.branches[operation.step.position]
        if state.journal.length > branch.journal_length:
            undo_to(state, branch.journal_length, branch.terms)
            state.peak_cost = 0.0
        place = branch.places[randrange(state.rng, branch.untried)]
        old, following = branch.old_place, _unplaced_from(operation.on_route[direction], direction)
        is_old_way = branch.is_old_way and place.machine == old.machine and place.batch == old.batch
        is_placed = not (is_old_way and not following) and _try(state, operation, place)
        branch.untried -= 1
        last = branch.places[branch.untried]
        place.machine, place.batch, place.head = last.machine, last.batch, last.head
        if is_placed and not following:
            return True
        if is_placed:
            operation = following
            _open_branch(state, operation, is_old_way)
    return False


@compiled
def _note_old_places(state: State, sublot: SublotRecord) -> None:
    operation = sublot.outermost[BACKWARD]
    while operation:
        batch, old = operation.batch, state.branches[operation.step.position].old_place
        old.machine, old.head = batch.machine, head(batch, state.direction)
        old.batch = batch if batch.first.next else batch.neighbour[-state.direction]
        operation = operation.on_route[FORWARD]


@inlined
def backtrack(state: State, seed: OperationRecord) -> bool:
    """Finds another way for the seed's sublot, and at times a neighbour's. False if none."""
    removed, state.removed_count = state.removed, 0
    choose(state, seed.sublot)
    if uniform(state.rng) < BACKTRACKING.pair_rate:
        choose_near(state, seed, 2, 0.5)
    count = min(2, state.removed_count)
    for index in range(count - 1, -1, -1):
        _note_old_places(state, removed[index].sublot)
        withdraw(state, removed[index].sublot)
    if not propagate(state, True):
        return False
    for index in range(count):
        removed[index].least_cost = least_cost_of(state, removed[index].sublot)
        state.cost_of_removed += removed[index].least_cost
    for index in range(count):
        state.cost_of_removed -= removed[index].least_cost
        if (
            state.direction > 0
            and state.prices.makespan
            and state.batches_used <= BACKTRACKING.max_batches
        ):
            state.end_limit = state.terms_before.makespan + int(
                state.threshold / state.prices.makespan
            )
            _set_remaining(state)
        if not _search(state, removed[index].sublot, index == 0):
            return False
    return True
