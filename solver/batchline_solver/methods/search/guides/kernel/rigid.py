"""Jobs as rigid blocks: each starts a set delay after the one before it.

That is exact for one machine with changeovers, and for a line without waits. A move swaps two
stretches of the sequence, mostly so that jobs meet which follow each other well.
"""

import math
from typing import TypeAlias

from batchline_solver.methods.search.compiled import (
    Entry,
    Float32,
    Int32,
    Record,
    Table,
    below,
    compiled,
    fraction,
)

from .shared import Jobs, Walk, keep_if_best, price_of_end, regulate

_HOPELESS = 12  # temperatures; most moves cost more, and are spared the logarithm

# Three ranges of places that touch, in their new order: the last, any between, and the first.
Stretches: TypeAlias = tuple[tuple[int, int], tuple[int, int], tuple[int, int]]


class RigidRecord(Record):
    """Tables by job have one more row, for no job: before the first, or after the last."""

    jobs: Jobs
    delays: Table[Table[Int32]]  # from start to start; to no job, the job's length
    prices: Table[Table[Float32]]  # of the changeovers
    followers: Table[Table[Int32]]  # the jobs that waste least after each
    is_convex: bool  # whether each job's price is, as a function of its end
    places: Table[Int32]  # by job
    starts: Table[Int32]  # of the job before each place
    costs: Table[float]  # of the jobs before each place
    slopes: Table[float]  # what those jobs would pay for one more tick
    last_idle: int  # no job after this place waits for its release
    trial: Table[Int32]


@compiled
def _at(walk: Walk, place: int) -> int:
    return walk.sequence[place] if 0 <= place < len(walk.sequence) else len(walk.sequence)


@compiled
def _recount(rigid: RigidRecord, walk: Walk, first: int) -> None:
    jobs, count, before = rigid.jobs, len(walk.sequence), _at(walk, first - 1)
    rigid.last_idle = min(rigid.last_idle, first - 1)
    for place in range(first, count):
        number = walk.sequence[place]
        job, start = jobs.jobs[number], rigid.starts[place] + rigid.delays[before][number]
        if start < job.ready:
            start, rigid.last_idle = job.ready, place
        end = start + rigid.delays[number][count]
        cost = price_of_end(jobs, job, end) + rigid.prices[before][number]
        slope = job.weight * (end > job.due) + jobs.overdue_price * (end > job.deadline)
        rigid.costs[place + 1] = rigid.costs[place] + cost
        rigid.slopes[place + 1] = rigid.slopes[place] + slope
        rigid.starts[place + 1], rigid.places[number], before = start, place, number
    makespan = rigid.starts[count] + rigid.delays[before][count]
    walk.cost = rigid.costs[count] + jobs.makespan_price * makespan
    keep_if_best(walk, walk.cost)
    walk.work += (count - first) >> 2


@compiled
def _cost_with_trial(rigid: RigidRecord, walk: Walk, first: int, last: int, most: float) -> float:
    """With the trial's jobs from `first` to before `last`. It stops once it must exceed `most`."""
    jobs, count, before = rigid.jobs, len(walk.sequence), _at(walk, first - 1)
    start, cost = rigid.starts[first], rigid.costs[first]
    for place in range(first, count):
        job = rigid.trial[place] if place < last else walk.sequence[place]
        start = max(start + rigid.delays[before][job], jobs.jobs[job].ready)
        cost += price_of_end(jobs, jobs.jobs[job], start + rigid.delays[job][count])
        cost, before = cost + rigid.prices[before][job], job
        later = start - rigid.starts[place + 1] if place >= last else -1
        at_least = cost + (walk.cost - rigid.costs[place + 1] if later >= 0 else 0.0)
        if later == 0 or at_least > most:
            walk.work += (place - first) >> 2
            return at_least
    walk.work += (count - first) >> 2
    return cost + jobs.makespan_price * (start + rigid.delays[before][count])


@compiled
def _least_change(rigid: RigidRecord, walk: Walk, stretches: Stretches) -> float:
    """Prices each stretch's shift at its present slope. Convex prices can only come out higher."""
    sequence, count, first = walk.sequence, len(walk.sequence), stretches[2][0]
    before, start, change = _at(walk, first - 1), rigid.starts[first], 0.0
    for begin, end in (*stretches, (stretches[0][1], count)):
        if begin < end:
            job = sequence[begin]
            shift = start + rigid.delays[before][job] - rigid.starts[begin + 1]
            change += shift * (rigid.slopes[end] - rigid.slopes[begin])
            change += rigid.prices[before][job] - rigid.prices[_at(walk, begin - 1)][job]
            before, start = sequence[end - 1], rigid.starts[end] + shift
    longer = start + rigid.delays[before][count]
    longer -= rigid.starts[count] + rigid.delays[sequence[count - 1]][count]
    return change + rigid.jobs.makespan_price * longer


@compiled
def _good_follower(rigid: RigidRecord, walk: Walk, place: int) -> int:
    """The place of a job that would follow well on the one before this place."""
    followers = rigid.followers[_at(walk, place - 1)]
    return rigid.places[followers[int(len(followers) * fraction(walk.chance) ** 2)]]


@compiled
def _choose_cuts(rigid: RigidRecord, walk: Walk) -> tuple[int, int, int]:
    """Three places in rising order. The stretches between them will swap."""
    chance, count = walk.chance, len(walk.sequence)
    one = below(chance, count + 1)
    other = _good_follower(rigid, walk, one) if fraction(chance) < 0.8 else below(chance, count + 1)
    draw = fraction(chance)
    if draw < 0.4:
        third = _good_follower(rigid, walk, other)
    else:
        length = 1 + int(12 * fraction(chance) ** 3)
        third = min(count, other + length) if draw < 0.7 else max(0, one - length)
    low, high = min(one, other, third), max(one, other, third)
    return low, one + other + third - low - high, high


@compiled
def _try_move(rigid: RigidRecord, walk: Walk) -> bool:
    """Returns whether it made the sequence worse."""
    first, middle, last = _choose_cuts(rigid, walk)
    sequence, trial, old_cost = walk.sequence, rigid.trial, walk.cost
    walk.work += 2
    if first == middle or middle == last:
        return False
    stretches = (middle, last), (middle, middle), (first, middle)
    if fraction(walk.chance) < 0.15:  # two jobs trade places instead
        stretches = (last - 1, last), (first + 1, last - 1), (first, first + 1)
    least = -math.inf
    if rigid.is_convex and rigid.last_idle < first:
        least = _least_change(rigid, walk, stretches)
    if least > _HOPELESS * walk.temperature:
        return False
    most = -walk.temperature * math.log(fraction(walk.chance))
    if least > most:
        return False
    place = first
    for begin, end in stretches:
        for source in range(begin, end):
            trial[place], place = sequence[source], place + 1
    if _cost_with_trial(rigid, walk, first, last, old_cost + most) > old_cost + most:
        return False
    for place in range(first, last):
        sequence[place] = trial[place]
    _recount(rigid, walk, first)
    return walk.cost > old_cost


@Entry
def anneal_rigid(rigid: RigidRecord, walk: Walk, work: int) -> None:
    """With no work, it only prices the sequence. It leaves the starts counted."""
    limit = walk.work + work
    _recount(rigid, walk, 0)
    while walk.work < limit:
        regulate(walk, _try_move(rigid, walk))
