"""Beam search for the sequence on a line. It is guided by the idle time that each job leaves.

For sums over jobs it builds from the front. For the makespan it builds from both ends, after
Libralesso, Focke, Secardin and Jost (EJOR 301, 2022). All jobs are tried at once, in vectors.
"""

import math

from batchline_solver.methods.jit import EntryPoint, compiled
from batchline_solver.methods.search.guides.params import BEAM
from batchline_solver.methods.search.records import Float32, Int32, Record, Table

from .shared import as_float32


class PartialSequence(Record):
    """A sequence with its front and its back placed. Times at the back count from the end."""

    free: Table[Table[Float32]]  # by end and stage
    idle: Table[Table[Float32]]  # likewise
    remaining: Table[Float32]  # by stage, the work of the other jobs
    placed: Table[Float32]  # by job: infinite if it is, else 0
    cost: float
    waiting: float  # the weight of the other jobs


class Child(Record):
    """A partial sequence with one more job. The lower its score, the better."""

    score: float
    parent: int
    job: int
    end: int  # 0 for the front, 1 for the back


class Beam(Record):
    """The line, the partial sequences of one depth, and the choices that led to them."""

    only_makespan: bool
    # By end, stage as met from that end, and job.
    busy: Table[Table[Table[Float32]]]
    transit: Table[Table[Table[Float32]]]
    blocks: Table[Table[Float32]]  # by end and stage: 1 if a job waits for it in the machine before
    # By job.
    ready: Table[Table[Float32]]  # first by end
    due: Table[Float32]
    weight: Table[Float32]  # their mean is 1
    arrival: Table[Float32]
    idleness: Table[Table[Float32]]  # first by end
    bound: Table[Table[Float32]]  # first by end
    emphasis: float  # on a job's earliness, or for the makespan on idle time
    depth: int
    rows: Table[PartialSequence]
    next_rows: Table[PartialSequence]
    row_count: int
    children: Table[Child]  # room for twice the greatest width
    child_count: int
    worst_score: float
    parents: Table[Table[Int32]]  # by depth and row
    choices: Table[Table[Int32]]  # likewise: twice the job, plus the end


@compiled
def _swap(one: Child, other: Child) -> None:
    one.score, other.score = other.score, one.score
    one.parent, other.parent = other.parent, one.parent
    one.job, other.job = other.job, one.job
    one.end, other.end = other.end, one.end


