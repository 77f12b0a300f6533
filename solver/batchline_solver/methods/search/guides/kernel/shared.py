"""What the guides that order whole jobs have in common."""

from collections.abc import Callable
from typing import cast

import numpy as np

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.guides.params import ANNEALING
from batchline_solver.methods.search.random_numbers import Rng
from batchline_solver.methods.search.records import Int32, Record, Table

FAR = 2**29  # beyond any time in a guide, and safe to add up in 32 bits

# Numba would widen mixed sums to 64 bits, which halves the speed of vector instructions.
as_float32 = cast(Callable[[float], float], np.float32)


class JobRecord(Record):
    """A job's dates, and the prices of missing them."""

    ready: int
    due: int
    weight: float  # for each tick past the due date
    late_price: float
    deadline: int


class Jobs(Record):
    """The jobs of a simplified shop, with the changeovers between them."""

    jobs: Table[JobRecord]
    makespan_price: float
    overdue_price: float  # for each tick past a deadline
    has_changeovers: bool
    recipes: Table[Table[Int32]]  # by job and stage; one more row stands for the initial recipes
    changeovers: Table[Table[Table[Int32]]]  # by stage, and the recipes before and after


class Annealing(Record):
    """The state of an annealing. One that orders jobs also has their sequence, and its best."""

    rng: Rng
    sequence: Table[Int32]
    cost: float
    best: Table[Int32]
    best_cost: float
    temperature: float
    uphill_rate: float  # the share of moves that should make the sequence worse
    progress: float  # of the cooling, from 0 to 1
    work: int


@compiled
def changeover_time(jobs: Jobs, stage: int, before: int, after: int) -> int:
    """What the change from one job to another adds to the stage's usual setup."""
    if not jobs.has_changeovers:
        return 0
    return jobs.changeovers[stage][jobs.recipes[before][stage]][jobs.recipes[after][stage]]


@compiled
def price_of_end(jobs: Jobs, job: JobRecord, end: int) -> float:
    """What the job costs if it ends then."""
    price = job.weight * max(0, end - job.due) + jobs.overdue_price * max(0, end - job.deadline)
    return price + (job.late_price if end > job.due else 0.0)


@compiled
def keep_if_best(annealing: Annealing, cost: float) -> None:
    """Keeps the sequence if this, its true cost, is the least so far."""
    if cost < annealing.best_cost:
        annealing.best_cost = cost
        for place in range(len(annealing.sequence)):
            annealing.best[place] = annealing.sequence[place]


@compiled
def adapt_temperature(annealing: Annealing, went_uphill: bool) -> None:
    """After each move, steers the temperature to the uphill rate. That needs no scale of costs."""
    step = ANNEALING.temperature_step
    if went_uphill:
        annealing.temperature = max((1 - step) * annealing.temperature, 1e-3)
    elif annealing.temperature < 1e18:
        annealing.temperature *= 1 + step * annealing.uphill_rate


@compiled
def is_steep(annealing: Annealing, rise: float, share: float) -> bool:
    """Whether a rise counts as uphill, where many moves change the cost by next to nothing."""
    return rise > min(share * annealing.temperature, ANNEALING.steep_rise * abs(annealing.cost))


@compiled
def shift(sequence: Table[Int32], source: int, target: int) -> None:
    """Moves one job to another place."""
    job, side = sequence[source], 1 if target > source else -1
    while source != target:
        sequence[source] = sequence[source + side]
        source += side
    sequence[target] = job
