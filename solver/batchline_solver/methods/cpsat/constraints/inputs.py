"""Orders that are assembled from others."""

from collections.abc import Sequence

from batchline_solver.methods.cpsat.candidates import Stay
from batchline_solver.methods.cpsat.sat import Expr, Literal
from batchline_solver.methods.cpsat.variables import Variables


def steps_wait_for_their_inputs(variables: Variables) -> None:
    """A fixed batch is not bound to a part that ended as a fact."""
    problem, model = variables.problem, variables.model
    modelled = {*variables.operations, *variables.carried}
    known = modelled.union(variables.scope.linked)
    for index in sorted(known):
        for needed, step, wait in problem.orders[index].inputs:
            if needed in known and modelled.intersection((index, needed)):
                starts = _stays(variables, index, step)
                if (
                    all(stay.fixed is model.false for stay in starts)
                    and index in variables.operations
                ):
                    starts = starts[:1]  # the others enter no sooner
                for end, is_fact in _ends(variables, needed):
                    for stay in starts:
                        if is_fact is model.false or stay.fixed is model.false:
                            model.require(stay.start >= end + wait)
                        else:
                            model.require(stay.start >= end + wait, ~is_fact)
                            model.require(stay.start >= end + wait, ~stay.fixed)


def _ends(variables: Variables, index: int) -> list[tuple[Expr, Literal]]:
    order, true = variables.problem.orders[index], variables.model.true
    steps = len(order.item.route)
    ends: list[tuple[Expr, Literal]] = [(e.since, true) for e in order.progress if e.step == steps]
    return ends + [(stay.end, stay.fixed) for stay in _stays(variables, index, steps - 1)]


def _stays(variables: Variables, order: int, step: int) -> Sequence[Stay]:
    if order in variables.operations:
        return variables.operations[order][step]
    if order in variables.carried:
        return variables.carried[order][step]
    model, fixed = variables.model, variables.problem.fixed
    return [
        Stay(lot.quantity, batch.start, batch.end, model.true if batch in fixed else model.false)
        for batch in variables.scope.linked[order]
        for lot in batch.lots
        if lot[:2] == (order, step)
    ]
