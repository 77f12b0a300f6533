"""Annealing on the batches of one stage. A move that returns False is dropped."""

import math

from batchline_solver.methods.jit import EntryPoint, compiled
from batchline_solver.methods.search.guides.params import SINGLE_STAGE
from batchline_solver.methods.search.random_numbers import random_sign, randrange, uniform
from batchline_solver.methods.search.records import chain

from .shared import Annealing, adapt_temperature, is_steep
from .single_stage import (
    NO_BATCH,
    NO_JOB,
    Batch,
    Job,
    Machine,
    SingleStageModel,
    add_job,
    begin_trial,
    copy_of,
    retire,
    run_trial,
    splice,
    sum_up,
)


@compiled
def _nearby_job(annealing: Annealing, job: Job) -> Job:
    """Of two random jobs of its recipe, the one that ends nearer to it."""
    one = job.same_recipe[randrange(annealing.rng, len(job.same_recipe))]
    other = job.same_recipe[randrange(annealing.rng, len(job.same_recipe))]
    here = job.batch
    is_nearer = abs(one.batch.end - here.end) < abs(other.batch.end - here.end)
    return one if (is_nearer and one.batch != here) or other.batch == here else other


@compiled
def _place_near(annealing: Annealing, machine: Machine, batch: Batch) -> int:
    """A place on the machine's list, up to its length, at about the batch's time."""
    place = min(machine.count, batch.place * machine.count // batch.machine.count)
    while place and machine.batches[place - 1].end >= batch.end:
        place -= 1
    while place < machine.count and machine.batches[place].end < batch.end:
        place += 1
    place += random_sign(annealing.rng) * int(
        (machine.count + 1) * uniform(annealing.rng) ** 3 + 0.6
    )
    return max(0, min(place, machine.count))


@compiled
def _replace(model: SingleStageModel, old: Batch, new: Batch) -> bool:
    retire(model, old)
    splice(old.machine, old.place, 1, new if new.count else NO_BATCH)
    return sum_up(new, old.machine)


@compiled
def _exchange_jobs(model: SingleStageModel, annealing: Annealing, job: Job) -> bool:
    """The job joins another batch. To make room, or by choice, one or two take its place."""
    other = _nearby_job(annealing, job)
    source, target = job.batch, other.batch
    if source == target:
        return False
    fits = target.size + job.size <= target.machine.capacity
    swaps = not fits or uniform(annealing.rng) < SINGLE_STAGE.swap_rate
    left = copy_of(model, source, job)
    joined = copy_of(model, target, other if swaps else NO_JOB)
    if swaps:
        add_job(left, other)
        if joined.count and target.size + job.size - other.size > target.machine.capacity:
            index = randrange(annealing.rng, joined.count)
            if not add_job(left, joined.jobs[index]):
                return False
            joined.count -= 1
            joined.jobs[index] = joined.jobs[joined.count]
    return (
        add_job(joined, job) and _replace(model, target, joined) and _replace(model, source, left)
    )


@compiled
def _merge(model: SingleStageModel, annealing: Annealing, job: Job) -> bool:
    """As many as fit of the job's batch join another."""
    source, target = job.batch, _nearby_job(annealing, job).batch
    if source == target:
        return False
    left, joined = copy_of(model, source, NO_JOB), copy_of(model, target, NO_JOB)
    left.count, size = 0, target.size
    for index in range(source.count):
        member = source.jobs[index]
        if size + member.size <= target.machine.capacity and add_job(joined, member):
            size += member.size
        else:
            add_job(left, member)
    return size > target.size and _replace(model, target, joined) and _replace(model, source, left)


@compiled
def _split(model: SingleStageModel, annealing: Annealing, job: Job, machine: Machine) -> bool:
    """The job opens a batch, with some of its own batch and some from another."""
    rng, source, other = annealing.rng, job.batch, _nearby_job(annealing, job).batch
    if source.count == 1:
        return False
    new, size = copy_of(model, source, NO_JOB), job.size
    place = _place_near(annealing, machine, source)
    new.count, new.jobs[0] = 1, job
    latest = max(job.ready, machine.batches[place - 1].end if place else 0)
    share = 1.0 if uniform(rng) < SINGLE_STAGE.take_all_rate else uniform(rng)
    for donor in (source, other if other != source and uniform(rng) < 0.5 else NO_BATCH):
        if donor:
            left = copy_of(model, donor, job)
            for index in range(left.count - 1, -1, -1):
                member = left.jobs[index]
                suits = member.ready <= latest and size + member.size <= machine.capacity
                if left.count > 1 and suits and uniform(rng) < share and add_job(new, member):
                    size, left.count = size + member.size, left.count - 1
                    left.jobs[index] = left.jobs[left.count]
            _replace(model, donor, left)
    splice(machine, place, 0, new)
    return sum_up(new, machine)


@compiled
def _for_machine(model: SingleStageModel, batch: Batch, machine: Machine) -> Batch:
    """The batch as it would run there, or none if it cannot."""
    if model.are_alike or machine == batch.machine:
        return batch if batch.size <= machine.capacity else NO_BATCH
    copy = copy_of(model, batch, NO_JOB)
    retire(model, batch)
    return copy if sum_up(copy, machine) else NO_BATCH


@compiled
def _move_batch(
    model: SingleStageModel, annealing: Annealing, batch: Batch, machine: Machine
) -> bool:
    place, moved = _place_near(annealing, machine, batch), _for_machine(model, batch, machine)
    place -= machine == batch.machine and place > batch.place
    if not moved or (machine == batch.machine and place == batch.place):
        return False
    splice(batch.machine, batch.place, 1, NO_BATCH)
    splice(machine, place, 0, moved)
    return True


@compiled
def _swap_batches(
    model: SingleStageModel, annealing: Annealing, batch: Batch, machine: Machine
) -> bool:
    """The batch changes places with another. Between alike machines, runs of batches may."""
    home, place = batch.machine, min(_place_near(annealing, machine, batch), machine.count - 1)
    if place < 0 or machine.batches[place] == batch:
        return False
    own = theirs = 1
    if machine != home and model.are_alike and uniform(annealing.rng) < SINGLE_STAGE.run_rate:
        own, theirs = home.count - batch.place, machine.count - place
        if uniform(annealing.rng) < SINGLE_STAGE.short_run_rate:
            own = min(own, 1 + randrange(annealing.rng, SINGLE_STAGE.max_short_run))
            theirs = min(theirs, 1 + randrange(annealing.rng, SINGLE_STAGE.max_short_run))
    for index in range(max(own, theirs)):
        mine = other = NO_BATCH
        if index < own:
            mine = _for_machine(model, home.batches[batch.place + index], machine)
        if index < theirs:
            other = _for_machine(model, machine.batches[place + index], home)
        if (index < own and not mine) or (index < theirs and not other):
            return False
        splice(home, batch.place + min(index, theirs), int(index < own), other)
        splice(machine, place + min(index, own), int(index < theirs), mine)
    return True


@compiled
def _price(model: SingleStageModel, annealing: Annealing, keeps: bool) -> float:
    """The cost that steers the annealing. If it `keeps` the trials, it also notes a new best."""
    cost, makespan, ends, work = 0.0, 0, 0, 0
    for machine in model.machines:
        is_tried = machine.same_front >= 0
        work += run_trial(model, machine, keeps) if is_tried else 0
        if is_tried and keeps:
            machine.batches, machine.trial = machine.trial, machine.batches
            machine.count = machine.trial_count
            machine.cost, machine.end = machine.trial_cost, machine.trial_end
        end = machine.trial_end if is_tried else machine.end
        cost += machine.trial_cost if is_tried else machine.cost
        makespan, ends = max(makespan, end), ends + end
    annealing.work += work >> 2
    cost += model.makespan_price * makespan
    if keeps and cost < annealing.best_cost:
        annealing.best_cost = cost
        for job in model.jobs:
            batch = job.batch
            job.best_machine = batch.machine.number
            job.best_place, job.best_end = batch.place, batch.end
    return cost + SINGLE_STAGE.machine_end_price * model.makespan_price * ends / len(model.machines)


@compiled
def _end_move(model: SingleStageModel, annealing: Annealing, keeps: bool) -> None:
    """Makes the trials the lists if it `keeps` them, and returns unused batches to the pool."""
    if keeps:
        for batch in chain(model.made):
            for index in range(batch.count):
                batch.jobs[index].batch = batch
        annealing.cost = _price(model, annealing, True)
    for batch in chain(model.made):
        if not (keeps and batch.count):
            batch.next, model.spare = model.spare, batch
    for batch in chain(model.replaced if keeps else NO_BATCH):
        batch.next, model.spare = model.spare, batch
    model.made = model.replaced = NO_BATCH
    for machine in model.machines:
        machine.same_front = -1


@EntryPoint
def anneal_single_stage(model: SingleStageModel, annealing: Annealing, work: int) -> None:
    """Anneals for so much work. Only moves of whole batches adapt the temperature.

    At an uphill rate of 0, it stays as it is.
    """
    rng, limit = annealing.rng, annealing.work + work
    for machine in model.machines:
        begin_trial(machine)
        machine.same_front = 0
        for place in range(machine.count):
            sum_up(machine.batches[place], machine)
    _end_move(model, annealing, True)
    while annealing.work < limit:
        job, draw = model.jobs[randrange(rng, len(model.jobs))], uniform(rng)
        machine = model.machines[randrange(rng, len(model.machines))]
        moves_batches = draw >= SINGLE_STAGE.exchange_rate
        if moves_batches and uniform(rng) < 0.5:
            is_made = _move_batch(model, annealing, job.batch, machine)
        elif moves_batches:
            is_made = _swap_batches(model, annealing, job.batch, machine)
        elif draw < SINGLE_STAGE.split_rate:
            is_made = _split(model, annealing, job, machine)
        elif draw < SINGLE_STAGE.merge_rate:
            is_made = _merge(model, annealing, job)
        else:
            is_made = _exchange_jobs(model, annealing, job)
        rise = _price(model, annealing, False) - annealing.cost if is_made else math.inf
        keeps = rise <= 0 or (
            rise < SINGLE_STAGE.max_rise * annealing.temperature
            and uniform(rng) < math.exp(-rise / annealing.temperature)
        )
        if moves_batches and is_made and annealing.uphill_rate:
            adapt_temperature(
                annealing, keeps and is_steep(annealing, rise, SINGLE_STAGE.uphill_rise)
            )
        _end_move(model, annealing, keeps)
        annealing.work += 4
