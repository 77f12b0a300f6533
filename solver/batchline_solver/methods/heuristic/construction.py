"""The one way to construct a plan: a pass, which places every order once.

A pass may start from an old plan. It then keeps what is legal of that, and places the rest.
"""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from batchline_solver.methods.heuristic import sequences
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.insertion.append_only import MachineEnds
from batchline_solver.methods.heuristic.insertion.old_places import keep_legal_parts
from batchline_solver.methods.heuristic.insertion.placing import (
    BACKWARD,
    FORWARD,
    Placement,
    Placer,
)
from batchline_solver.methods.heuristic.parameters import CONSTRUCTION
from batchline_solver.methods.heuristic.schedule.fixed_lots import PartGroup, wait_limit
from batchline_solver.methods.heuristic.schedule.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.schedule.problem_data import ProblemData
from batchline_solver.methods.heuristic.schedule.sublots import FOREVER
from batchline_solver.model import Plan
from batchline_solver.model.inputs import linked_first

# Other parts are urgent too, so the first try shares runs and leaves them machines.
_URGENT = Placement(forward=True, capacity_price=1), Placement(forward=True, capacity_price=0)


class Pass(NamedTuple):
    """The order in which a construction takes the orders, and how it places them."""

    sequence: list[int]
    style: Placement
    late_last: bool = True  # an order that misses its date waits until all others are on
    unlikely_pairing: frozenset[int] = frozenset()  # see group_by_fixed_lots
    urgent_first: bool = True  # parts that cannot wait go before the sequence
    append_only: bool = False  # it fills no gaps, which is much quicker on a large plant
    start: Plan = ()  # it may be stale, partial or broken


def construct(data: ProblemData, effort: Effort, chosen: Pass) -> Placer:
    """Runs the pass. Orders that find no place are in the schedule's `unplaced`."""
    schedule = PartialSchedule(data, chosen.unlikely_pairing)
    effort.spend(len(data.problem.fixed))
    placer, style = Placer(schedule, effort), chosen.style
    if chosen.start:
        keep_legal_parts(schedule, chosen.start)
    partly_kept = [order for order in chosen.sequence if schedule.sublots[order]]
    if chosen.urgent_first:
        _place_urgent_parts(placer)
    for order in filter(schedule.unplaced.__contains__, partly_kept):
        if not placer.place(order, style, schedule.target(order)):
            placer.remove([order])
    if chosen.append_only:
        style = style._replace(machine_ends=MachineEnds(schedule))
    for order in _in_turn(schedule, chosen.sequence, forward=style.forward):
        if not placer.on_time(order, style) and not chosen.late_last:
            placer.late(order, style)
    if style.reserves_setup:
        for order in _in_turn(schedule, chosen.sequence, forward=style.forward):
            placer.on_time(order, style._replace(reserves_setup=False))
    for order in _in_turn(schedule, sequences.earliest_due_first(data), forward=True):
        if data.inputs[order] or data.consumers[order]:
            _place_before_consumers(placer, order)
        else:
            placer.late(order, FORWARD)
    return placer


def _in_turn(schedule: PartialSchedule, sequence: list[int], *, forward: bool) -> Iterator[int]:
    """Those that are off at their turn, but whose inputs are on; or backward, their consumers."""
    data, unplaced = schedule.data, schedule.unplaced
    links = data.inputs if forward else data.consumers
    for order in sequences.inputs_first(data, sequence, forward=forward):
        if order in unplaced and not (
            links[order] and any(i.order in unplaced for i in links[order])
        ):
            yield order


def _place_before_consumers(placer: Placer, order: int) -> None:
    """If they leave it too little time, they are taken off, to follow it."""
    if not (placer.on_time(order, FORWARD) or placer.late(order, FORWARD)):
        fed = linked_first([order], placer.schedule.data.consumers)
        placer.remove(each for each in fed if placer.schedule.sublots[each])
        if not placer.on_time(order, FORWARD):
            placer.late(order, FORWARD)


def pass_from(data: ProblemData, start: Plan) -> Pass:
    """A warm start: what the old plan lacks is placed in the direction that suits the objective."""
    by_due_date = sequences.earliest_due_first(data)
    if data.problem.weights.actual_flow_time:
        return Pass(by_due_date[::-1], BACKWARD, start=start)
    return Pass(by_due_date, FORWARD, start=start)


def append_only_passes(data: ProblemData) -> Iterator[Pass]:
    """They give a large plant its first plan quickly."""
    for sequence in sequences.most_urgent_first(data), data.open_orders:
        yield Pass(sequence, FORWARD, late_last=False, append_only=True)


