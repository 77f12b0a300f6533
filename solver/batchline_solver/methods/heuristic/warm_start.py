"""Keeps what is still legal of an old plan, and plans the rest around it."""

from collections import defaultdict, deque

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.passes import BACKWARD, FORWARD, place_the_rest
from batchline_solver.methods.heuristic.placing import Placer
from batchline_solver.methods.heuristic.problem_data import ProblemData
from batchline_solver.methods.heuristic.sequences import earliest_due_first
from batchline_solver.methods.heuristic.sublots import DraftBatch, Sublot
from batchline_solver.methods.heuristic.whole_steps import WholeSteps
from batchline_solver.model import Plan
from batchline_solver.model.pairing import PartQueue, first_in_first_out, take


def warm_start(data: ProblemData, effort: Effort, start: Plan) -> Placer:
    """Parts keep their old batches if their whole route through them is legal."""
    schedule = PartialSchedule(data)
    placer = Placer(schedule, effort)
    old_lots = _old_lots(data, start)
    sequence = earliest_due_first(data)
    for order in sequence:
        _keep_order(schedule, order, old_lots)
    schedule.unplaced = {order for order in sequence if schedule.lacking(order)}
    for order in reversed(sequence):
        holds = (hold for sublot in schedule.sublots[order] for hold in sublot.bookings)
        scattered = WholeSteps(data, order, schedule.sublots[order]).is_broken()
        if scattered or not schedule.supplies.can_bear(holds):
            schedule.detach(order)
    schedule.doubt(schedule.free_runs())
    schedule.mend()
    style = BACKWARD if data.problem.weights.actual_flow_time else FORWARD
    # Parts in the shop cost the same whenever they go on, and may not be able to wait.
    for order in sequence:
        if order in schedule.unplaced and not data.problem.parts_to_plan[order][0]:
            placer.on_time(order, FORWARD)
    for order in sequence:
        if order in schedule.unplaced and schedule.sublots[order]:
            if not placer.place(order, style, schedule.target(order)):
                schedule.detach(order)
            schedule.mend()
    for order in sequence if style.forward else reversed(sequence):
        if order in schedule.unplaced:
            placer.on_time(order, style)
    place_the_rest(placer, reversed(sequence))
    return placer


def _old_lots(data: ProblemData, start: Plan) -> dict[tuple[int, int], PartQueue[DraftBatch]]:
    """By order and step, in order of time, without those in fixed batches."""
    lots: dict[tuple[int, int], PartQueue[DraftBatch]] = defaultdict(deque)
    for batch in sorted(set(start) - set(data.problem.fixed), key=lambda old: (old.start, old)):
        capacity = data.problem.machines[batch.machine].capacity
        runs: dict[int, DraftBatch] = {}  # by recipe, in case the lots no longer share one
        for order, step, quantity in batch.lots:
            recipe = data.routes[order][step].recipe
            run = DraftBatch(batch.machine, batch.start, batch.end, recipe, capacity)
            lots[order, step].append((runs.setdefault(recipe, run), quantity))
    return lots


def _keep_order(
    schedule: PartialSchedule, order: int, old_lots: dict[tuple[int, int], PartQueue[DraftBatch]]
) -> None:
    """Put back the order's sublots that hold up."""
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
            if suits_its_runs(schedule, sublot):
                schedule.attach(sublot)


def suits_its_runs(schedule: PartialSchedule, sublot: Sublot) -> bool:
    return all(_suits(schedule, sublot, step) for step in range(len(sublot.runs)))


def _suits(schedule: PartialSchedule, sublot: Sublot, step: int) -> bool:
    """Whether a lot fits its old run. What depends on the run's end is left to `mend`."""
    run, spec = sublot.runs[step], sublot.route[step]
    if run.fixed:
        next_is_fixed = step + 1 < len(sublot.runs) and sublot.runs[step + 1].fixed
        return next_is_fixed or sublot.allows_end(step, run.end)
    line = schedule.timelines[run.machine]
    return (
        run.machine in spec.durations
        and run.start >= (schedule.problem.now if step else schedule.data.ready[sublot.order])
        and run.parts_to_join(spec, sublot.order, line.limits) >= sublot.quantity
        and line.has_place_for(run, run.end_with(spec, sublot.quantity))
        and (step == 0 or sublot.runs[step - 1].fixed or sublot.runs[step - 1].start < run.start)
    )