@compiled
def _keep_best(beam: Beam, width: int) -> None:
    """Keeps only so many children, by quickselect."""
    children, low, high = beam.children, 0, beam.child_count - 1
    if beam.child_count <= width:
        return
    while low < high:
        pivot, left, right = children[(low + high) // 2].score, low, high
        while left <= right:
            while children[left].score < pivot:
                left += 1
            while children[right].score > pivot:
                right -= 1
            if left <= right:
                _swap(children[left], children[right])
                left, right = left + 1, right - 1
        low, high = (low, right) if width <= right else (max(left, min(low, width)), high)
        if right < width < left:
            break
    beam.child_count, beam.worst_score = width, children[width].score


@compiled
def _offer(beam: Beam, scores: Table[Float32], parent: int, end: int, width: int) -> None:
    for job in range(len(scores)):
        if scores[job] < beam.worst_score:
            child = beam.children[beam.child_count]
            child.score, child.parent, child.job, child.end = scores[job], parent, job, end
            beam.child_count += 1
            if beam.child_count == 2 * width:
                _keep_best(beam, width)


@compiled
def _score_by_sums(beam: Beam, row: PartialSequence) -> Table[Float32]:
    """Each job's score as the next at the front: the cost so far, and a guess at the rest."""
    arrival, idleness, scores = beam.arrival, beam.idleness[0], beam.bound[0]
    count, stages = len(arrival), len(row.remaining)
    left = count - beam.depth - 1
    tilt = BEAM.first_stage_weight * (left / count) ** 3 / max(1, stages - 1)
    whole, held_up = stages + tilt * stages * (stages - 1) / 2, 0.0
    for job in range(count):
        arrival[job], idleness[job] = beam.ready[0][job], 0
    for stage in range(stages):
        share = as_float32((1 + tilt * (stages - 1 - stage)) / whole)
        free, idle = row.free[0][stage], row.idle[0][stage]
        held_up += share * (BEAM.idle_weight * idle + BEAM.busy_weight * (free - idle))
        busy, transit = beam.busy[0][stage], beam.transit[0][stage]
        idle_share = as_float32(share * BEAM.idle_weight)
        busy_share = as_float32(share * BEAM.busy_weight)
        wait_share = as_float32(idle_share * beam.blocks[0][stage])
        for job in range(count):
            start = max(arrival[job], free)
            idleness[job] += idle_share * (start - free) + busy_share * busy[job]
            idleness[job] += wait_share * (start - arrival[job])
            arrival[job] = start + transit[job]
    # Where the jobs left weigh more than usual, they pay for all the time gone by.
    usual = as_float32(left)
    base, heavier = as_float32(row.cost + usual * held_up), as_float32(row.waiting - usual)
    earliness, placed = as_float32(beam.emphasis), row.placed
    for job in range(count):
        early = earliness * beam.weight[job] * max(beam.due[job] - arrival[job], as_float32(0))
        scores[job] = base + heavier * arrival[job] + usual * idleness[job] + early + placed[job]
    return scores


@compiled
def _try_at_end(beam: Beam, row: PartialSequence, end: int) -> float:
    """Sets each job's bound and idleness, were it put at this end. Returns the bounds' sum."""
    arrival, idleness, bound = beam.arrival, beam.idleness[end], beam.bound[end]
    count, stages, other_idleness = len(arrival), len(row.remaining), 0.0
    for stage in range(stages):
        free = row.free[1 - end][stage]
        other_idleness += row.idle[1 - end][stage] / free if free else 1.0
    for job in range(count):
        arrival[job], idleness[job], bound[job] = beam.ready[end][job], other_idleness, 0
    for stage in range(stages):
        free, mirrored = row.free[end][stage], stages - 1 - stage
        rest = as_float32(row.remaining[mirrored if end else stage] + row.free[1 - end][mirrored])
        worked = as_float32(free - row.idle[end][stage])
        busy, transit, blocks = (
            beam.busy[end][stage],
            beam.transit[end][stage],
            beam.blocks[end][stage],
        )
        for job in range(count):
            start = max(arrival[job], free)
            lost = start - worked + blocks * (start - arrival[job])
            idleness[job] += lost / (start + busy[job] + as_float32(1e-3))
            bound[job] = max(bound[job], start + rest)
            arrival[job] = start + transit[job]
    total = 0.0
    for job in range(count):
        total += 0 if row.placed[job] else bound[job]
    return total


@compiled
def _score_by_makespan(beam: Beam, row: PartialSequence) -> tuple[Table[Float32], int]:
    """Each job's score at the end where bounds rise most, and that end."""
    end = int(_try_at_end(beam, row, 0) < _try_at_end(beam, row, 1))
    bound, idleness = beam.bound[end], beam.idleness[end]
    done = as_float32((beam.depth + 1) / len(bound))
    to_do = as_float32((1 - done) * beam.emphasis)
    for job in range(len(bound)):
        bound[job] = bound[job] * (done + to_do * idleness[job]) + row.placed[job]
    return bound, end


@compiled
def _copy(source: Table[Float32], target: Table[Float32]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@compiled
def _extend(beam: Beam, child: Child, row: PartialSequence) -> None:
    """Writes the child's partial sequence into a row."""
    parent, job, end = beam.rows[child.parent], child.job, child.end
    _copy(parent.placed, row.placed)
    _copy(parent.free[1 - end], row.free[1 - end])
    _copy(parent.idle[1 - end], row.idle[1 - end])
    row.placed[job] = math.inf
    arrival, stages = beam.ready[end][job], len(row.remaining)
    for stage in range(stages):
        free, busy = parent.free[end][stage], beam.busy[end][stage][job]
        start, real = max(arrival, free), stages - 1 - stage if end else stage
        row.free[end][stage] = start + busy
        row.idle[end][stage] = parent.idle[end][stage] + start - free
        if beam.blocks[end][stage]:
            row.free[end][stage - 1] += start - arrival
            row.idle[end][stage - 1] += start - arrival
        row.remaining[real] = parent.remaining[real] - busy
        arrival = start + beam.transit[end][stage][job]
    early = beam.emphasis * max(0.0, beam.due[job] - arrival)
    row.cost = parent.cost + beam.weight[job] * (arrival + early)
    row.waiting = parent.waiting - beam.weight[job]


@EntryPoint
def deepen(beam: Beam, width: int) -> int:
    """Places one more job, keeping the best `width` sequences. Returns the row of the best."""
    beam.child_count, beam.worst_score = 0, math.inf
    for parent in range(beam.row_count):
        if beam.only_makespan:
            scores, end = _score_by_makespan(beam, beam.rows[parent])
        else:
            scores, end = _score_by_sums(beam, beam.rows[parent]), 0
        _offer(beam, scores, parent, end, width)
    _keep_best(beam, width)
    best = 0
    for index in range(beam.child_count):
        child = beam.children[index]
        _extend(beam, child, beam.next_rows[index])
        beam.parents[beam.depth][index] = child.parent
        beam.choices[beam.depth][index] = 2 * child.job + child.end
        best = index if child.score < beam.children[best].score else best
    beam.rows, beam.next_rows = beam.next_rows, beam.rows
    beam.row_count, beam.depth = beam.child_count, beam.depth + 1
    return best
