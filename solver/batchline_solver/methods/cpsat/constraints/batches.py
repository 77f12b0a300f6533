"""Which batch each operation rides in. Runs admit only guests of their recipe and duration."""

from itertools import pairwise

from batchline_solver.methods.cpsat.candidates import Operation, possible_lengths
from batchline_solver.methods.cpsat.sat import Model, total
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Window


def every_operation_has_one_batch(variables: Variables) -> None:
    model = variables.model
    for operations in variables.each_step():
        for operation in operations:
            choices = [chosen for _, chosen in operation.places()]
            model.one_of(choices if operation.follows is None else [*choices, operation.follows])
        for ahead, operation in pairwise(operations):
            if operation.follows is not None:
                in_own_lot = [run.used for run in ahead.leads]
                if ahead.follows is not None:
                    in_own_lot.append(ahead.follows)
                model.any_of([~operation.follows, *in_own_lot])
    for run in variables.each_run():
        if run.leader:
            for joins in run.guests.values():
                model.any_of([~joins, run.used])


def lots_keep_their_batch_times(variables: Variables) -> None:
    model = variables.model
    for run in variables.each_run():
        for guest, joins in run.guests.items():
            model.require(guest.start == run.start, joins)
    for operations in variables.each_step():
        for ahead, operation in pairwise(operations):
            if operation.follows is not None:
                model.require(operation.start == ahead.start, operation.follows)
        if len(lengths := possible_lengths(operations)) > 1:
            _set_ends(model, operations, Window(min(lengths), max(lengths)))


def _set_ends(model: Model, operations: list[Operation], lengths: Window) -> None:
    for operation in operations:
        model.within(operation.end - operation.start, [lengths])
        for run, chosen in operation.places():
            model.require(operation.end == operation.start + run.elapsed, chosen)
    for ahead, operation in pairwise(operations):
        if operation.follows is not None:
            model.require(operation.end == ahead.end, operation.follows)


def fixed_batches_keep_their_lots(variables: Variables) -> None:
    for run, standing in variables.standing_runs.items():
        for order, step, quantity in standing.lots:
            if run.fixed and order in variables.operations:
                parts = (op.quantity * run.guests[op] for op in variables.operations[order][step])
                variables.model.require(total(parts) == quantity)
