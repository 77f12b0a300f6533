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

_MACHINE_END_SHARE = 0.3  # of the makespan's price: it shows gains that the makespan does not yet
_JOB_BITS = 20
_MACHINE_BITS = 12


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
    queue: Table[int]  # each job's arrival and its place in the sequence, in one number


@compiled
def _run_stage(dispatch: DispatchRecord, walk: Walk, number: int) -> None:
    jobs, queue, stage = dispatch.jobs, dispatch.queue, dispatch.stages[number]
    free, last_jobs = stage.free, stage.last_jobs
    for machine in range(len(free)):
        free[machine], last_jobs[machine] = stage.first_free[machine], len(queue)
    for index in range(len(queue)):
        entry = queue[index]
        place, arrival = entry & (1 << _JOB_BITS) - 1, entry >> _JOB_BITS
        job = walk.sequence[place]
        if stage.lags[job] >= 0:
            durations, choice = stage.durations[job], 2**62
            for machine in range(len(free)):
                opens = free[machine] + changeover_time(jobs, number, last_jobs[machine], job)
                # Of the machines that finish it first, the one that is left idle least.
                end, idle = max(arrival, opens) + durations[machine], max(0, arrival - opens)
                choice = min(choice, (end << 19 | min(idle, 2**19 - 1)) << _MACHINE_BITS | machine)
            machine, end = choice & (1 << _MACHINE_BITS) - 1, min(FAR, choice >> 19 + _MACHINE_BITS)
            free[machine], last_jobs[machine] = end + stage.setups[machine], job
            stage.starts[job], stage.machines[job] = end - durations[machine], machine
            entry = end + stage.lags[job] << _JOB_BITS | place
        while index and queue[index - 1] > entry:
            queue[index] = queue[index - 1]
            index -= 1
        queue[index] = entry
    walk.work += len(queue) * (len(free) + 4) // 14


@compiled
def _price(dispatch: DispatchRecord, walk: Walk) -> float:
    jobs, queue, cost, makespan = dispatch.jobs, dispatch.queue, 0.0, 0
    for place in range(len(queue)):
        queue[place] = jobs.jobs[walk.sequence[place]].ready << _JOB_BITS | place
    for number in range(len(dispatch.stages)):
        _run_stage(dispatch, walk, number)
    for entry in queue:
        makespan = entry >> _JOB_BITS
        cost += price_of_end(jobs, jobs.jobs[walk.sequence[entry & (1 << _JOB_BITS) - 1]], makespan)
    free, ends = dispatch.stages[len(dispatch.stages) - 1].free, 0.0
    for end in free:
        ends += end / len(free)
    return cost + jobs.makespan_price * (makespan + _MACHINE_END_SHARE * (ends - makespan))


@compiled
def _rearrange(sequence: Table[Int32], source: int, target: int, swaps: bool) -> None:
    if swaps:
        sequence[source], sequence[target] = sequence[target], sequence[source]
    else:
        shift(sequence, source, target)


@Entry
def anneal_dispatch(dispatch: DispatchRecord, walk: Walk, work: int) -> None:
    """With no work, it only prices the sequence, and leaves its starts and machines set."""
    chance, count, limit = walk.chance, len(walk.sequence), walk.work + work
    walk.cost = _price(dispatch, walk)
    keep_if_best(walk)
    while walk.work < limit:
        source, swaps = below(chance, count), fraction(chance) < 0.5
        target = (source + either_way(chance) * int(count ** fraction(chance))) % count
        _rearrange(walk.sequence, source, target, swaps)
        cost = _price(dispatch, walk)
        is_kept = cost < walk.cost - walk.temperature * math.log(fraction(chance))
        regulate(walk, is_kept and cost > walk.cost)
        if is_kept:
            walk.cost = cost
            keep_if_best(walk)
        else:
            _rearrange(walk.sequence, target, source, swaps)
