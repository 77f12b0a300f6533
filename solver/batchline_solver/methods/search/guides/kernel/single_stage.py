"""One stage of machines that are always open, each with a list of batches that run back to back.

A move is tried on copies of the one or two lists and batches that it changes. Each batch keeps
sums over its jobs, so that its cost at a new time seldom needs a look at them.
"""

from __future__ import annotations

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import Float32, Int32, Record, Ref, Table

from .shared import FAR


class Job(Record):
    """A job of one step."""

    batch: Batch
    ready: int
    due: int
    weight: float  # for each tick past the due date
    slope: float  # for each tick until its end
    late_price: float
    size: int
    recipe: int
    max_duration: int
    durations: Table[Int32]  # by machine; FAR where it cannot run
    same_recipe: Table[Ref[Job]]  # those of its recipe
    best_machine: int
    best_place: int
    best_end: int


class Batch(Record):
    """A batch, with sums over its jobs. It is copied to be changed."""

    ready: int
    length: int
    recipe: int
    first_due: int
    last_due: int
    slope: float
    weight: float
    cost_at_zero: float  # were all its jobs late
    end: int
    cost_so_far: float  # on its machine, its own included
    machine: Machine
    place: int
    size: int
    count: int
    jobs: Table[Ref[Job]]
    next: Batch  # of the spare ones, or of those that the move under way has made or replaced


class Machine(Record):
    """A machine's list of batches, and the trial list that the move under way would give it."""

    number: int
    capacity: int
    setup: int
    first_free: int
    initial_recipe: int  # 0 for none
    batches: Table[Ref[Batch]]
    count: int
    cost: float
    end: int
    trial: Table[Ref[Batch]]
    trial_count: int
    trial_cost: float
    trial_end: int
    same_front: int  # how many of the trial's first batches are as they were; -1 with no trial
    same_back: int


class SingleStageModel(Record):
    """The stage, its jobs and its prices, and the pool of batches."""

    jobs: Table[Job]
    machines: Table[Machine]
    are_alike: bool  # whether a batch lasts equally long on every machine
    has_changeovers: bool
    changeovers: Table[Table[Int32]]  # what they add to the setup
    change_prices: Table[Table[Float32]]
    setup_price: float
    length_price: float
    makespan_price: float
    spare: Batch
    made: Batch
    replaced: Batch


NO_BATCH = Batch.none()
NO_JOB = Job.none()


@compiled
def sum_up(batch: Batch, machine: Machine) -> bool:
    """Sets the batch's sums. False if its jobs cannot be one batch on the machine."""
    ready = length = size = 0
    first_due, last_due, max_duration = FAR, -FAR, FAR - 1
    slope = weight = cost_at_zero = 0.0
    for index in range(batch.count):
        job = batch.jobs[index]
        ready, length = max(ready, job.ready), max(length, job.durations[machine.number])
        first_due, last_due = min(first_due, job.due), max(last_due, job.due)
        size, max_duration = size + job.size, min(max_duration, job.max_duration)
        slope, weight = slope + job.slope, weight + job.weight
        cost_at_zero += job.late_price - job.weight * job.due
    batch.ready, batch.length, batch.size = ready, length, size
    batch.first_due, batch.last_due = first_due, last_due
    batch.slope, batch.weight, batch.cost_at_zero = slope, weight, cost_at_zero
    return size <= machine.capacity and length <= max_duration


@compiled
def _cost_at(batch: Batch, end: int) -> float:
    if end > batch.last_due:
        return (batch.slope + batch.weight) * end + batch.cost_at_zero
    cost = batch.slope * end
    for index in range(batch.count if end > batch.first_due else 0):
        job = batch.jobs[index]
        cost += job.weight * max(0, end - job.due) + job.late_price * (end > job.due)
    return cost


@compiled
def begin_trial(machine: Machine) -> None:
    """Makes the trial a copy of the machine's list, unless the move has a trial there already."""
    if machine.same_front < 0:
        machine.same_front = machine.same_back = machine.trial_count = machine.count
        for place in range(machine.count):
            machine.trial[place] = machine.batches[place]


@compiled
def splice(machine: Machine, place: int, removed: int, batch: Batch) -> None:
    """In the machine's trial, removes no batch or one, and puts this one there, if any."""
    begin_trial(machine)
    trial, added = machine.trial, int(bool(batch))
    machine.same_front = min(machine.same_front, place)
    machine.same_back = min(machine.same_back, machine.trial_count - place - removed)
    if added > removed:
        for index in range(machine.trial_count, place, -1):
            trial[index] = trial[index - 1]
    elif removed > added:
        for index in range(place, machine.trial_count - 1):
            trial[index] = trial[index + 1]
    machine.trial_count += added - removed
    if batch:
        trial[place] = batch


@compiled
def run_trial(model: SingleStageModel, machine: Machine, keeps: bool) -> int:
    """Sets the trial's cost and end, and if it `keeps` it, the times. Returns the work done."""
    end, cost, recipe, first = machine.first_free, 0.0, machine.initial_recipe, machine.same_front
    if first:
        before = machine.trial[first - 1]
        end, cost, recipe = before.end, before.cost_so_far, before.recipe
    for place in range(first, machine.trial_count):
        batch, setup = machine.trial[place], machine.setup if recipe else 0
        if model.has_changeovers:
            setup += model.changeovers[recipe][batch.recipe]
            cost += model.change_prices[recipe][batch.recipe]
        end, recipe = max(end + setup, batch.ready) + batch.length, batch.recipe
        cost += _cost_at(batch, end) + model.setup_price * setup + model.length_price * batch.length
        if keeps:
            batch.end, batch.cost_so_far, batch.machine, batch.place = end, cost, machine, place
        elif end == batch.end and place >= machine.trial_count - machine.same_back:
            machine.trial_cost = cost + machine.cost - batch.cost_so_far
            machine.trial_end = machine.end
            return place - first
    machine.trial_cost, machine.trial_end = cost, end
    return machine.trial_count - first


@compiled
def copy_of(model: SingleStageModel, batch: Batch, without: Job) -> Batch:
    """A new batch with the same jobs, less the one given if it is among them."""
    copy = model.spare
    model.spare, copy.next, model.made = copy.next, model.made, copy
    copy.count, copy.recipe = 0, batch.recipe
    for index in range(batch.count):
        copy.jobs[copy.count] = batch.jobs[index]
        copy.count += batch.jobs[index] != without
    return copy


@compiled
def retire(model: SingleStageModel, batch: Batch) -> None:
    """Marks a batch that is in no trial, to become spare if the move is kept."""
    batch.next, model.replaced = model.replaced, batch


@compiled
def add_job(batch: Batch, job: Job) -> bool:
    """Adds a job to a new batch. False if its table is full."""
    if batch.count == len(batch.jobs):
        return False
    batch.jobs[batch.count] = job
    batch.count += 1
    return True
