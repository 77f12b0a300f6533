"""Consequences of the rules that CP-SAT would be slow to find. They remove no plan."""

from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate, pairwise

from batchline_solver.methods.cpsat.candidates import CandidateBatch, planned_runs_of
from batchline_solver.methods.cpsat.sat import total
from batchline_solver.methods.cpsat.variables import Variables


def a_stage_holds_only_so_many_parts(variables: Variables) -> None:
    """Among more parts than all machines hold at once, two ride one machine in different batches.

    So the last of them starts at least a batch and a setup after the first. Chained, this is the
    bound that proves the paper's problem.
    """
    problem, setups = variables.problem, variables.shortest_setups
    for operations in variables.each_step():
        runs = planned_runs_of(operations)
        if not runs:
            continue
        machines = {run.machine for run in runs}
        at_once = sum(problem.parts_per_batch(operations[0].rules, m) for m in machines)
        cycle = min(run.shortest + setups[run.machine][run.recipe] for run in runs)
        through = list(accumulate(operation.quantity for operation in operations))
        for operation, parts in zip(operations, through, strict=True):
            later = bisect_right(through, parts - operation.quantity + at_once)
            if later < len(operations):
                variables.model.require(operations[later].start >= operation.start + cycle)
                follows = [each.follows for each in operations[operation.rank + 1 : later + 1]]
                if all(each is not None for each in follows):
                    variables.model.any_of(~each for each in follows if each is not None)


def a_lone_machine_takes_lots_in_turn(variables: Variables) -> None:
    """With one machine to use, a sublot that leads a batch comes after the one before it."""
    for operations in variables.each_step():
        if len({run.machine for run in planned_runs_of(operations)}) != 1:
            continue
        for ahead, operation in pairwise(operations):
            for run in operation.leads:
                setup = variables.shortest_setups[run.machine][run.recipe]
                variables.model.require(operation.start >= ahead.end + setup, run.used)


def a_recipe_needs_enough_batches(variables: Variables) -> None:
    """A stage's batches of one recipe have room for all its parts."""
    problem = variables.problem
    needed: dict[tuple[int, int], int] = defaultdict(int)
    hosts: dict[tuple[int, int], dict[CandidateBatch, None]] = defaultdict(dict)
    for operations in variables.each_step():
        step = operations[0].rules
        if runs := planned_runs_of(operations):
            needed[step.stage, step.recipe] += sum(operation.load for operation in operations)
            hosts[step.stage, step.recipe] |= dict.fromkeys(runs)
    for kind, load in needed.items():
        largest = max(problem.machines[run.machine].capacity for run in hosts[kind])
        variables.model.require(total(run.used for run in hosts[kind]) >= -(-load // largest))
