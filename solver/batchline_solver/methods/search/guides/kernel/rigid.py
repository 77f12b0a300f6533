"""Jobs as rigid blocks: each starts a set delay after the one before it.

That is exact for one machine with changeovers, and for a line without waits. A move swaps two
stretches of the sequence, mostly so that jobs meet which follow each other well.
"""

import math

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


class RigidRecord(Record):
    """Tables by job have one more row, for no job: before the first, or after the last."""

    jobs: Jobs
    delays: Table[Table[Int32]]  # from start to start; to no job, the job's length
    prices: Table[Table[Float32]]  # of the changeovers
    followers: Table[Table[Int32]]  # the jobs that waste least after each
    only_pairs: bool  # whether the cost is a sum over neighbouring pairs
    places: Table[Int32]  # by job
    starts: Table[Int32]  # of the job before each place
    costs: Table[float]  # of the jobs before each place
    trial: Table[Int32]


@compiled
def _at(walk: Walk, place: int) -> int:
    return walk.sequence[place] if 0 <= place < len(walk.sequence) else len(walk.sequence)


@compiled
def _pair_price(rigid: RigidRecord, before: int, after: int) -> float:
    return rigid.jobs.makespan_price * rigid.delays[before][after] + rigid.prices[before][after]


@compiled
def _recount(rigid: RigidRecord, walk: Walk, first: int) -> None:
    jobs, count, before = rigid.jobs, len(walk.sequence), _at(walk, first - 1)
    for place in range(first, count):
        job = walk.sequence[place]
        start = max(rigid.starts[place] + rigid.delays[before][job], jobs.jobs[job].ready)
        cost = price_of_end(jobs, jobs.jobs[job], start + rigid.delays[job][count])
        rigid.costs[place + 1] = rigid.costs[place] + cost + rigid.prices[before][job]
        rigid.starts[place + 1], rigid.places[job], before = start, place, job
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
    most = old_cost - walk.temperature * math.log(fraction(walk.chance))
    if rigid.only_pairs:
        cost = old_cost
        for cut, follower in ((first, middle), (last, first), (middle, last)):
            before = _at(walk, cut - 1)
            cost += _pair_price(rigid, before, _at(walk, follower)) - _pair_price(
                rigid, before, _at(walk, cut)
            )
        if cost > most:
            return False
    if not rigid.only_pairs and fraction(walk.chance) < 0.15:  # two jobs trade places instead
        for place in range(first, last):
            trial[place] = sequence[place]
        trial[first], trial[last - 1] = trial[last - 1], trial[first]
    else:
        for place in range(middle, last):
            trial[place - middle + first] = sequence[place]
        for place in range(first, middle):
            trial[place + last - middle] = sequence[place]
    if not rigid.only_pairs and _cost_with_trial(rigid, walk, first, last, most) > most:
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
