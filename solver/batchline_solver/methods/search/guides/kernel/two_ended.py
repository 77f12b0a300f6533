"""List scheduling from both ends, for the makespan.

Half the sequence is scheduled forward from the start, and half backward from the end. Machines
idle mostly while the line fills and empties, and this way a change at one end leaves the other as
it is. At first only the idle time counts. Later the two halves must also fit where they meet.
"""

import math

from batchline_solver.methods.jit import EntryPoint, compiled
from batchline_solver.methods.search.guides.params import LIST
from batchline_solver.methods.search.random_numbers import random_sign, randrange, uniform
from batchline_solver.methods.search.records import Int32, Record, Table

from .list_scheduling import ListModel, nth_to_finish, rearrange, schedule_jobs
from .shared import Annealing, adapt_temperature, is_steep, keep_if_best


class Half(Record):
    """The jobs that are scheduled from one end. `kept` is what `taken` was before the move."""

    schedule: ListModel
    direction: int
    count: int
    # By stage in real order, how long each machine is taken; sorted where they are alike. One more
    # row holds the longest time that a release or a deadline makes of a job.
    taken: Table[Table[Int32]]
    kept: Table[Table[Int32]]


class TwoEndedModel(Record):
    """The two halves, and the makespan when they are put together."""

    front: Half
    back: Half
    are_alike: Table[Int32]  # by stage
    softness: float  # in ticks: a stage so much short of the longest still counts a third as much
    makespan: int


@compiled
def _schedule(model: TwoEndedModel, half: Half, other: Half, annealing: Annealing) -> None:
    """Schedules a half anew, and notes how long it takes each machine."""
    half.taken, half.kept = half.kept, half.taken
    schedule, stages = half.schedule, len(model.are_alike)
    schedule_jobs(schedule, annealing, half.count, half.direction)
    for number in range(stages):
        free = schedule.stages[number if half.direction > 0 else stages - 1 - number].free
        taken = half.taken[number]
        for machine in range(len(free)):
            place = machine
            while (
                model.are_alike[number]
                and place
                and (taken[place - 1] - free[machine]) * half.direction > 0
            ):
                taken[place] = taken[place - 1]
                place -= 1
            taken[place] = free[machine]
    longest = 0
    for index in range(half.count):
        job, end = nth_to_finish(schedule, index)
        longest = max(longest, end + other.schedule.jobs.jobs[job].ready)
    half.taken[stages][0] = longest


@compiled
def _price(model: TwoEndedModel, annealing: Annealing) -> float:
    """Sets the makespan, and returns a soft maximum of the stages' lengths."""
    stages = len(model.are_alike)
    fit = max(0.0, min(1.0, (annealing.progress - LIST.fitting_from) * 3))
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
def _choose_places(model: TwoEndedModel, annealing: Annealing) -> tuple[int, int]:
    """Two places for a move. The first is mostly near an end, or later near the middle."""
    rng, count = annealing.rng, len(annealing.sequence)
    source, side = int(count ** uniform(rng)) - 1, random_sign(rng)
    is_middle = uniform(rng) < annealing.progress - LIST.fitting_from + LIST.middle_rate
    source = (model.front.count * is_middle + (source if side > 0 else -1 - source)) % count
    if uniform(rng) < 0.5:
        return source, randrange(rng, count)
    return source, (source + random_sign(rng) * int(count ** uniform(rng))) % count


@compiled
def _is_kept(
    model: TwoEndedModel, annealing: Annealing, changes_front: bool, changes_back: bool
) -> bool:
    halves = (model.front, model.back, changes_front), (model.back, model.front, changes_back)
    for half, other, is_changed in halves:
        if is_changed:
            _schedule(model, half, other, annealing)
    cost = _price(model, annealing)
    keep_if_best(annealing, model.makespan)
    is_kept = cost < annealing.cost - annealing.temperature * math.log(uniform(annealing.rng))
    adapt_temperature(
        annealing, is_kept and is_steep(annealing, cost - annealing.cost, LIST.uphill_rise)
    )
    annealing.cost = cost if is_kept else annealing.cost
    for half, _, is_changed in halves:
        if is_changed and not is_kept:
            half.taken, half.kept = half.kept, half.taken
    return is_kept


@compiled
def _try_places(model: TwoEndedModel, annealing: Annealing, source: int, target: int) -> None:
    swaps, middle = uniform(annealing.rng) < LIST.swap_rate, model.front.count
    rearrange(annealing.sequence, source, target, swaps)
    if not _is_kept(model, annealing, min(source, target) < middle, max(source, target) >= middle):
        rearrange(annealing.sequence, target, source, swaps)


@EntryPoint
def anneal_two_ended(model: TwoEndedModel, annealing: Annealing, work: int) -> None:
    """Anneals for so much work. With none, it schedules and prices the sequence."""
    front, back, limit = model.front, model.back, annealing.work + work
    front.schedule.notes_times = back.schedule.notes_times = work == 0
    _schedule(model, front, back, annealing)
    _schedule(model, back, front, annealing)
    annealing.cost = _price(model, annealing)
    keep_if_best(annealing, model.makespan)
    while annealing.work < limit:
        source, target = _choose_places(model, annealing)
        _try_places(model, annealing, source, target)