def standard_passes(data: ProblemData, effort: Effort) -> Iterator[Pass]:
    """Backward and forward passes in turn, led by the direction that suits the objective."""
    if data.draining:  # such orders go forward in any pass, and best with no gaps between them
        style = FORWARD._replace(capacity_price=0)
        yield Pass(sequences.most_urgent_first(data), style, late_last=False, append_only=True)
    kinds = [_backward_passes(data, effort), _forward_passes(data, effort)]
    if not data.problem.weights.actual_flow_time:
        kinds.reverse()
    for pair in zip(*kinds, strict=True):
        yield from pair


def random_pass(data: ProblemData, rng: Random, failed: set[int]) -> Pass:
    """Nearly by due date, in either direction. Orders that have failed before go sooner."""
    forward, orders = rng.random() < 0.5, data.problem.orders
    spread = rng.choice(CONSTRUCTION.due_date_spreads) * max(data.route_times)
    keys = {order: orders[order].due + spread * rng.random() for order in data.open_orders}
    for order in sorted(failed):
        lead = CONSTRUCTION.failure_lead * data.route_times[order] * rng.random()
        keys[order] += -lead if forward else lead
    sequence = sorted(keys, key=keys.__getitem__, reverse=not forward)
    style = Placement(forward, rng.choice((0, FORWARD.capacity_price, 3)), rng.random() < 0.5)
    chance = CONSTRUCTION.unlikely_pairing_chance
    unlikely = frozenset(order for order in sorted(failed) if rng.random() < chance)
    urgent_first = bool(data.started) and rng.random() < 0.5
    return Pass(sequence, style, rng.random() < 0.5, unlikely, urgent_first)


def _backward_passes(data: ProblemData, effort: Effort) -> Iterator[Pass]:
    if sequences.is_flow_line(data):
        yield Pass(sequences.least_idle_first(data, effort, forward=False), BACKWARD)
    else:
        yield Pass(sequences.latest_due_first(data, favour=4, protect=2), BACKWARD)
    yield Pass(sequences.latest_due_first(data, favour=0, protect=0), BACKWARD)
    sharing = BACKWARD._replace(capacity_price=2)
    yield Pass(sequences.latest_due_first(data, favour=0, protect=6), sharing)
    yield Pass(sequences.longest_first(data), BACKWARD)


def _forward_passes(data: ProblemData, effort: Effort) -> Iterator[Pass]:
    problem = data.problem
    # Where only the number of late orders counts, one that is late may as well be very late.
    late_last = not (problem.tardiness_first or problem.weights.tardiness)
    if sequences.is_flow_line(data) and problem.weights.makespan:
        yield Pass(sequences.least_idle_first(data, effort, forward=True), FORWARD, late_last)
    else:
        yield Pass(sequences.most_urgent_first(data), FORWARD, late_last)
    yield Pass(sequences.firm_dates_first(data), FORWARD._replace(capacity_price=2), late_last)
    # As listed, which is often the order of arrival.
    yield Pass(data.open_orders, FORWARD._replace(capacity_price=0), late_last)
    yield Pass(sequences.longest_first(data), FORWARD, late_last)


def _place_urgent_parts(placer: Placer) -> None:
    """Forward, and before any other work. Orders that find no room go first in the next attempt."""
    schedule, horizon = placer.schedule, placer.schedule.problem.horizon
    urgent = _urgent_parts(schedule)
    kept = {order: list(schedule.sublots[order]) for order in urgent}
    for attempt in range(CONSTRUCTION.urgent_attempts):
        if attempt:
            schedule.restore(kept)
        failed = {
            order: groups
            for order, groups in urgent.items()
            if not any(placer.place(order, style, horizon, groups) for style in _URGENT)
        }
        if list(failed) == list(urgent)[: len(failed)]:
            return
        urgent = failed | urgent


def _urgent_parts(schedule: PartialSchedule) -> dict[int, list[PartGroup]]:
    """By order, the most urgent first: parts that hold a tool or storage, or cannot wait long.

    Orders that are wholly in the shop come last. They cost the same whenever they go on.
    """
    data, found = schedule.data, []
    for index in schedule.unplaced & data.started:
        order, groups = data.problem.orders[index], schedule.lacking(index)
        started = [group for group in groups if any(group.fixed_runs)]
        limit = min((wait_limit(group, data.routes[index]) for group in started), default=FOREVER)
        in_shop = not data.problem.parts_to_plan[index][0]
        if order.item.tools or order.item in data.stored or limit < FOREVER or in_shop:
            whole = any(step.keep_whole for step in order.item.route)
            found.append((limit, order.due, index, groups if whole else started))
    return {index: groups for _, _, index, groups in sorted(found)}
