"""Random choices of what to move, and where to."""

from batchline_solver.methods.search.compiled import below, chain, compiled, either_way, fraction

from .state import BACKWARD, FORWARD, BatchRecord, MachineRecord, OperationRecord, State
from .sublots import operation_at
from .timeline import locate

_RECIPE_REACH = 6  # batches to pass in search of one with the same recipe


@compiled
def any_operation(state: State) -> OperationRecord:
    while True:
        operation = state.operations[below(state.chance, state.operations_used)]
        if operation.sublot:
            return operation


@compiled
def operation_to_move(state: State) -> OperationRecord:
    """In a large plan, a random one would seldom be near the few orders that are overdue."""
    if state.terms.overdue and fraction(state.chance) < 0.5:
        first = below(state.chance, len(state.orders))
        for count in range(len(state.orders)):
            order = state.orders[first - count + (len(state.orders) if count > first else 0)]
            if order.finish > order.deadline:
                state.work += count >> 3
                sublot = order.first_sublot
                while sublot.next and below(state.chance, 2):
                    sublot = sublot.next
                return operation_at(sublot, below(state.chance, len(order.route)))
    return any_operation(state)


@compiled
def operation_in(state: State, batch: BatchRecord) -> OperationRecord:
    count = 0
    for _ in chain(batch.first):
        count += 1
    chosen = batch.first
    for _passed in range(below(state.chance, count)):
        chosen = chosen.next
    return chosen


@compiled
def machine_for(state: State, operation: OperationRecord) -> MachineRecord:
    """A machine that can run an operation, whose own batch is not fixed."""
    machines = operation.step.machines
    return machines[below(state.chance, len(machines))]


@compiled
def _moment_for(state: State, operation: OperationRecord) -> int:
    """Near where it is, near where it would best be, or wherever there is other work."""
    chance, order, step, batch = (
        state.chance,
        operation.sublot.order,
        operation.step,
        operation.batch,
    )
    earliest, latest = (
        order.release + step.route_time[BACKWARD],
        order.goal - step.route_time[FORWARD],
    )
    draw = fraction(chance)
    if draw < 0.6:
        spread = fraction(chance) * (state.typical_length << (1 + below(chance, 4)))
        return (batch.start + batch.end) // 2 + either_way(chance) * int(spread)
    if draw < 0.8:
        near = earliest if state.way > 0 else batch.start
        return near + int(fraction(chance) * (latest - near))
    return max(earliest, any_operation(state).batch.start)


@compiled
def place_for(
    state: State, operation: OperationRecord, same_recipe: bool
) -> tuple[MachineRecord, BatchRecord, int]:
    """A machine, a batch on it unless it has none, and a side of that batch."""
    machine, side = machine_for(state, operation), either_way(state.chance)
    behind, batch = locate(state, machine, _moment_for(state, operation) * side, side)
    if not batch:
        return machine, behind, side
    for _ in range(_RECIPE_REACH if same_recipe else 0):
        ahead = batch.neighbour[side]
        if not ahead or (batch.recipe == operation.step.recipe and batch != operation.batch):
            break
        batch = ahead
    return machine, batch, either_way(state.chance)
