"""What batches hold, and the rules on that. Edits queue what they disturb for `propagation`."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain, edit

from .costs import book_end, set_head
from .holds import book_holds
from .inputs import enqueue_linked
from .needs import release_needs
from .queues import EDITED, WAITING, enqueue
from .sequences import close_batch, connect
from .state import (
    BACKWARD,
    FORWARD,
    NEVER,
    NO_BATCH,
    NO_OPERATION,
    BatchRecord,
    OperationRecord,
    Queue,
    State,
)
from .stores import restock
from .timeline import head, tail, tail_from


@compiled
def put_in(state: State, operation: OperationRecord, batch: BatchRecord) -> None:
    """Adds the operation to the batch's list, and changes no sum."""
    edit(state, operation).batch = batch
    edit(state, operation).next = batch.first
    edit(state, batch).first = operation


@compiled
def take_out(state: State, operation: OperationRecord) -> None:
    """Removes the operation from its batch's list, and changes no sum."""
    batch = operation.batch
    if batch.first == operation:
        edit(state, batch).first = operation.next
    else:
        before = batch.first
        while before.next != operation:
            before = before.next
        edit(state, before).next = operation.next
    edit(state, operation).batch = NO_BATCH
    edit(state, operation).next = NO_OPERATION


@compiled
def holds_same_order(batch: BatchRecord, operation: OperationRecord) -> bool:
    """Whether other parts of the order are in the batch, at the same step."""
    for other in chain(batch.first):
        if other.step == operation.step and other.sublot.order == operation.sublot.order:
            return True
    return False


@compiled
def _book(
    state: State, operation: OperationRecord, batch: BatchRecord, sign: int, queue: Queue
) -> None:
    """Books an operation that is in no batch's list as joining or leaving this one."""
    sublot, step, order = operation.sublot, operation.step, operation.sublot.order
    for side in (BACKWARD, FORWARD):
        if operation.on_route[side]:
            enqueue(queue, operation.on_route[side].batch, WAITING)
        if state.has_inputs:
            enqueue_linked(state, operation, side, queue)
    if state.has_stores:  # the next batches on the machines where its parts wait
        before = operation.on_route[BACKWARD]
        if before and before.step.store and before.batch:
            enqueue(queue, before.batch.neighbour[FORWARD], WAITING)
        if step.store:
            enqueue(queue, batch.neighbour[FORWARD], WAITING)
    if not operation.on_route[BACKWARD]:
        holding_cost = sign * sublot.quantity * step.holding_cost
        edit(state, batch).entering_cost += holding_cost
        state.terms.flow_time += holding_cost * (order.due - batch.start)
    if step.keep_whole and not batch.is_fact:
        quota = order.quotas[step.position]
        edit(state, quota).unplaced_parts -= sign * sublot.quantity
        if not holds_same_order(batch, operation):
            spare = quota.spare_batches - sign
            state.terms.extra_batches += max(0, -spare) - max(0, -quota.spare_batches)
            edit(state, quota).spare_batches = spare


@compiled
def add_operation(state: State, operation: OperationRecord, batch: BatchRecord) -> None:
    """Puts an operation into a batch, and books its cost and its tools. `recount` must follow."""
    release_needs(state, batch)
    _book(state, operation, batch, 1, state.changed)
    put_in(state, operation, batch)
    if state.has_stores:
        restock(state, operation.on_route[BACKWARD])
        restock(state, operation)
    if len(operation.step.hold_edges):
        edit(state, batch).has_holds = True
        book_holds(state, operation, 1)
    if not operation.on_route[FORWARD] and not batch.is_fact:
        book_end(state, operation.sublot.order, -NEVER, batch.end)


@compiled
def remove_operation(state: State, operation: OperationRecord) -> BatchRecord:
    """Takes an operation out of its planned batch, and returns that. `recount` must follow."""
    batch = operation.batch
    release_needs(state, batch)
    book_holds(state, operation, -1)
    take_out(state, operation)
    if state.has_stores:
        restock(state, operation.on_route[BACKWARD])
        restock(state, operation)
    _book(state, operation, batch, -1, state.slack)
    if not operation.on_route[FORWARD]:
        book_end(state, operation.sublot.order, batch.end, -NEVER)
    return batch


