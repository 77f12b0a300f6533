"""What the guides that order whole jobs have in common."""

from collections.abc import Callable
from typing import cast

import numpy as np

from batchline_solver.methods.search.compiled import Chance, Int32, Record, Table, compiled

FAR = 2**29  # beyond any time in a guide, and safe to add up in 32 bits

# Numba widens every sum, which would halve the lanes of a vector instruction.
narrow = cast(Callable[[int], int], np.int32)
single = cast(Callable[[float], float], np.float32)


class JobRecord(Record):
    ready: int
    due: int
    weight: float  # for each tick past the due date
    late_price: float
    deadline: int
    delivery: int  # added to its end where only the makespan counts, to stand for the deadline


class Jobs(Record):
    jobs: Table[JobRecord]
    makespan_price: float
    overdue_price: float  # for each tick past a deadline
    only_makespan: bool
    has_changeovers: bool
    recipes: Table[Table[Int32]]  # by job and stage; one more row stands for the initial recipes
    changeovers: Table[Table[Table[Int32]]]  # by stage, and the recipes before and after


class Walk(Record):
    """A sequence of jobs as it is being annealed."""

    chance: Chance
    sequence: Table[Int32]
    cost: float
    best: Table[Int32]
    best_cost: float
    temperature: float
    climb_rate: float  # the share of moves that should make the sequence worse
    progress: float  # of the cooling, from 0 to 1
    work: int


@compiled
def changeover_time(jobs: Jobs, stage: int, before: int, after: int) -> int:
    if not jobs.has_changeovers:
        return 0
    return jobs.changeovers[stage][jobs.recipes[before][stage]][jobs.recipes[after][stage]]


@compiled
def price_of_end(jobs: Jobs, job: JobRecord, end: int) -> float:
    price = job.weight * max(0, end - job.due) + jobs.overdue_price * max(0, end - job.deadline)
    return price + (job.late_price if end > job.due else 0.0)


@compiled
def keep_if_best(walk: Walk, cost: float) -> None:
    """Given its true cost, which may differ from the one that steers the walk."""
    if cost < walk.best_cost:
        walk.best_cost = cost
        for place in range(len(walk.sequence)):
            walk.best[place] = walk.sequence[place]


@compiled
def regulate(walk: Walk, climbed: bool) -> None:
    """After each move, steers the temperature to the climb rate. That needs no scale of costs."""
    if climbed:
        walk.temperature = max(0.98 * walk.temperature, 1e-3)
    elif walk.temperature < 1e18:
        walk.temperature *= 1 + 0.02 * walk.climb_rate


@compiled
def is_steep(walk: Walk, rise: float, share: float) -> bool:
    """Whether a rise counts as a climb, where many moves change the cost by next to nothing."""
    return rise > min(share * walk.temperature, 1e-3 * abs(walk.cost))


@compiled
def shift(sequence: Table[Int32], source: int, target: int) -> None:
    """Moves one job to another place."""
    job, side = sequence[source], 1 if target > source else -1
    while source != target:
        sequence[source] = sequence[source + side]
        source += side
    sequence[target] = job
