"""At a filled step, no part is left that could ride in its group's next batch."""

from collections.abc import Iterator, Sequence

from batchline_solver.methods.cpsat.candidates import Operation
from batchline_solver.methods.cpsat.sat import Literal
from batchline_solver.methods.cpsat.variables import Variables


def parts_fill_the_next_batch(variables: Variables) -> None:
    """A sublot leads a batch only if that is full, or ends too late for the sublot before."""
    model = variables.model
    for group in variables.scope.free:
        for step in sorted(group.filled):
            operations = variables.operations[group.key][step]
            receivers = variables.receivers(group.key, step)
            for rank in range(1, len(operations)):
                ahead, operation = operations[rank - 1], operations[rank]
                reasons = list(_full_batches(variables, operations[rank:]))
                if operation.follows is not None:
                    reasons.append(operation.follows)
                otherwise = [~reason for reason in reasons]
                if not receivers:
                    too_late = (
                        ahead.span.end < operation.span.end and operation.end > ahead.span.end
                    )
                elif (receiver := receivers[ahead]) is receivers[operation]:
                    too_late = False
                else:
                    too_late = operation.end + receiver.rules.min_wait > receiver.start
                    if (together := receivers[operation].follows) is not None:
                        model.any_of([*reasons, ~together])
                model.require(too_late, *otherwise)


def _full_batches(variables: Variables, operations: Sequence[Operation]) -> Iterator[Literal]:
    """For each run that the first sublot can lead and fill, a literal that says it does."""
    model, leader = variables.model, operations[0]
    for run in leader.leads:
        room = variables.problem.parts_per_batch(leader.rules, run.machine) - leader.quantity
        conditions = [run.used]
        for operation in operations[1:]:
            if room <= 0 or operation.follows is None:
                break
            room -= operation.quantity
            conditions.append(operation.follows)
        if room == 0:
            yield model.implying(conditions)
