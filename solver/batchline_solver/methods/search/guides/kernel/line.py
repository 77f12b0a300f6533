"""A line on which every stage takes the jobs in one sequence.

A job is taken out and put back. One sweep prices all its places, and it takes one at random, the
cheaper the likelier. For the makespan that sweep uses heads and tails (Taillard, 1990). For sums
over jobs it follows many places side by side, in the lanes of vector instructions.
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

from .shared import (
    FAR,
    Jobs,
    Walk,
    changeover_time,
    keep_if_best,
    narrow,
    price_of_end,
    regulate,
    shift,
    single,
)

LANES = 32
_WORK_PER_CELL = 0.045


class LineRecord(Record):
    jobs: Jobs
    # By job and stage.
    busy: Table[Table[Int32]]  # how long it keeps the next job out; one more row of zeros
    transit: Table[Table[Int32]]  # the least time from its start to the next one, or to its end
    reach: Table[Table[Int32]]  # the most
    has_reach: bool
    # Row p holds the starts of the p-th job. Row 0 says when the machines are first free.
    heads: Table[Table[Int32]]
    known_heads: int
    head_costs: Table[float]  # of the first p jobs
    # Row p holds the time from the starts of the p-th job from the back until all is done.
    tails: Table[Table[Int32]]
    known_tails: int
    tail_costs: Table[float]
    trial: Table[Int32]  # by stage
    lanes: Table[Int32]  # by stage and lane
    lane_costs: Table[Float32]
    costs: Table[float]  # by place


@compiled
def _follow(
    line: LineRecord, before: int, starts: Table[Int32], job: int, out: Table[Int32]
) -> int:
    """Sets a job's starts from those of the job before it, and returns its end."""
    jobs, busy, transit, ready = (
        line.jobs,
        line.busy[before],
        line.transit[job],
        line.jobs.jobs[job].ready,
    )
    for stage in range(len(out)):
        start = max(ready, starts[stage] + busy[stage] + changeover_time(jobs, stage, before, job))
        out[stage], ready = start, start + transit[stage]
    if line.has_reach:
        reach = line.reach[job]
        for stage in range(len(out) - 2, -1, -1):
            out[stage] = max(out[stage], out[stage + 1] - reach[stage])
    return ready


@compiled
def _job_before(walk: Walk, place: int) -> int:
    return walk.sequence[place - 1] if place else len(walk.sequence)


@compiled
def _count_heads(line: LineRecord, walk: Walk, count: int) -> None:
    jobs, costs = line.jobs, line.head_costs
    for place in range(line.known_heads, count):
        job = walk.sequence[place]
        end = _follow(line, _job_before(walk, place), line.heads[place], job, line.heads[place + 1])
        if jobs.only_makespan:
            costs[place + 1] = max(costs[place], end + jobs.jobs[job].delivery)
        else:
            costs[place + 1] = costs[place] + price_of_end(jobs, jobs.jobs[job], end)
    walk.work += int(_WORK_PER_CELL * max(0, count - line.known_heads) * (len(line.trial) + 5))
    line.known_heads = max(line.known_heads, count)


@compiled
def _count_tails(line: LineRecord, walk: Walk, count: int) -> None:
    """Of the first `count` jobs."""
    jobs, stages = line.jobs, len(line.trial)
    for row in range(line.known_tails, count):
        job, after = walk.sequence[count - 1 - row], walk.sequence[count - row]
        busy, transit, rest = line.busy[job], line.transit[job], jobs.jobs[job].delivery
        later, out = line.tails[row], line.tails[row + 1]
        for stage in range(stages - 1, -1, -1):
            queued = busy[stage] + changeover_time(jobs, stage, job, after) + later[stage]
            out[stage] = rest = max(rest + transit[stage], queued)
        if line.has_reach:
            for stage in range(stages - 1):
                out[stage + 1] = max(out[stage + 1], out[stage] - line.reach[job][stage])
        line.tail_costs[row + 1] = max(line.tail_costs[row], jobs.jobs[job].ready + out[0])
    walk.work += int(_WORK_PER_CELL * (count - line.known_tails) * (stages + 5))
    line.known_tails = count


@compiled
def _price_by_tails(line: LineRecord, walk: Walk, first: int, last: int) -> None:
    """The makespan with the sequence's last job at each of these places instead."""
    jobs, trial, others = line.jobs, line.trial, len(walk.sequence) - 1
    job = walk.sequence[others]
    busy = line.busy[job]
    _count_heads(line, walk, last)
    _count_tails(line, walk, others)
    for place in range(first, last + 1):
        end = _follow(line, _job_before(walk, place), line.heads[place], job, trial)
        longest, tails = narrow(end + jobs.jobs[job].delivery), line.tails[others - place]
        if jobs.has_changeovers:
            for stage in range(len(trial)):
                trial[stage] += changeover_time(jobs, stage, job, walk.sequence[place])
        for stage in range(len(trial)):
            longest = max(longest, narrow(trial[stage] + busy[stage] + tails[stage]))
        line.costs[place] = max(longest, line.head_costs[place], line.tail_costs[others - place])
    walk.work += int(_WORK_PER_CELL * (last + 1 - first) * (len(trial) + 10))


