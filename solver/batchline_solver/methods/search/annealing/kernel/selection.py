"""Random choices of what to move, and where to."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import random_sign, randrange, uniform
from batchline_solver.methods.search.records import chain

from .costs import price_of_finish
from .params import SELECTION
from .state import (
    BACKWARD,
    FORWARD,
    NEVER,
    BatchRecord,
    MachineRecord,
    OperationRecord,
    OrderRecord,
    State,
)
from .sublots import operation_at
from .timeline import locate


@compiled
def any_operation(state: State) -> OperationRecord:
    """A random operation of the plan. It is one of those in focus, unless they are hard to find."""
    first, end = state.focus_start, state.focus_end
    for _ in range(SELECTION.tries_in_focus if end else 0):
        operation = state.operations[first + randrange(state.rng, end - first)]
        if operation.sublot:
            return operation
    while True:
        operation = state.operations[randrange(state.rng, state.operations_used)]
        if operation.sublot:
            return operation


@compiled
def _avoidable_cost(state: State, operation: OperationRecord) -> float:
    """What its sublot costs beyond what it would in an empty plant."""
    sublot, order = operation.sublot, operation.sublot.order
    first, cost = sublot.outermost[BACKWARD].batch, price_of_finish(state, order, order.finish)
    if state.prices.lead_time:
        cost -= price_of_finish(state, order, order.release + order.route[0].route_time[FORWARD])
    ticks = 0 if first.fixed else order.due - order.least_lead - first.start
    return cost + state.prices.flow_time * ticks * sublot.quantity * operation.step.holding_cost


@compiled
def costliest_of(state: State, operation: OperationRecord, count: int) -> OperationRecord:
    """Of so many operations, this and random others, the one with the most to gain."""
    for _ in range(count - 1):
        other = any_operation(state)
        if not other.batch.fixed and (
            _avoidable_cost(state, other) > _avoidable_cost(state, operation)
        ):
            operation = other
        state.work += 2
    return operation


@compiled
def _starts_late(order: OrderRecord) -> bool:
    if order.start_by < NEVER:
        for sublot in chain(order.first_sublot):
            batch = sublot.outermost[BACKWARD].batch
            if batch.start > order.start_by and not batch.fixed:
                return True
    return False


@compiled
def operation_to_move(state: State) -> OperationRecord:
    """A random operation, but often an overdue order's: a large plan has few of those."""
    if state.terms.overdue and uniform(state.rng) < SELECTION.overdue_rate:
        first = randrange(state.rng, len(state.orders))
        for count in range(len(state.orders)):
            order = state.orders[first - count + (len(state.orders) if count > first else 0)]
            if order.finish > order.deadline or _starts_late(order):
                state.work += count >> 3
                sublot = order.first_sublot
                while sublot.next and randrange(state.rng, 2):
                    sublot = sublot.next
                return operation_at(sublot, randrange(state.rng, len(order.route)))
    return any_operation(state)


@compiled
def operation_in(state: State, batch: BatchRecord) -> OperationRecord:
    """A random operation of the batch."""
    count = 0
    for _ in chain(batch.first):
        count += 1
    chosen = batch.first
    for _passed in range(randrange(state.rng, count)):
        chosen = chosen.next
    return chosen


@compiled
def machine_for(state: State, operation: OperationRecord) -> MachineRecord:
    """A random machine that can run the operation, whose own batch must not be fixed."""
    machines = operation.step.machines
    return machines[randrange(state.rng, len(machines))]


@compiled
def _moment_for(state: State, operation: OperationRecord) -> int:
    """Near where it is, near where it would best be, or wherever there is other work."""
    rng, order, step, batch = state.rng, operation.sublot.order, operation.step, operation.batch
    earliest = order.release + step.route_time[BACKWARD]
    latest = order.best_end - step.route_time[FORWARD]
    draw = uniform(rng)
    if draw < SELECTION.nearby_rate:
        spread = uniform(rng) * (state.typical_length << (1 + randrange(rng, 4)))
        return (batch.start + batch.end) // 2 + random_sign(rng) * int(spread)
    if draw < SELECTION.nearby_or_ideal_rate:
        near = earliest if state.direction > 0 else batch.start
        return near + int(uniform(rng) * (latest - near))
    return max(earliest, any_operation(state).batch.start)


@compiled
def place_for(
    state: State, operation: OperationRecord, same_recipe: bool
) -> tuple[MachineRecord, BatchRecord, int]:
    """A random place for the operation: a machine, a batch on it if any, and a side of that."""
    machine, side = machine_for(state, operation), random_sign(state.rng)
    behind, batch = locate(state, machine, _moment_for(state, operation) * side, side)
    if not batch:
        return machine, behind, side
    for _ in range(SELECTION.recipe_scan if same_recipe else 0):
        ahead = batch.neighbour[side]
        if not ahead or (batch.recipe == operation.step.recipe and batch != operation.batch):
            break
        batch = ahead
    return machine, batch, random_sign(state.rng)
