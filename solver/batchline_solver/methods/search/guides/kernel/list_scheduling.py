"""List scheduling: the first stage takes jobs in a sequence, and later ones as they arrive.

A job goes to the machine that would finish it first. Moves change the sequence.
"""

import math

from batchline_solver.methods.jit import EntryPoint, compiled
from batchline_solver.methods.search.random_numbers import random_sign, randrange, uniform
from batchline_solver.methods.search.records import Int32, Record, Table

from .line import Line, price_on_line
from .shared import (
    FAR,
    Annealing,
    Jobs,
    adapt_temperature,
    changeover_time,
    keep_if_best,
    price_of_end,
    shift,
)

# A number of a job, a place or a machine takes so many bits of a key.
_BITS = 12
MOST_NUMBERS = 1 << _BITS
_MASK = MOST_NUMBERS - 1
_IDLE_BITS = 19


class ListStage(Record):
    """A stage's data, and its part of the schedule that was made last."""

    durations: Table[Table[Int32]]  # by job and machine; FAR where it cannot run
    lags: Table[Int32]  # by job, the least wait after this stage; negative if it skips the stage
    first_free: Table[Int32]  # by machine
    setups: Table[Int32]
    free: Table[Int32]
    last_jobs: Table[Int32]
    starts: Table[Int32]  # by job
    machines: Table[Int32]
    # Only if its machines are alike, with no changeovers, and every job has the same wait after it:
    running: Table[int]  # by machine, the key of its last job on leaving; the earliest first
    lengths: Table[Int32]  # by job


class ListModel(Record):
    """A shop that schedules a list."""

    jobs: Jobs
    stages: Table[ListStage]
    line: Line  # if there is one, it schedules the jobs instead of `stages`
    queue: Table[int]  # keys of a job's arrival, its place in the sequence, and the job
    notes_times: bool  # whether `starts` and `machines` are wanted, as well as the cost


@compiled
def _run_stage(model: ListModel, number: int, count: int) -> None:
    """Serves the first jobs of the queue, and sorts them by their arrival at the next stage."""
    jobs, queue, stage = model.jobs, model.queue, model.stages[number]
    free, last_jobs = stage.free, stage.last_jobs
    for machine in range(len(free)):
        free[machine], last_jobs[machine] = stage.first_free[machine], len(queue)
    for index in range(count):
        key = queue[index]
        job, arrival = key & _MASK, key >> 2 * _BITS
        if stage.lags[job] >= 0:
            durations, choice, machine = stage.durations[job], 2**62, 0
            while machine < len(free):  # a `for` would be made into vector code, slow for so few
                opens = free[machine] + changeover_time(jobs, number, last_jobs[machine], job)
                # Of the machines that finish it first, the one that is left idle least.
                start = max(arrival, opens)
                end, idle = start + durations[machine], min(start - opens, 2**_IDLE_BITS - 1)
                choice = min(choice, (end << _IDLE_BITS | idle) << _BITS | machine)
                machine += 1
            machine, end = choice & _MASK, min(FAR, choice >> _IDLE_BITS + _BITS)
            free[machine], last_jobs[machine] = end + stage.setups[machine], job
            stage.starts[job], stage.machines[job] = end - durations[machine], machine
            key += (end + stage.lags[job] - arrival) << 2 * _BITS
        while index and queue[index - 1] > key:
            queue[index] = queue[index - 1]
            index -= 1
        queue[index] = key


@compiled
def _run_alike_machines(stage: ListStage, queue: Table[int], count: int) -> None:
    """As `_run_stage` without the times, and several times faster.

    Each job takes the machine that is free first. The job that has just left that machine is the
    next to arrive at the following stage, so nothing needs sorting.
    """
    running, setup, shift = stage.running, stage.setups[0], 2 * _BITS
    lag, last, left = stage.lags[0] << shift, len(running) - 1, 0
    for machine in range(len(running)):
        running[machine] = (stage.first_free[machine] - setup) << shift | _MASK  # no job
    for index in range(count):
        key, leaving = queue[index], running[0]
        queue[left] = leaving + lag
        left += leaving & _MASK != _MASK
        wait = max(0, (leaving >> shift) + setup - (key >> shift))
        key += (wait + stage.lengths[key & _MASK]) << shift
        machine = 0
        while machine < last:
            other = running[machine + 1]
            running[machine], key = min(key, other), max(key, other)
            machine += 1
        running[last] = key
    for machine, leaving in enumerate(running):
        stage.free[machine] = (leaving >> shift) + setup
        if leaving & _MASK != _MASK:
            queue[left], left = leaving + lag, left + 1


@compiled
def schedule_jobs(model: ListModel, annealing: Annealing, count: int, direction: int) -> None:
    """Schedules so many jobs from the sequence's front, or in direction -1 from its back."""
    for place in range(count):
        job = annealing.sequence[place if direction > 0 else len(annealing.sequence) - 1 - place]
        ready = model.jobs.jobs[job].ready
        model.queue[place] = (ready << _BITS | place) << _BITS | job
    for number in range(len(model.stages)):
        stage = model.stages[number]
        work = count * (len(stage.free) + 4)
        if len(stage.running) and not model.notes_times:
            _run_alike_machines(stage, model.queue, count)
            annealing.work += 1 + work // 30
        else:
            _run_stage(model, number, count)
            annealing.work += 1 + work // 10


@compiled
def nth_to_finish(model: ListModel, index: int) -> tuple[int, int]:
    """The job that is done after so many others, and its end."""
    return model.queue[index] & _MASK, model.queue[index] >> 2 * _BITS


@compiled
def rearrange(sequence: Table[Int32], source: int, target: int, swaps: bool) -> None:
    """Swaps two jobs, or moves one. With the places exchanged, it undoes that."""
    if swaps:
        sequence[source], sequence[target] = sequence[target], sequence[source]
    else:
        shift(sequence, source, target)


@compiled
def _price(model: ListModel, annealing: Annealing) -> float:
    """Schedules the whole sequence, and returns its cost."""
    if model.line:
        return price_on_line(model.line, model.jobs, annealing)
    jobs, cost, end = model.jobs, 0.0, 0
    schedule_jobs(model, annealing, len(annealing.sequence), 1)
    for index in range(len(annealing.sequence)):
        job, end = nth_to_finish(model, index)
        cost += price_of_end(jobs, jobs.jobs[job], end)
    return cost + jobs.makespan_price * end


@EntryPoint
def anneal_list(model: ListModel, annealing: Annealing, work: int) -> None:
    """Anneals for so much work. With none, it schedules and prices the sequence."""
    rng, count, limit = annealing.rng, len(annealing.sequence), annealing.work + work
    model.notes_times = work == 0
    annealing.cost = _price(model, annealing)
    keep_if_best(annealing, annealing.cost)
    while annealing.work < limit:
        source, swaps = randrange(rng, count), uniform(rng) < 0.5
        target = (source + random_sign(rng) * int(count ** uniform(rng))) % count
        rearrange(annealing.sequence, source, target, swaps)
        cost = _price(model, annealing)
        is_kept = cost < annealing.cost - annealing.temperature * math.log(uniform(rng))
        adapt_temperature(annealing, is_kept and cost > annealing.cost)
        if is_kept:
            annealing.cost = cost
            keep_if_best(annealing, annealing.cost)
        else:
            rearrange(annealing.sequence, target, source, swaps)
