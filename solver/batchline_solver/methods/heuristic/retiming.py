"""Pushes a plan as late as it can go, keeping each machine's sequence and each run's contents."""

from heapq import heappop, heappush

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.sublots import FOREVER, DraftBatch
from batchline_solver.model import Feature

_USES_RESOURCES = Feature.SETUP_NEEDS | Feature.STEP_NEEDS | Feature.TOOLS


def push_late(schedule: PartialSchedule, effort: Effort) -> None:
    """No order ships later and the makespan, if it counts, does not grow: no term gets worse.

    Every run starts out infinitely late and comes back only as far as some rule asks. The old
    times obey all the rules, so no run comes back past its own. Sequences say nothing of who gets a
    crew or a tool, so a plan that uses any is left as it is.
    """
    if schedule.problem.features & _USES_RESOURCES:
        return
    runs = sorted(schedule.free_runs(), key=lambda run: -run.start)
    position = {run: index for index, run in enumerate(runs)}
    limits = _first_limits(schedule, runs)
    starts = [FOREVER] * len(runs)
    queue = list(range(len(runs)))
    while queue:
        index = heappop(queue)
        if starts[index] <= limits[index]:
            continue
        run = runs[index]
        effort.spend(1 + len(run.members) // 2)
        if effort.expired:
            return
        calendar = schedule.timelines[run.machine].calendar
        start = calendar.latest_start(limits[index], run.setup.duration, run.end - run.start)
        assert start is not None
        starts[index] = start
        for other, offset in _held_back_by(schedule, run):
            if not other.fixed and start + offset < limits[position[other]]:
                limits[position[other]] = start + offset
                heappush(queue, position[other])
    for run, start in zip(runs, starts, strict=True):
        run.start, run.end = start, start + run.end - run.start
    schedule.reindex()


def _held_back_by(schedule: PartialSchedule, run: DraftBatch) -> list[tuple[DraftBatch, int]]:
    """Runs that must start no later than this one's start plus an offset."""
    before, _ = schedule.timelines[run.machine].neighbours(run)
    held = [(before, before.start - before.end - run.setup.duration)]
    for sublot, step in run.members.items():
        if step:
            earlier = sublot.runs[step - 1]
            held.append((earlier, earlier.start - earlier.end - sublot.route[step].min_wait))
        if step + 1 < len(sublot.runs):
            held.append(
                (sublot.runs[step + 1], run.end - run.start + sublot.route[step + 1].max_wait)
            )
    return held


def _first_limits(schedule: PartialSchedule, runs: list[DraftBatch]) -> list[int]:
    """The latest start of each run that ship times, the makespan and fixed runs allow."""
    last_end = schedule.last_end()
    orders = schedule.problem.orders
    ship_times = [
        schedule.target(index) if order.allow_late else min(order.due, schedule.target(index))
        for index, order in enumerate(orders)
    ]
    limits = []
    for run in runs:
        length = run.end - run.start
        _, after = schedule.timelines[run.machine].neighbours(run)
        ends = [last_end, after.start - after.setup.duration if after.fixed else FOREVER]
        for sublot, step in run.members.items():
            if step + 1 == len(sublot.runs):
                ends.append(ship_times[sublot.order])
            elif sublot.runs[step + 1].fixed:
                ends.append(sublot.runs[step + 1].start - sublot.route[step + 1].min_wait)
            if step and sublot.runs[step - 1].fixed:
                ends.append(sublot.runs[step - 1].end + sublot.route[step].max_wait + length)
        limits.append(min(ends) - length)
    return limits
