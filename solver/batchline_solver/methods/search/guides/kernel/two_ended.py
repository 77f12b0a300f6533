"""List scheduling from both ends, for the makespan.

Half the sequence is scheduled forward from the start, and half backward from the end. Machines
idle mostly while the line fills and empties, and this way a change at one end leaves the other as
it is. At first only the idle time counts. Later the two halves must also fit where they meet.
"""

import math

from batchline_solver.methods.search.compiled import (
    Entry,
    Int32,
    Record,
    Table,
    below,
    compiled,
    either_way,
    fraction,
)

from .dispatch import DispatchRecord, dispatch_jobs, finisher, rearrange
from .shared import Walk, is_steep, keep_if_best, regulate

_FITTING_FROM = 0.55  # of the cooling


class Half(Record):
    dispatch: DispatchRecord
    way: int
    count: int
    # By stage in real order, how long each machine is taken; sorted where they are alike. One more
    # row holds the longest time that a release or a deadline makes of a job.
    taken: Table[Table[Int32]]
    kept: Table[Table[Int32]]


class TwoEnded(Record):
    front: Half
    back: Half
    are_alike: Table[Int32]  # by stage
    softness: float  # in ticks: a stage so much short of the longest still counts a third as much
    makespan: int


@compiled
def _schedule(model: TwoEnded, half: Half, other: Half, walk: Walk) -> None:
    half.taken, half.kept = half.kept, half.taken
    dispatch, stages = half.dispatch, len(model.are_alike)
    dispatch_jobs(dispatch, walk, half.count, half.way)
    for number in range(stages):
        free, taken = (
            dispatch.stages[number if half.way > 0 else stages - 1 - number].free,
            half.taken[number],
        )
        for machine in range(len(free)):
            place = machine
            while (
                model.are_alike[number]
                and place
                and (taken[place - 1] - free[machine]) * half.way > 0
            ):
                taken[place] = taken[place - 1]
                place -= 1
            taken[place] = free[machine]
    longest = 0
    for index in range(half.count):
        job, end = finisher(dispatch, index)
        longest = max(longest, end + other.dispatch.jobs.jobs[job].ready)
    half.taken[stages][0] = longest


@compiled
def _price(model: TwoEnded, walk: Walk) -> float:
    """A soft maximum over the stages. It also sets the makespan."""
    stages, fit = len(model.are_alike), max(0.0, min(1.0, (walk.progress - _FITTING_FROM) * 3))
    model.makespan = max(model.front.taken[stages][0], model.back.taken[stages][0])
    top, total = float(model.makespan), 1.0
    for number in range(stages):
        front, back, longest, mean = model.front.taken[number], model.back.taken[number], 0, 0.0
        for machine in range(len(front)):
            longest = max(longest, front[machine] + back[machine])
            mean += (front[machine] + back[machine]) / len(front)
        model.makespan = max(model.makespan, longest)
        length = mean + (fit if model.are_alike[number] else 0.5 + fit / 2) * (longest - mean)
        smaller = math.exp(-abs(length - top) / model.softness)
        top, total = (length, total * smaller + 1) if length > top else (top, total + smaller)
    return top + model.softness * math.log(total)


@compiled
def _choose_places(model: TwoEnded, walk: Walk) -> tuple[int, int]:
    """The first is mostly near an end, or later near where the halves meet."""
    chance, count = walk.chance, len(walk.sequence)
    source, side = int(count ** fraction(chance)) - 1, either_way(chance)
    is_seam = fraction(chance) < walk.progress - _FITTING_FROM + 0.2
    source = (model.front.count * is_seam + (source if side > 0 else -1 - source)) % count
    if fraction(chance) < 0.5:
        return source, below(chance, count)
    return source, (source + either_way(chance) * int(count ** fraction(chance))) % count


@compiled
def _is_kept(model: TwoEnded, walk: Walk, changes_front: bool, changes_back: bool) -> bool:
    halves = (model.front, model.back, changes_front), (model.back, model.front, changes_back)
    for half, other, is_changed in halves:
        if is_changed:
            _schedule(model, half, other, walk)
    cost = _price(model, walk)
    keep_if_best(walk, model.makespan)
    is_kept = cost < walk.cost - walk.temperature * math.log(fraction(walk.chance))
    regulate(walk, is_kept and is_steep(walk, cost - walk.cost, 0.1))
    walk.cost = cost if is_kept else walk.cost
    for half, _, is_changed in halves:
        if is_changed and not is_kept:
            half.taken, half.kept = half.kept, half.taken
    return is_kept


@compiled
def _try_places(model: TwoEnded, walk: Walk, source: int, target: int) -> None:
    swaps, seam = fraction(walk.chance) < 0.7, model.front.count
    rearrange(walk.sequence, source, target, swaps)
    if not _is_kept(model, walk, min(source, target) < seam, max(source, target) >= seam):
        rearrange(walk.sequence, target, source, swaps)


@Entry
def anneal_two_ended(model: TwoEnded, walk: Walk, work: int) -> None:
    """With no work, it only prices the sequence, and leaves its starts and machines set."""
    front, back, limit = model.front, model.back, walk.work + work
    _schedule(model, front, back, walk)
    _schedule(model, back, front, walk)
    walk.cost = _price(model, walk)
    keep_if_best(walk, model.makespan)
    while walk.work < limit:
        source, target = _choose_places(model, walk)
        _try_places(model, walk, source, target)
