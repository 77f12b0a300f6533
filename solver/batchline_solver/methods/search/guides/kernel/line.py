"""List scheduling on a line: each stage has one machine, and all take the jobs in one sequence."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import Int32, Record, Table

from .shared import Annealing, Jobs, changeover_time, price_of_end


class Line(Record):
    """Each table is by job and stage. `busy` and `starts` have a further row, for no job."""

    busy: Table[Table[Int32]]  # how long it keeps the next job out
    transit: Table[Table[Int32]]  # the least time from its start to its next one, or to its end
    max_transit: Table[Table[Int32]]
    has_max_waits: bool
    has_buffers: bool
    buffers: Table[Int32]  # by stage, how many jobs can wait after it
    setups: Table[Int32]  # by stage
    starts: Table[Table[Int32]]  # those of no job say when the machines are first free


@compiled
def price_on_line(line: Line, jobs: Jobs, annealing: Annealing) -> float:
    """Sets the starts of all jobs in the sequence, and returns its cost."""
    before, cost, makespan = len(annealing.sequence), 0.0, 0
    for place in range(len(annealing.sequence)):
        job = annealing.sequence[place]
        end = _schedule_after(line, jobs, annealing.sequence, place, before, job)
        cost += price_of_end(jobs, jobs.jobs[job], end)
        before, makespan = job, max(makespan, end)
    annealing.work += 1 + len(annealing.sequence) * (len(line.starts[0]) + 5) // 16
    return cost + jobs.makespan_price * makespan


@compiled
def _schedule_after(
    line: Line, jobs: Jobs, sequence: Table[Int32], place: int, before: int, job: int
) -> int:
    """Sets a job's starts from those of the job before it, and returns its end."""
    earlier, busy = line.starts[before], line.busy[before]
    starts, transit, ready = line.starts[job], line.transit[job], jobs.jobs[job].ready
    for stage in range(len(starts)):
        free = earlier[stage] + busy[stage]
        if line.has_buffers and place > line.buffers[stage]:
            # The job before can be put out once an earlier one has made room, by going on.
            leaving = sequence[place - 1 - line.buffers[stage]]
            free = max(free, line.starts[leaving][stage + 1] + line.setups[stage])
        start = max(ready, free + changeover_time(jobs, stage, before, job))
        starts[stage], ready = start, start + transit[stage]
    if line.has_max_waits:  # A step is put off where the job would wait too long after it.
        for stage in range(len(starts) - 2, -1, -1):
            starts[stage] = max(starts[stage], starts[stage + 1] - line.max_transit[job][stage])
    return ready
