"""Pushes a plan as late as it can go, keeping each machine's sequence and each run's contents."""

from heapq import heappop, heappush

from batchline_solver.heuristic.board import Board
from batchline_solver.heuristic.effort import Effort
from batchline_solver.heuristic.parts import FOREVER, Run


def push_late(board: Board, effort: Effort) -> None:
    """No order ships later and the makespan, if it counts, does not grow: no term gets worse.

    Every run starts out infinitely late and comes back only as far as some rule asks. The old
    times obey all the rules, so no run comes back past its own.
    """
    runs = sorted(board.free_runs(), key=lambda run: -run.start)
    position = {run: index for index, run in enumerate(runs)}
    limits = _first_limits(board, runs)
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
        calendar = board.timelines[run.machine].calendar
        start = calendar.latest_start(limits[index], run.setup.duration, run.end - run.start)
        assert start is not None
        starts[index] = start
        for other, offset in _held_back_by(board, run):
            if not other.fixed and start + offset < limits[position[other]]:
                limits[position[other]] = start + offset
                heappush(queue, position[other])
    for run, start in zip(runs, starts, strict=True):
        run.start, run.end = start, start + run.end - run.start
    board.reindex()


def _held_back_by(board: Board, run: Run) -> list[tuple[Run, int]]:
    """Runs that must start no later than this one's start plus an offset."""
    before, _ = board.timelines[run.machine].neighbours(run)
    held = [(before, before.start - before.end - run.setup.duration)]
    for path, step in run.members.items():
        if step:
            earlier = path.runs[step - 1]
            held.append((earlier, earlier.start - earlier.end - path.tasks[step].min_wait))
        if step + 1 < len(path.runs):
            held.append((path.runs[step + 1], run.end - run.start + path.tasks[step + 1].max_wait))
    return held


def _first_limits(board: Board, runs: list[Run]) -> list[int]:
    """The latest start of each run that ship times, the makespan and fixed runs allow."""
    last_end = board.last_end()
    orders = board.problem.orders
    ship_times = [
        board.ship_time(index) if order.allow_late else order.due
        for index, order in enumerate(orders)
    ]
    limits = []
    for run in runs:
        length = run.end - run.start
        _, after = board.timelines[run.machine].neighbours(run)
        ends = [last_end, after.start - after.setup.duration if after.fixed else FOREVER]
        for path, step in run.members.items():
            if step + 1 == len(path.runs):
                ends.append(ship_times[path.order])
            elif path.runs[step + 1].fixed:
                ends.append(path.runs[step + 1].start - path.tasks[step + 1].min_wait)
            if step and path.runs[step - 1].fixed:
                ends.append(path.runs[step - 1].end + path.tasks[step].max_wait + length)
        limits.append(min(ends) - length)
    return limits
