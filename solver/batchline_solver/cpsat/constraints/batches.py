"""What a batch holds. Recipes, allowed machines and lengths already limit who may join whom."""

from itertools import pairwise

from batchline_solver.calendar import Window
from batchline_solver.cpsat.sat import Model, total
from batchline_solver.cpsat.variables import Variables, Visit, possible_lengths


def every_visit_has_one_batch(variables: Variables) -> None:
    model = variables.model
    for visits in variables.each_step():
        for visit in visits:
            choices = [chosen for _, chosen in visit.places()]
            model.one_of(choices if visit.follows is None else [*choices, visit.follows])
        for ahead, visit in pairwise(visits):
            if visit.follows is not None:
                in_own_lot = [run.used for run in ahead.leads]
                if ahead.follows is not None:
                    in_own_lot.append(ahead.follows)
                model.any_of([~visit.follows, *in_own_lot])
    for run in variables.each_run():
        if run.leader:
            for joins in run.guests.values():
                model.any_of([~joins, run.used])


def lots_keep_their_batch_times(variables: Variables) -> None:
    model = variables.model
    for run in variables.each_run():
        for guest, joins in run.guests.items():
            model.require(guest.start == run.start, joins)
    for visits in variables.each_step():
        _set_ends(model, visits)
        for ahead, visit in pairwise(visits):
            if visit.follows is not None:
                model.require(visit.start == ahead.start, visit.follows)
                model.require(visit.end == ahead.end, visit.follows)


def _set_ends(model: Model, visits: list[Visit]) -> None:
    lengths = possible_lengths(visits)
    for visit in visits:
        if lengths:
            model.within(visit.end - visit.start, [Window(min(lengths), max(lengths))])
        if len(lengths) > 1:
            for run, chosen in visit.places():
                model.require(visit.end == visit.start + run.duration, chosen)


def batches_fit_their_machine(variables: Variables) -> None:
    model = variables.model
    for visits in variables.each_step():
        for visit, behind in pairwise(visits):
            if behind.follows is not None:
                model.require(visit.lot == visit.quantity + behind.lot, behind.follows)
                model.require(visit.lot == visit.quantity, ~behind.follows)
    for run in variables.each_run():
        if run.fixed:
            continue
        load = total(guest.quantity * guest.size * joins for guest, joins in run.guests.items())
        if run.guests:
            model.require(load <= run.room * run.used)
        if run.leader and not isinstance(run.leader.lot, int):
            followers = (run.leader.lot - run.leader.quantity) * run.leader.size
            model.require(load + followers <= run.room, run.used)


def longest_lot_sets_the_length(variables: Variables) -> None:
    """Leaders see to this. A standing batch that gave up its longest lot needs one as long."""
    orders = variables.problem.orders
    for run in variables.standing_runs:
        if run.standing is None or run.fixed:
            continue
        steps = (orders[lot.order].item.route[lot.step] for lot in run.standing.batch.lots)
        if all(step.durations[run.machine] < run.duration for step in steps):
            variables.model.any_of(
                joins
                for guest, joins in run.guests.items()
                if guest.durations[run.machine] == run.duration
            )


def fixed_batches_keep_their_lots(variables: Variables) -> None:
    for run in variables.standing_runs:
        if run.standing is None or not run.fixed:
            continue
        for order, step, quantity in run.standing.batch.lots:
            if order in variables.visits:
                parts = (v.quantity * run.guests[v] for v in variables.visits[order][step])
                variables.model.require(total(parts) == quantity)