@compiled
def _advance_lanes(line: LineRecord, before: int, job: int, usual_cost: float) -> None:
    jobs, lanes, stages = line.jobs, line.lanes, len(line.trial)
    subject, busy, transit = jobs.jobs[job], line.busy[before], line.transit[job]
    ready = narrow(subject.ready)
    for stage in range(stages):
        gap = narrow(busy[stage] + changeover_time(jobs, stage, before, job))
        here = stage * LANES
        if stage == 0:
            for lane in range(LANES):
                lanes[lane] = max(narrow(lanes[lane] + gap), ready)
        else:
            lag = transit[stage - 1]
            for lane in range(LANES):
                arrival = narrow(lanes[here - LANES + lane] + lag)
                lanes[here + lane] = max(narrow(lanes[here + lane] + gap), arrival)
    for stage in range(stages - 2 if line.has_reach else -1, -1, -1):
        here, reach = stage * LANES, line.reach[job][stage]
        for lane in range(LANES):
            lanes[here + lane] = max(lanes[here + lane], narrow(lanes[here + LANES + lane] - reach))
    last, costs = (stages - 1) * LANES, line.lane_costs
    due, deadline = (
        narrow(subject.due - transit[stages - 1]),
        narrow(subject.deadline - transit[stages - 1]),
    )
    weight, overdue, late = (
        single(subject.weight),
        single(jobs.overdue_price),
        single(subject.late_price),
    )
    usual, zero = single(usual_cost), single(0)
    for lane in range(LANES):
        start = lanes[last + lane]
        cost = weight * max(single(narrow(start - due)), zero) + (late if start > due else zero)
        costs[lane] += cost + overdue * max(single(narrow(start - deadline)), zero) - usual


@compiled
def _price_by_lanes(line: LineRecord, walk: Walk, first: int, last: int) -> None:
    """The cost with the sequence's last job at each of these places, of which there are few."""
    jobs, trial, stages, others = line.jobs, line.trial, len(line.trial), len(walk.sequence) - 1
    job, end = walk.sequence[others], 0
    _count_heads(line, walk, others)
    for place in range(first, others + 1):
        before, after = _job_before(walk, place), walk.sequence[place]
        if place <= last:
            end = _follow(line, before, line.heads[place], job, trial)
            line.lane_costs[place - first] = price_of_end(jobs, jobs.jobs[job], end)
            for stage in range(stages):
                # The lane goes on as if the usual job had run before.
                own = line.busy[job][stage] + changeover_time(jobs, stage, job, after)
                usual = line.busy[before][stage] + changeover_time(jobs, stage, before, after)
                line.lanes[stage * LANES + place - first] = trial[stage] + own - usual
        if place < others:
            _advance_lanes(line, before, after, line.head_costs[place + 1] - line.head_costs[place])
    rest = line.transit[walk.sequence[others - 1]][stages - 1]
    for place in range(first, last + 1):
        makespan = (
            line.lanes[(stages - 1) * LANES + place - first] + rest if place < others else end
        )
        cost = line.head_costs[others] + line.lane_costs[place - first]
        line.costs[place] = cost + jobs.makespan_price * makespan
    walk.work += int(_WORK_PER_CELL * (2 * (others - first) + 3 * (last - first)) * (stages + 5))


@compiled
def _reinsert(line: LineRecord, walk: Walk) -> None:
    chance, costs, others = walk.chance, line.costs, len(walk.sequence) - 1
    source = below(chance, others + 1)
    shift(walk.sequence, source, others)
    line.known_heads = min(line.known_heads, source)
    line.known_tails = min(line.known_tails, others - source)
    first, last = 0, others
    if line.jobs.only_makespan:
        _price_by_tails(line, walk, first, last)
    else:
        centre = source if fraction(chance) < 0.7 else below(chance, others + 1)
        first = max(0, min(centre - LANES // 2, others + 1 - LANES))
        last = min(others, first + LANES - 1)
        _price_by_lanes(line, walk, first, last)
    if first <= source <= last:
        walk.cost = costs[source]
    cheapest = walk.cost
    for place in range(first, last + 1):
        cheapest = min(cheapest, costs[place])
    # Each place is drawn with its Boltzmann weight, among those seen so far.
    target, total = source, math.exp((cheapest - walk.cost) / walk.temperature)
    for place in range(first, last + 1):
        if place != source and costs[place] < cheapest + 12 * walk.temperature:
            weight = math.exp((cheapest - costs[place]) / walk.temperature)
            total += weight
            target = place if fraction(chance) * total < weight else target
    shift(walk.sequence, others, target)
    line.known_heads = min(line.known_heads, target)
    line.known_tails = min(line.known_tails, others - target)
    regulate(walk, target != source and costs[target] > walk.cost)
    walk.cost = walk.cost if target == source else costs[target]
    walk.work += 5 + (last - first) // 8


@Entry
def anneal_line(line: LineRecord, walk: Walk, work: int) -> None:
    """With no work, it only prices the sequence. It leaves the heads counted."""
    count, limit = len(walk.sequence), walk.work + work
    line.known_heads = line.known_tails = 0
    line.tail_costs[0] = line.head_costs[0] = -FAR if line.jobs.only_makespan else 0
    _count_heads(line, walk, count)
    walk.cost, last = line.head_costs[count], len(line.trial) - 1
    if not line.jobs.only_makespan:
        makespan = line.heads[count][last] + line.transit[walk.sequence[count - 1]][last]
        walk.cost += line.jobs.makespan_price * makespan
    keep_if_best(walk, walk.cost)
    while walk.work < limit:
        _reinsert(line, walk)
        keep_if_best(walk, walk.cost)
    _count_heads(line, walk, count)
