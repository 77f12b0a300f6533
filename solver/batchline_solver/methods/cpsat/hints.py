"""A plan as the values of a model's variables."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping

from batchline_solver.methods.cpsat.candidates import CandidateBatch, Operation
from batchline_solver.methods.cpsat.sat import Expr
from batchline_solver.methods.cpsat.scope import in_entering_order
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Batch, Problem
from batchline_solver.model.pairing import PartQueue, take


def decisions_of(variables: Variables, batches: Iterable[Batch]) -> list[tuple[Expr, int]] | None:
    """The starts and choices that give these batches. None if the model cannot express them."""
    decisions = [(run.start, old.start) for run, old in variables.standing_runs.items()]
    for batch, operations in _riders(variables, batches).items():
        run = variables.standing_run(batch) or _led_run(batch.machine, operations)
        if run is None:
            return None
        for operation in operations:
            choice = dict(operation.places()).get(run, operation.follows)
            if choice is None:
                return None
            decisions += [(choice, 1), (operation.start, batch.start)]
    return decisions


def _riders(variables: Variables, batches: Iterable[Batch]) -> dict[Batch, list[Operation]]:
    """The operations in each batch, once the plan's filled steps are as the model has them."""
    scope = variables.scope
    keys = {order: group.key for group in scope.free for order in group.orders}
    fixed = {each.batch for each in scope.standing if each.fixed}
    entering: dict[tuple[int, int], PartQueue[Batch]] = defaultdict(deque)
    for batch in in_entering_order(batches, fixed):
        for order, step, quantity in batch.lots:
            if order in keys:
                entering[keys[order], step].appendleft((batch, quantity))
    places: dict[Operation, Batch] = {}
    for group in scope.free:
        for step, operations in reversed(list(enumerate(variables.operations[group.key]))):
            last_first = entering[group.key, step]
            for operation in reversed(operations):
                places[operation] = last_first[0][0]
                take(last_first, operation.quantity)
            if step in group.filled:
                _fill(variables.problem, operations, variables.receivers(group.key, step), places)
    riders: dict[Batch, list[Operation]] = defaultdict(list)
    for operation, batch in places.items():
        riders[batch].append(operation)
    return riders


def _fill(
    problem: Problem,
    operations: list[Operation],
    receivers: Mapping[Operation, Operation],
    places: dict[Operation, Batch],
) -> None:
    """Moves each sublot, the last first, into the next batch where there is room and time."""
    held: Counter[Batch] = Counter()
    later = None
    for operation in reversed(operations):
        needed = operation.span.end
        if receiver := receivers.get(operation):
            needed = places[receiver].start - receiver.rules.min_wait
        if later and later.end <= needed:
            full = problem.parts_per_batch(operation.rules, later.machine)
            if held[later] < full:
                places[operation] = later
        later = places[operation]
        held[later] += operation.quantity


def _led_run(machine: int, operations: list[Operation]) -> CandidateBatch | None:
    if any(machine not in operation.durations for operation in operations):
        return None
    leader = min(operations, key=lambda operation: operation.precedence(machine))
    return next((run for run in leader.leads if run.machine == machine), None)
