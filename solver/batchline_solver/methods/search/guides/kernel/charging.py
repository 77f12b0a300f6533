"""Annealing on the charges of one stage. A move that returns False is dropped."""

import math

from batchline_solver.methods.search.compiled import (
    Entry,
    below,
    chain,
    compiled,
    either_way,
    fraction,
)

from .charges import (
    NO_CHARGE,
    NO_PART,
    Bay,
    Charge,
    Oven,
    Part,
    add_part,
    begin_trial,
    copy_of,
    retire,
    run_trial,
    splice,
    sum_up,
)
from .shared import Walk, is_steep, regulate

_MACHINE_END_SHARE = 0.5  # of the makespan's price: it shows gains that the makespan does not yet


@compiled
def _kinsman(walk: Walk, part: Part) -> Part:
    """Of two random parts of its recipe, the one that ends nearer to it."""
    one, other = (
        part.kin[below(walk.chance, len(part.kin))],
        part.kin[below(walk.chance, len(part.kin))],
    )
    here = part.charge
    is_nearer = abs(one.charge.end - here.end) < abs(other.charge.end - here.end)
    return one if (is_nearer and one.charge != here) or other.charge == here else other


@compiled
def _place_near(walk: Walk, oven: Oven, charge: Charge) -> int:
    """A place in the oven's list, up to its length, at about the charge's time."""
    place = min(oven.count, charge.place * oven.count // charge.oven.count)
    while place and oven.charges[place - 1].end >= charge.end:
        place -= 1
    while place < oven.count and oven.charges[place].end < charge.end:
        place += 1
    place += either_way(walk.chance) * int((oven.count + 1) * fraction(walk.chance) ** 3 + 0.6)
    return max(0, min(place, oven.count))


@compiled
def _replace(bay: Bay, old: Charge, new: Charge) -> bool:
    retire(bay, old)
    splice(old.oven, old.place, 1, new if new.count else NO_CHARGE)
    return sum_up(new, old.oven)


@compiled
def _trade_parts(bay: Bay, walk: Walk, part: Part) -> bool:
    """The part joins another charge. To make room, or by choice, one or two take its place."""
    other = _kinsman(walk, part)
    source, target = part.charge, other.charge
    if source == target:
        return False
    fits = target.size + part.size <= target.oven.capacity
    trades = not fits or fraction(walk.chance) < 0.4
    left, joined = copy_of(bay, source, part), copy_of(bay, target, other if trades else NO_PART)
    if trades:
        add_part(left, other)
        if joined.count and target.size + part.size - other.size > target.oven.capacity:
            index = below(walk.chance, joined.count)
            if not add_part(left, joined.parts[index]):
                return False
            joined.count -= 1
            joined.parts[index] = joined.parts[joined.count]
    return add_part(joined, part) and _replace(bay, target, joined) and _replace(bay, source, left)


@compiled
def _merge(bay: Bay, walk: Walk, part: Part) -> bool:
    """As many as fit of the part's charge join another."""
    source, target = part.charge, _kinsman(walk, part).charge
    if source == target:
        return False
    left, joined, size = copy_of(bay, source, NO_PART), copy_of(bay, target, NO_PART), target.size
    left.count = 0
    for index in range(source.count):
        member = source.parts[index]
        if size + member.size <= target.oven.capacity and add_part(joined, member):
            size += member.size
        else:
            add_part(left, member)
    return size > target.size and _replace(bay, target, joined) and _replace(bay, source, left)


@compiled
def _split(bay: Bay, walk: Walk, part: Part, oven: Oven) -> bool:
    """The part opens a charge, with some of its own charge and some from another."""
    source, other = part.charge, _kinsman(walk, part).charge
    if source.count == 1:
        return False
    new, place, size = copy_of(bay, source, NO_PART), _place_near(walk, oven, source), part.size
    new.count, new.parts[0] = 1, part
    latest = max(part.ready, oven.charges[place - 1].end if place else 0)
    share = 1.0 if fraction(walk.chance) < 0.3 else fraction(walk.chance)
    for donor in (source, other if other != source and fraction(walk.chance) < 0.5 else NO_CHARGE):
        if donor:
            left = copy_of(bay, donor, part)
            for index in range(left.count - 1, -1, -1):
                member = left.parts[index]
                suits = member.ready <= latest and size + member.size <= oven.capacity
                if (
                    left.count > 1
                    and suits
                    and fraction(walk.chance) < share
                    and add_part(new, member)
                ):
                    size, left.count = size + member.size, left.count - 1
                    left.parts[index] = left.parts[left.count]
            _replace(bay, donor, left)
    splice(oven, place, 0, new)
    return sum_up(new, oven)


@compiled
def _for_oven(bay: Bay, charge: Charge, oven: Oven) -> Charge:
    """The charge as it would run there, or none if it cannot."""
    if bay.are_alike or oven == charge.oven:
        return charge if charge.size <= oven.capacity else NO_CHARGE
    copy = copy_of(bay, charge, NO_PART)
    retire(bay, charge)
    return copy if sum_up(copy, oven) else NO_CHARGE


@compiled
def _move_charge(bay: Bay, walk: Walk, charge: Charge, oven: Oven) -> bool:
    place, moved = _place_near(walk, oven, charge), _for_oven(bay, charge, oven)
    place -= oven == charge.oven and place > charge.place
    if not moved or (oven == charge.oven and place == charge.place):
        return False
    splice(charge.oven, charge.place, 1, NO_CHARGE)
    splice(oven, place, 0, moved)
    return True


@compiled
def _swap_charges(bay: Bay, walk: Walk, charge: Charge, oven: Oven) -> bool:
    """With one charge. Between ovens that are alike, at times all that follow go along."""
    home, place = charge.oven, min(_place_near(walk, oven, charge), oven.count - 1)
    if place < 0 or oven.charges[place] == charge:
        return False
    own = theirs = 1
    if oven != home and bay.are_alike and fraction(walk.chance) < 0.3:
        own, theirs = home.count - charge.place, oven.count - place
        if fraction(walk.chance) < 0.7:
            own, theirs = (
                min(own, 1 + below(walk.chance, 3)),
                min(theirs, 1 + below(walk.chance, 3)),
            )
    for index in range(max(own, theirs)):
        mine = (
            _for_oven(bay, home.charges[charge.place + index], oven) if index < own else NO_CHARGE
        )
        other = _for_oven(bay, oven.charges[place + index], home) if index < theirs else NO_CHARGE
        if (index < own and not mine) or (index < theirs and not other):
            return False
        splice(home, charge.place + min(index, theirs), int(index < own), other)
        splice(oven, place + min(index, own), int(index < theirs), mine)
    return True


@compiled
def _price(bay: Bay, walk: Walk, keeps: bool) -> float:
    """The cost that steers the walk. If it `keeps` the trials, it also notes a new best."""
    cost, makespan, ends, work = 0.0, 0, 0, 0
    for oven in bay.ovens:
        is_tried = oven.same_front >= 0
        work += run_trial(bay, oven, keeps) if is_tried else 0
        if is_tried and keeps:
            oven.charges, oven.trial, oven.count = oven.trial, oven.charges, oven.trial_count
            oven.cost, oven.end = oven.trial_cost, oven.trial_end
        end = oven.trial_end if is_tried else oven.end
        cost += oven.trial_cost if is_tried else oven.cost
        makespan, ends = max(makespan, end), ends + end
    walk.work += work >> 2
    cost += bay.makespan_price * makespan
    if keeps and cost < walk.best_cost:
        walk.best_cost = cost
        for part in bay.parts:
            charge = part.charge
            part.best_oven, part.best_place, part.best_end = (
                charge.oven.number,
                charge.place,
                charge.end,
            )
    return cost + _MACHINE_END_SHARE * bay.makespan_price * ends / len(bay.ovens)


@compiled
def _end_move(bay: Bay, walk: Walk, keeps: bool) -> None:
    if keeps:
        for charge in chain(bay.made):
            for index in range(charge.count):
                charge.parts[index].charge = charge
        walk.cost = _price(bay, walk, True)
    for charge in chain(bay.made):
        if not (keeps and charge.count):
            charge.next, bay.spare = bay.spare, charge
    for charge in chain(bay.replaced if keeps else NO_CHARGE):
        charge.next, bay.spare = bay.spare, charge
    bay.made = bay.replaced = NO_CHARGE
    for oven in bay.ovens:
        oven.same_front = -1


@Entry
def anneal_charges(bay: Bay, walk: Walk, work: int) -> None:
    """The temperature follows the moves of whole charges. At a climb rate of 0 it stays."""
    chance, limit = walk.chance, walk.work + work
    for oven in bay.ovens:
        begin_trial(oven)
        oven.same_front = 0
        for place in range(oven.count):
            sum_up(oven.charges[place], oven)
    _end_move(bay, walk, True)
    while walk.work < limit:
        part, draw = bay.parts[below(chance, len(bay.parts))], fraction(chance)
        oven, moves_charges = bay.ovens[below(chance, len(bay.ovens))], draw >= 0.65
        if moves_charges and fraction(chance) < 0.5:
            is_made = _move_charge(bay, walk, part.charge, oven)
        elif moves_charges:
            is_made = _swap_charges(bay, walk, part.charge, oven)
        elif draw < 0.06:
            is_made = _split(bay, walk, part, oven)
        elif draw < 0.12:
            is_made = _merge(bay, walk, part)
        else:
            is_made = _trade_parts(bay, walk, part)
        rise = _price(bay, walk, False) - walk.cost if is_made else math.inf
        keeps = rise <= 0 or (
            rise < 15 * walk.temperature and fraction(chance) < math.exp(-rise / walk.temperature)
        )
        if moves_charges and is_made and walk.climb_rate:
            regulate(walk, keeps and is_steep(walk, rise, 0.5))
        _end_move(bay, walk, keeps)
        walk.work += 4
