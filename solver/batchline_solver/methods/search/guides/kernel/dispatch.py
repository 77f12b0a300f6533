"""List scheduling for stages of several machines.

The first stage takes the jobs in the sequence, and each later one as they arrive. A job goes to
the machine that would finish it first. Moves change the sequence.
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

from .shared import FAR, Jobs, Walk, changeover_time, keep_if_best, price_of_end, regulate, shift

# A number of a job, a place or a machine takes so many bits of a key.
_BITS = 12
MOST_NUMBERS = 1 << _BITS
_MASK = MOST_NUMBERS - 1
_IDLE_BITS = 19


class DispatchStage(Record):
    durations: Table[Table[Int32]]  # by job and machine; FAR where it cannot run
    lags: Table[Int32]  # by job, the least wait after this stage; negative if it skips the stage
    first_free: Table[Int32]  # by machine
    setups: Table[Int32]
    free: Table[Int32]
    last_jobs: Table[Int32]
    starts: Table[Int32]  # by job
    machines: Table[Int32]


class DispatchRecord(Record):
    jobs: Jobs
    stages: Table[DispatchStage]
    queue: Table[int]  # keys of a job's arrival, its place in the sequence, and the job


@compiled
def _run_stage(dispatch: DispatchRecord, number: int, count: int) -> None:
    jobs, queue, stage = dispatch.jobs, dispatch.queue, dispatch.stages[number]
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
                choice, machine = (
                    min(choice, (end << _IDLE_BITS | idle) << _BITS | machine),
                    machine + 1,
                )
            machine, end = choice & _MASK, min(FAR, choice >> _IDLE_BITS + _BITS)
            free[machine], last_jobs[machine] = end + stage.setups[machine], job
            stage.starts[job], stage.machines[job] = end - durations[machine], machine
            key += (end + stage.lags[job] - arrival) << 2 * _BITS
        while index and queue[index - 1] > key:
            queue[index] = queue[index - 1]
            index -= 1
        queue[index] = key


@compiled
def dispatch_jobs(dispatch: DispatchRecord, walk: Walk, count: int, way: int) -> None:
    """So many from the sequence's front, or with a `way` of -1 from its back."""
    for place in range(count):
        job = walk.sequence[place if way > 0 else len(walk.sequence) - 1 - place]
        ready = dispatch.jobs.jobs[job].ready
        dispatch.queue[place] = (ready << _BITS | place) << _BITS | job
    for number in range(len(dispatch.stages)):
        _run_stage(dispatch, number, count)
        walk.work += 1 + count * (len(dispatch.stages[number].free) + 4) // 10


@compiled
def finisher(dispatch: DispatchRecord, index: int) -> tuple[int, int]:
    """The job that is done after so many others, and its end."""
    return dispatch.queue[index] & _MASK, dispatch.queue[index] >> 2 * _BITS


@compiled
def rearrange(sequence: Table[Int32], source: int, target: int, swaps: bool) -> None:
    if swaps:
        sequence[source], sequence[target] = sequence[target], sequence[source]
    else:
        shift(sequence, source, target)


@compiled
def _price(dispatch: DispatchRecord, walk: Walk) -> float:
    jobs, cost, end = dispatch.jobs, 0.0, 0
    dispatch_jobs(dispatch, walk, len(walk.sequence), 1)
    for index in range(len(walk.sequence)):
        job, end = finisher(dispatch, index)
        cost += price_of_end(jobs, jobs.jobs[job], end)
    return cost + jobs.makespan_price * end


@Entry
def anneal_dispatch(dispatch: DispatchRecord, walk: Walk, work: int) -> None:
    """With no work, it only prices the sequence, and leaves its starts and machines set."""
    chance, count, limit = walk.chance, len(walk.sequence), walk.work + work
    walk.cost = _price(dispatch, walk)
    keep_if_best(walk, walk.cost)
    while walk.work < limit:
        source, swaps = below(chance, count), fraction(chance) < 0.5
        target = (source + either_way(chance) * int(count ** fraction(chance))) % count
        rearrange(walk.sequence, source, target, swaps)
        cost = _price(dispatch, walk)
        is_kept = cost < walk.cost - walk.temperature * math.log(fraction(chance))
        regulate(walk, is_kept and cost > walk.cost)
        if is_kept:
            walk.cost = cost
            keep_if_best(walk, walk.cost)
        else:
            rearrange(walk.sequence, target, source, swaps)
