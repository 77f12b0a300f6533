"""Who goes first, where two steps have only one machine and cannot share a batch.

The intervals say the same, but only once it is known which sublots lead batches. These cuts hold
for every sublot, so CP-SAT can sequence a machine before it has settled the batches.
"""

from collections import defaultdict
from itertools import combinations, product

from batchline_solver.methods.cpsat.candidates import Operation, planned_runs_of
from batchline_solver.methods.cpsat.params import MODEL
from batchline_solver.methods.cpsat.sat import Model
from batchline_solver.methods.cpsat.variables import Variables


def steps_on_a_lone_machine_take_turns(variables: Variables) -> None:
    if variables.scope.is_window:
        return  # it is solved too briefly to repay them
    steps: dict[int, list[list[Operation]]] = defaultdict(list)
    for operations in variables.each_step():
        if len(machines := {run.machine for run in planned_runs_of(operations)}) == 1:
            steps[machines.pop()].append(operations)
    for machine, on_machine in steps.items():
        pairs = [
            (one, other)
            for one, other in combinations(on_machine, 2)
            if one[0].rules.recipe != other[0].rules.recipe and len(one) * len(other) > 1
        ]
        if sum(len(one) * len(other) for one, other in pairs) <= MODEL.most_ordered_pairs:
            for one, other in pairs:
                recipes = one[0].rules.recipe, other[0].rules.recipe
                gaps = [_least_gap(variables, machine, *each) for each in (recipes, recipes[::-1])]
                _interleave(variables.model, one, other, *gaps)


def _least_gap(variables: Variables, machine: int, before: int, after: int) -> int:
    """Between batches of these recipes, directly or with others in between."""
    setups = variables.shortest_setups[machine]
    detour = min(setups[run.recipe] + run.shortest for run in variables.runs[machine])
    direct = variables.problem.setups[machine].between(before, after).duration
    return min(direct, detour + setups[after])


def _interleave(
    model: Model, one: list[Operation], other: list[Operation], onward: int, back: int
) -> None:
    first = {pair: model.boolean() for pair in product(one, other)}
    for (a, b), a_first in first.items():
        model.require(a.end + onward <= b.start, a_first)
        model.require(b.end + back <= a.start, ~a_first)
        if a.rank:
            ahead_first = first[one[a.rank - 1], b]
            model.any_of([~a_first, ahead_first])
            if a.follows is not None:
                model.any_of([~a.follows, ~ahead_first, a_first])
        if b.rank:
            before_ahead = first[a, other[b.rank - 1]]
            model.any_of([~before_ahead, a_first])
            if b.follows is not None:
                model.any_of([~b.follows, ~a_first, before_ahead])
