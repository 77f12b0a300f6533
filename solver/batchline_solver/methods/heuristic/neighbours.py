"""Random choices that repair and rework share."""

from collections.abc import Callable
from random import Random

from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule

_MOST_NEIGHBOURS = 5


def neighbours(schedule: PartialSchedule, order: int, rng: Random) -> list[int]:
    """A few orders that hold machine time which this one has, or would like, at one step."""
    route = schedule.data.routes[order]
    step = rng.randrange(len(route))
    moment = _moment(schedule, order, step, rng)
    machines = list(route[step].durations)
    nearby = dict.fromkeys(
        sublot.order
        for machine in rng.sample(machines, min(len(machines), rng.randint(1, 2)))
        for run in schedule.timelines[machine].around(moment)
        for sublot in run.members
    )
    return rng.sample(list(nearby), min(len(nearby), rng.randint(1, _MOST_NEIGHBOURS)))


def noise(schedule: PartialSchedule, order: int, rng: Random) -> Callable[[], float] | None:
    """Half the time, a source of ticks that blurs the choice between runs."""
    spread = rng.choice((0, 0, 0.1, 0.5)) * schedule.data.route_times[order]
    return (lambda: spread * rng.random()) if spread else None


def _moment(schedule: PartialSchedule, order: int, step: int, rng: Random) -> int:
    data, sublots = schedule.data, schedule.sublots[order]
    if sublots and rng.random() < 0.4:
        return rng.choice(sublots).runs[step].start
    head = data.heads[order][step] - data.routes[order][step].min_wait
    earliest = data.ready[order] + head
    latest = data.problem.orders[order].due - data.route_times[order] + head
    if sublots and sublots[0].runs[step].start <= latest:
        earliest = sublots[0].runs[step].start
    return latest - int((latest - earliest) * rng.random() ** 1.5)
