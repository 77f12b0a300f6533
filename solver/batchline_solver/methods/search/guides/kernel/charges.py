"""One stage of machines that are always open, each with a list of charges that run back to back.

A move is tried on copies of the one or two lists and charges that it changes. Each charge keeps
sums over its jobs, so that its cost at a new time seldom needs a look at them.
"""

from __future__ import annotations

from batchline_solver.methods.search.compiled import Float32, Int32, Record, Ref, Table, compiled

from .shared import FAR


class Part(Record):
    """A job of one step."""

    charge: Charge
    ready: int
    due: int
    weight: float  # for each tick past the due date
    slope: float  # for each tick until its end
    late_price: float
    size: int
    recipe: int
    max_duration: int
    durations: Table[Int32]  # by oven; FAR where it cannot run
    kin: Table[Ref[Part]]  # those of its recipe
    best_oven: int
    best_place: int
    best_end: int


class Charge(Record):
    ready: int
    length: int
    recipe: int
    first_due: int
    last_due: int
    slope: float
    weight: float
    cost_at_zero: float  # were all its jobs late
    end: int
    cost_so_far: float  # on its oven, its own included
    oven: Oven
    place: int
    size: int
    count: int
    parts: Table[Ref[Part]]
    next: Charge  # of the spare ones, or of those that the move under way has made or replaced


class Oven(Record):
    number: int
    capacity: int
    setup: int
    first_free: int
    initial_recipe: int  # 0 for none
    charges: Table[Ref[Charge]]
    count: int
    cost: float
    end: int
    trial: Table[Ref[Charge]]
    trial_count: int
    trial_cost: float
    trial_end: int
    same_front: int  # how many of the trial's first charges are as they were; -1 with no trial
    same_back: int


class Bay(Record):
    parts: Table[Part]
    ovens: Table[Oven]
    are_alike: bool  # whether a charge lasts equally long in every oven
    has_changeovers: bool
    changeovers: Table[Table[Int32]]  # what they add to the setup
    change_prices: Table[Table[Float32]]
    setup_price: float
    length_price: float
    makespan_price: float
    spare: Charge
    made: Charge
    replaced: Charge


NO_CHARGE = Charge.none()
NO_PART = Part.none()


@compiled
def sum_up(charge: Charge, oven: Oven) -> bool:
    """False if its parts cannot be one batch in the oven."""
    ready = length = size = 0
    first_due, last_due, max_duration = FAR, -FAR, FAR - 1
    slope = weight = cost_at_zero = 0.0
    for index in range(charge.count):
        part = charge.parts[index]
        ready, length = max(ready, part.ready), max(length, part.durations[oven.number])
        first_due, last_due = min(first_due, part.due), max(last_due, part.due)
        size, max_duration = size + part.size, min(max_duration, part.max_duration)
        slope, weight = slope + part.slope, weight + part.weight
        cost_at_zero += part.late_price - part.weight * part.due
    charge.ready, charge.length, charge.size = ready, length, size
    charge.first_due, charge.last_due = first_due, last_due
    charge.slope, charge.weight, charge.cost_at_zero = slope, weight, cost_at_zero
    return size <= oven.capacity and length <= max_duration


@compiled
def _cost_at(charge: Charge, end: int) -> float:
    if end > charge.last_due:
        return (charge.slope + charge.weight) * end + charge.cost_at_zero
    cost = charge.slope * end
    for index in range(charge.count if end > charge.first_due else 0):
        part = charge.parts[index]
        cost += part.weight * max(0, end - part.due) + part.late_price * (end > part.due)
    return cost


@compiled
def begin_trial(oven: Oven) -> None:
    if oven.same_front < 0:
        oven.same_front = oven.same_back = oven.trial_count = oven.count
        for place in range(oven.count):
            oven.trial[place] = oven.charges[place]


@compiled
def splice(oven: Oven, place: int, removed: int, charge: Charge) -> None:
    """In the oven's trial, removes no charge or one, and puts this one there unless it is none."""
    begin_trial(oven)
    trial, added = oven.trial, int(bool(charge))
    oven.same_front = min(oven.same_front, place)
    oven.same_back = min(oven.same_back, oven.trial_count - place - removed)
    if added > removed:
        for index in range(oven.trial_count, place, -1):
            trial[index] = trial[index - 1]
    elif removed > added:
        for index in range(place, oven.trial_count - 1):
            trial[index] = trial[index + 1]
    oven.trial_count += added - removed
    if charge:
        trial[place] = charge


@compiled
def run_trial(bay: Bay, oven: Oven, keeps: bool) -> int:
    """Sets the trial's cost and end, and if it `keeps` it, the times. Returns the work done."""
    end, cost, recipe, first = oven.first_free, 0.0, oven.initial_recipe, oven.same_front
    if first:
        before = oven.trial[first - 1]
        end, cost, recipe = before.end, before.cost_so_far, before.recipe
    for place in range(first, oven.trial_count):
        charge, setup = oven.trial[place], oven.setup if recipe else 0
        if bay.has_changeovers:
            setup += bay.changeovers[recipe][charge.recipe]
            cost += bay.change_prices[recipe][charge.recipe]
        end, recipe = max(end + setup, charge.ready) + charge.length, charge.recipe
        cost += _cost_at(charge, end) + bay.setup_price * setup + bay.length_price * charge.length
        if keeps:
            charge.end, charge.cost_so_far, charge.oven, charge.place = end, cost, oven, place
        elif end == charge.end and place >= oven.trial_count - oven.same_back:
            oven.trial_cost, oven.trial_end = cost + oven.cost - charge.cost_so_far, oven.end
            return place - first
    oven.trial_cost, oven.trial_end = cost, end
    return oven.trial_count - first


@compiled
def copy_of(bay: Bay, charge: Charge, without: Part) -> Charge:
    """A new charge. Unless that part is not among them, it has one part less."""
    copy = bay.spare
    bay.spare, copy.next, bay.made = copy.next, bay.made, copy
    copy.count, copy.recipe = 0, charge.recipe
    for index in range(charge.count):
        copy.parts[copy.count] = charge.parts[index]
        copy.count += charge.parts[index] != without
    return copy


@compiled
def retire(bay: Bay, charge: Charge) -> None:
    """The charge is in no trial, and becomes spare if the move is kept."""
    charge.next, bay.replaced = bay.replaced, charge


@compiled
def add_part(charge: Charge, part: Part) -> bool:
    if charge.count == len(charge.parts):
        return False
    charge.parts[charge.count] = part
    charge.count += 1
    return True