@compiled
def _measured(batch: BatchRecord, measure: int) -> int:
    amount = 0
    for operation in chain(batch.first):
        amount += operation.sublot.quantity * operation.step.measures[measure]
    return amount


@compiled
def recount(state: State, batch: BatchRecord) -> bool:
    """Sums a planned batch up, or closes it if empty. False if its contents cannot share it."""
    machine = batch.machine
    load = holding_cost = length = part_time = recipe = holds = 0
    needs, release = len(machine.setup_needs), -NEVER
    start_by = free_until = max_length = NEVER
    is_valid, alone, mixed = True, False, False
    for operation in chain(batch.first):
        step, sublot = operation.step, operation.sublot
        option = step.options[machine.position]
        is_valid &= option.lot > 0 and (recipe == 0 or recipe == step.recipe)
        recipe = step.recipe
        length, max_length = max(length, option.duration), min(max_length, step.max_duration)
        load += sublot.quantity * step.size
        holding_cost += sublot.quantity * step.holding_cost
        part_time += sublot.quantity * step.per_part
        needs, holds = needs + len(step.needs), holds + len(step.hold_edges)
        alone |= step.alone
        mixed |= sublot.order != batch.first.sublot.order
        if not operation.on_route[BACKWARD]:
            release = max(release, sublot.order.release)
            start_by = min(start_by, sublot.order.start_by)
        if state.has_inputs:
            for link in sublot.order.inputs:
                release = max(release, link.ready) if link.step == step.position else release
        if not operation.on_route[FORWARD]:
            free_until = min(free_until, sublot.order.free_until)
        state.work += 1
    underload, length = max(0, machine.min_load - load) if recipe else 0, length + part_time
    state.terms.underload += underload - batch.underload
    state.terms.overdue += max(0, batch.start - start_by) - max(0, batch.start - batch.start_by)
    changed = edit(state, batch)
    changed.holding_cost, changed.load, changed.underload = holding_cost, load, underload
    changed.max_length, changed.part_time, changed.alone = max_length, part_time, alone
    changed.release, changed.start_by, changed.free_until = release, start_by, free_until
    changed.has_needs, changed.has_holds = needs > 0, holds > 0
    if recipe and recipe != batch.recipe:
        changed.recipe = recipe
        connect(state, machine, batch.neighbour[BACKWARD], batch)
        connect(state, machine, batch, batch.neighbour[FORWARD])
    direction, first = state.direction, head(batch, state.direction)
    resized = length != batch.length
    resized |= tail_from(machine, first, length, direction) != tail(batch, direction)
    if resized:
        set_head(state, batch, first, length, direction)
    if recipe == 0:
        close_batch(state, batch)
    else:
        enqueue(state.changed, batch, EDITED if resized else WAITING)
    for limit in machine.limits:
        is_valid &= _measured(batch, limit.measure) <= limit.amount
    return is_valid and load <= machine.capacity and length <= max_length and not (alone and mixed)


@compiled
def transfer(state: State, operation: OperationRecord, batch: BatchRecord) -> bool:
    """Moves an operation to another batch. False if it does not belong there."""
    source = remove_operation(state, operation)
    add_operation(state, operation, batch)
    recount(state, source)
    return recount(state, batch)


@compiled
def length_with(operation: OperationRecord, batch: BatchRecord, parts: int) -> int:
    """How long the batch would last if so many parts joined."""
    step = operation.step
    duration = step.options[batch.machine.position].duration
    return max(batch.length, duration + batch.part_time) + parts * step.per_part


@compiled
def room_for(operation: OperationRecord, batch: BatchRecord) -> int:
    """How many parts of the operation's kind could join the batch."""
    step, machine = operation.step, batch.machine
    if batch.recipe != step.recipe or batch.fixed:
        return 0
    room = machine.capacity - batch.load
    if room < step.size or step.options[machine.position].lot == 0:
        return 0
    spare_time = min(batch.max_length, step.max_duration) - length_with(operation, batch, 0)
    if spare_time < 0:
        return 0
    parts = room // step.size
    if step.per_part:
        parts = min(parts, spare_time // step.per_part)
    for limit in machine.limits:
        amount = step.measures[limit.measure]
        if amount:
            parts = min(parts, (limit.amount - _measured(batch, limit.measure)) // amount)
    if step.alone or batch.alone:
        for other in chain(batch.first):
            if other.sublot.order != operation.sublot.order:
                return 0
    return max(parts, 0)
