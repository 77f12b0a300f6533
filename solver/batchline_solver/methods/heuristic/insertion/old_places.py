"""Puts parts back in the batches that they had, where that is still legal."""

from collections import defaultdict, deque
from collections.abc import Iterable

from batchline_solver.methods.heuristic.insertion.placing import Placer
from batchline_solver.methods.heuristic.insertion.whole_steps import WholeSteps
from batchline_solver.methods.heuristic.schedule.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.methods.heuristic.schedule.sublots import DraftBatch, Sublot
from batchline_solver.methods.heuristic.sequences import inputs_first
from batchline_solver.model import Plan
from batchline_solver.model.pairing import PartQueue, first_in_first_out, take


def keep_legal_parts(schedule: PartialSchedule, start: Plan) -> None:
    """On an empty schedule, parts take their old batches if their whole route through is legal."""
    data = schedule.data
    old_lots = _old_lots(data, start)
    by_due_date = sorted(data.open_orders, key=lambda order: data.problem.orders[order].due)
    by_due_date = inputs_first(data, by_due_date, forward=True)
    for order in by_due_date:
        _keep_order(schedule, order, old_lots)
        schedule.update_unplaced(order)
    for order in reversed(by_due_date):
        holds = (hold for sublot in schedule.sublots[order] for hold in sublot.bookings)
        is_scattered = WholeSteps(data, order, schedule.sublots[order]).is_broken()
        if is_scattered or not schedule.supplies.can_bear(holds):
            schedule.detach(order)
    schedule.detach_illegal(schedule.free_runs())


def put_back(placer: Placer, order: int, sublots: Iterable[Sublot]) -> bool:
    """Attaches each of the sublots that is legal. True if the order is then complete."""
    schedule = placer.schedule
    for sublot in sublots:
        placer.effort.spend(2 * len(sublot.runs))
        if _suits_its_runs(schedule, sublot):
            schedule.attach(sublot)
            if not _is_legal(schedule, sublot):
                schedule.detach(order, keep=len(schedule.sublots[order]) - 1)
    schedule.update_unplaced(order)
    return order not in schedule.unplaced


def _is_legal(schedule: PartialSchedule, sublot: Sublot) -> bool:
    """Whether a sublot just attached, and the runs next to its own, obey the rules."""
    own = [run for run in sublot.runs if not run.fixed]
    near = (other for run in own for other in schedule.timelines[run.machine].neighbours(run))
    runs = (run for run in (*own, *near) if not run.fixed)
    return (
        schedule.supplies.can_bear(sublot.bookings)
        and all(schedule.can_end(run, run.end) for run in runs)
        and not schedule.stores.settle()
    )


def _old_lots(data: ProblemData, start: Plan) -> dict[tuple[int, int], PartQueue[DraftBatch]]:
    """By order and step, in order of time, without those in fixed batches."""
    lots: dict[tuple[int, int], PartQueue[DraftBatch]] = defaultdict(deque)
    for batch in sorted(set(start) - set(data.problem.fixed), key=lambda old: (old.start, old)):
        machine = data.problem.machines[batch.machine]
        runs: dict[int, DraftBatch] = {}  # by recipe, in case the lots no longer share one
        for order, step, quantity in batch.lots:
            recipe = data.routes[order][step].recipe
            run = DraftBatch(batch.machine, batch.start, batch.end, recipe, machine.capacity)
            run.pausing = machine.calendar if machine.calendar.pauses else None
            lots[order, step].append((runs.setdefault(recipe, run), quantity))
    return lots


def _keep_order(
    schedule: PartialSchedule, order: int, old_lots: dict[tuple[int, int], PartQueue[DraftBatch]]
) -> None:
    """Put back the order's sublots that suit their old runs."""
    groups, route = schedule.groups[order], schedule.data.routes[order]
    queues = [old_lots[order, step] for step in range(len(route))]
    for step, queue in enumerate(queues):
        # Work that ran otherwise than planned is among the fixed batches and the old ones too.
        fixed = sum(group.quantity for group in groups if group.fixed_runs[step])
        surplus = sum(parts for _, parts in queue) + fixed - sum(g.quantity for g in groups)
        take(queue, min(fixed, surplus))
    for group in groups:
        needed = [queue for run, queue in zip(group.fixed_runs, queues, strict=True) if not run]
        for quantity, old_runs in first_in_first_out(needed, group.quantity):
            runs = [run or old_runs.pop(0) for run in group.fixed_runs]
            sublot = Sublot(order, quantity, route, runs)
            if _suits_its_runs(schedule, sublot):
                schedule.attach(sublot)


def _suits_its_runs(schedule: PartialSchedule, sublot: Sublot) -> bool:
    steps = range(len(sublot.runs))
    first_starts = schedule.first_starts(sublot.order).items()
    if any(sublot.runs[s].start < tick and not sublot.runs[s].fixed for s, tick in first_starts):
        return False
    return sublot.is_in_order() and all(_suits(schedule, sublot, step) for step in steps)


def _suits(schedule: PartialSchedule, sublot: Sublot, step: int) -> bool:
    """Whether a lot fits its old run. What depends on the run's end is checked later."""
    run, spec = sublot.runs[step], sublot.route[step]
    if run.fixed:
        next_is_fixed = step + 1 < len(sublot.runs) and sublot.runs[step + 1].fixed
        return next_is_fixed or sublot.allows_end(step, run.end)
    line = schedule.timelines[run.machine]
    return (
        run.machine in spec.durations
        and run.start >= (schedule.problem.now if step else schedule.data.ready[sublot.order])
        and (step > 0 or run.start <= schedule.data.start_by[sublot.order])
        and run.parts_to_join(spec, sublot.order, line.limits) >= sublot.quantity
        and line.has_place_for(run, run.end_with(spec, sublot.quantity))
    )
