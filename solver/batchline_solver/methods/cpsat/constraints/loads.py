"""How much a batch holds, and how long that makes it."""

from collections import defaultdict
from itertools import pairwise
from operator import attrgetter

from batchline_solver.methods.cpsat.candidates import CandidateBatch
from batchline_solver.methods.cpsat.sat import Expr, Literal, total
from batchline_solver.methods.cpsat.variables import Variables


def batches_fit_their_machine(variables: Variables) -> None:
    model = variables.model
    for operations in variables.each_step():
        for operation, behind in pairwise(operations):
            if behind.follows is not None:
                model.require(operation.lot == operation.quantity + behind.lot, behind.follows)
                model.require(operation.lot == operation.quantity, ~behind.follows)
    for run in variables.planned_runs():
        load = total(guest.load * joins for guest, joins in run.guests.items())
        if run.guests:
            model.require(load <= run.room * run.used)
        if run.leader and not isinstance(run.leader.lot, int):
            followers = (run.leader.lot - run.leader.quantity) * run.leader.rules.size
            model.require(load + followers <= run.room, run.used)


def batches_keep_to_their_limits(variables: Variables) -> None:
    for run in variables.planned_runs():
        for measure, limit in variables.problem.machines[run.machine].limits.items():
            variables.model.require(_amount(run, measure) <= limit, run.used)


def _amount(run: CandidateBatch, measure: str) -> Expr:
    return run.sum_of(lambda step: step.measures.get(measure, 0))


def batches_reach_the_minimum_load(variables: Variables) -> None:
    for run in variables.planned_runs():
        if least := variables.problem.required_load(run.machine):
            variables.model.require(run.sum_of(attrgetter("size")) >= least, run.used)


def longest_lot_sets_the_duration(variables: Variables) -> None:
    """Leaders see to this. A standing batch that gave up its longest lot needs one as long."""
    for run in variables.planned_runs():
        if all(step.durations[run.machine] < run.duration for _, step, _ in run.hosts):
            variables.model.any_of(
                joins
                for guest, joins in run.guests.items()
                if guest.durations[run.machine] == run.duration
            )


def each_part_adds_its_time(variables: Variables) -> None:
    model = variables.model
    for run in variables.planned_runs():
        if run.longest > run.duration:
            added = run.sum_of(attrgetter("duration_per_part"))
            model.require(run.length == run.duration + added, run.used)
        for guest, joins in run.guests.items():
            if (most := guest.rules.max_duration or run.longest) < run.longest:
                model.require(run.length <= most, joins)


def steps_that_run_alone_share_with_no_order(variables: Variables) -> None:
    """A run admits no guest that its hosts rule out. That leaves the guests among themselves."""
    for run in variables.planned_runs():
        for guest, joins in run.guests.items():
            if guest.rules.alone:
                for other, also_joins in run.guests.items():
                    if other.order != guest.order:
                        variables.model.any_of([~joins, ~also_joins])


def orders_kept_whole_use_few_batches(variables: Variables) -> None:
    model = variables.model
    for operations in variables.each_step():
        most = variables.problem.most_batches(operations[0].order, operations[0].step)
        if most is None or most >= len(operations):
            continue
        riders: dict[CandidateBatch, list[Literal]] = defaultdict(list)
        for operation in operations:
            for run, chosen in operation.places():
                if not run.fixed:
                    riders[run].append(chosen)
        model.require(total(model.implied_by(each) for each in riders.values()) <= most)
