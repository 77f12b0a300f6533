"""Jobs that never wait: each starts a set delay after the one before it.

That is exact for one machine with changeovers, and for a line without waits. A move swaps two
stretches of the sequence, mostly so that jobs meet which follow each other well.
"""

import math
from typing import TypeAlias

from batchline_solver.methods.jit import EntryPoint, compiled
from batchline_solver.methods.search.guides.params import NO_WAIT
from batchline_solver.methods.search.random_numbers import randrange, uniform
from batchline_solver.methods.search.records import Float32, Int32, Record, Table

from .shared import Annealing, Jobs, adapt_temperature, keep_if_best, price_of_end

# Three ranges of places that touch, in their new order: the last, any between, and the first.
Stretches: TypeAlias = tuple[tuple[int, int], tuple[int, int], tuple[int, int]]


class NoWaitModel(Record):
    """The delays between jobs. Tables by job have a further row for no job, at either end."""

    jobs: Jobs
    delays: Table[Table[Int32]]  # from start to start; to no job, the job's length
    prices: Table[Table[Float32]]  # of the changeovers
    successors: Table[Table[Int32]]  # the jobs that waste least after each
    is_convex: bool  # whether each job's price is, as a function of its end
    places: Table[Int32]  # by job
    starts: Table[Int32]  # of the job before each place
    costs: Table[float]  # of the jobs before each place
    slopes: Table[float]  # what those jobs would pay for one more tick
    last_idle: int  # no job after this place waits for its release
    trial: Table[Int32]


@compiled
def _at(annealing: Annealing, place: int) -> int:
    """The job at a place; or outside the sequence, the row for no job."""
    count = len(annealing.sequence)
    return annealing.sequence[place] if 0 <= place < count else count


@compiled
def _recount(model: NoWaitModel, annealing: Annealing, first: int) -> None:
    """Sets the starts and the sums from this place on, and the cost."""
    jobs, count, before = model.jobs, len(annealing.sequence), _at(annealing, first - 1)
    model.last_idle = min(model.last_idle, first - 1)
    for place in range(first, count):
        number = annealing.sequence[place]
        job, start = jobs.jobs[number], model.starts[place] + model.delays[before][number]
        if start < job.ready:
            start, model.last_idle = job.ready, place
        end = start + model.delays[number][count]
        cost = price_of_end(jobs, job, end) + model.prices[before][number]
        slope = job.weight * (end > job.due) + jobs.overdue_price * (end > job.deadline)
        model.costs[place + 1] = model.costs[place] + cost
        model.slopes[place + 1] = model.slopes[place] + slope
        model.starts[place + 1], model.places[number], before = start, place, number
    makespan = model.starts[count] + model.delays[before][count]
    annealing.cost = model.costs[count] + jobs.makespan_price * makespan
    keep_if_best(annealing, annealing.cost)
    annealing.work += (count - first) >> 2


@compiled
def _cost_with_trial(
    model: NoWaitModel, annealing: Annealing, first: int, last: int, most: float
) -> float:
    """The cost with the trial's jobs from `first` to before `last`; or some value above `most`."""
    jobs, count, before = model.jobs, len(annealing.sequence), _at(annealing, first - 1)
    start, cost = model.starts[first], model.costs[first]
    for place in range(first, count):
        job = model.trial[place] if place < last else annealing.sequence[place]
        start = max(start + model.delays[before][job], jobs.jobs[job].ready)
        cost += price_of_end(jobs, jobs.jobs[job], start + model.delays[job][count])
        cost, before = cost + model.prices[before][job], job
        later = start - model.starts[place + 1] if place >= last else -1
        at_least = cost + (annealing.cost - model.costs[place + 1] if later >= 0 else 0.0)
        if later == 0 or at_least > most:
            annealing.work += (place - first) >> 2
            return at_least
    annealing.work += (count - first) >> 2
    return cost + jobs.makespan_price * (start + model.delays[before][count])


@compiled
def _least_change(model: NoWaitModel, annealing: Annealing, stretches: Stretches) -> float:
    """A lower bound on a move's cost, for convex prices: each stretch's shift at its slope."""
    sequence, count, first = annealing.sequence, len(annealing.sequence), stretches[2][0]
    before, start, change = _at(annealing, first - 1), model.starts[first], 0.0
    for begin, end in (*stretches, (stretches[0][1], count)):
        if begin < end:
            job = sequence[begin]
            shift = start + model.delays[before][job] - model.starts[begin + 1]
            change += shift * (model.slopes[end] - model.slopes[begin])
            change += model.prices[before][job] - model.prices[_at(annealing, begin - 1)][job]
            before, start = sequence[end - 1], model.starts[end] + shift
    longer = start + model.delays[before][count]
    longer -= model.starts[count] + model.delays[sequence[count - 1]][count]
    return change + model.jobs.makespan_price * longer


@compiled
def _good_successor(model: NoWaitModel, annealing: Annealing, place: int) -> int:
    """The place of a job that would follow well on the one before this place."""
    successors = model.successors[_at(annealing, place - 1)]
    return model.places[successors[int(len(successors) * uniform(annealing.rng) ** 2)]]


@compiled
def _choose_cuts(model: NoWaitModel, annealing: Annealing) -> tuple[int, int, int]:
    """Three places in rising order. The stretches between them will swap."""
    rng, count = annealing.rng, len(annealing.sequence)
    one = randrange(rng, count + 1)
    if uniform(rng) < NO_WAIT.successor_rate:
        other = _good_successor(model, annealing, one)
    else:
        other = randrange(rng, count + 1)
    draw = uniform(rng)
    if draw < NO_WAIT.third_successor_rate:
        third = _good_successor(model, annealing, other)
    else:
        length = 1 + int(NO_WAIT.max_short_stretch * uniform(rng) ** 3)
        is_after = draw < NO_WAIT.third_after_rate
        third = min(count, other + length) if is_after else max(0, one - length)
    low, high = min(one, other, third), max(one, other, third)
    return low, one + other + third - low - high, high


@compiled
def _try_move(model: NoWaitModel, annealing: Annealing) -> bool:
    """Tries one move, and returns whether it was kept though it is uphill."""
    first, middle, last = _choose_cuts(model, annealing)
    sequence, trial, old_cost = annealing.sequence, model.trial, annealing.cost
    annealing.work += 2
    if first == middle or middle == last:
        return False
    stretches = (middle, last), (middle, middle), (first, middle)
    if uniform(annealing.rng) < NO_WAIT.swap_rate:
        stretches = (last - 1, last), (first + 1, last - 1), (first, first + 1)
    least = -math.inf
    if model.is_convex and model.last_idle < first:
        least = _least_change(model, annealing, stretches)
    if least > NO_WAIT.max_rise * annealing.temperature:
        return False
    most = -annealing.temperature * math.log(uniform(annealing.rng))
    if least > most:
        return False
    place = first
    for begin, end in stretches:
        for source in range(begin, end):
            trial[place], place = sequence[source], place + 1
    if _cost_with_trial(model, annealing, first, last, old_cost + most) > old_cost + most:
        return False
    for place in range(first, last):
        sequence[place] = trial[place]
    _recount(model, annealing, first)
    return annealing.cost > old_cost


@EntryPoint
def anneal_no_wait(model: NoWaitModel, annealing: Annealing, work: int) -> None:
    """Anneals for so much work. With none, it only times and prices the sequence."""
    limit = annealing.work + work
    _recount(model, annealing, 0)
    while annealing.work < limit:
        adapt_temperature(annealing, _try_move(model, annealing))
