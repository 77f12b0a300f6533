"""Random choices that repair and rework share."""

from collections.abc import Callable
from random import Random

from batchline_solver.heuristic.board import Board

_MOST_NEIGHBOURS = 5


def neighbours(board: Board, order: int, rng: Random) -> list[int]:
    """A few orders that hold machine time which this one has, or would like, at one step."""
    route = board.shop.routes[order]
    step = rng.randrange(len(route))
    moment = _moment(board, order, step, rng)
    machines = list(route[step].durations)
    nearby = dict.fromkeys(
        path.order
        for machine in rng.sample(machines, min(len(machines), rng.randint(1, 2)))
        for run in board.timelines[machine].around(moment)
        for path in run.members
    )
    return rng.sample(list(nearby), min(len(nearby), rng.randint(1, _MOST_NEIGHBOURS)))


def noise(board: Board, order: int, rng: Random) -> Callable[[], float] | None:
    """Half the time, a source of ticks that blurs the choice between runs."""
    spread = rng.choice((0, 0, 0.1, 0.5)) * board.shop.route_times[order]
    return (lambda: spread * rng.random()) if spread else None


def _moment(board: Board, order: int, step: int, rng: Random) -> int:
    shop, paths = board.shop, board.paths[order]
    if paths and rng.random() < 0.4:
        return rng.choice(paths).runs[step].start
    head = sum(task.min_wait + task.shortest for task in shop.routes[order][:step])
    earliest = shop.ready[order] + head
    latest = shop.problem.orders[order].due - shop.route_times[order] + head
    if paths and paths[0].runs[step].start <= latest:
        earliest = paths[0].runs[step].start
    return latest - int((latest - earliest) * rng.random() ** 1.5)
