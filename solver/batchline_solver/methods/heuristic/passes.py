"""A pass places every order once. These are the passes worth trying, the likeliest first."""

from collections.abc import Iterable, Iterator
from random import Random
from typing import NamedTuple

from batchline_solver.methods.heuristic import sequences
from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.hasty_choice import Frontier
from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.placing import Placement, Placer
from batchline_solver.methods.heuristic.pressing_work import place_pressing_work
from batchline_solver.methods.heuristic.problem_data import ProblemData

BACKWARD = Placement(forward=False, thrift=0.1, cautious=True)
FORWARD = Placement(forward=True, thrift=0.3)


class Pass(NamedTuple):
    sequence: list[int]
    style: Placement
    late_last: bool = True  # whether an order that misses its date waits until all others are on
    contrary: frozenset[int] = frozenset()  # see group_by_fixed_lots
    pressing_first: bool = True
    hasty: bool = False  # see hasty_choice


def run_pass(data: ProblemData, effort: Effort, chosen: Pass) -> Placer:
    placer = Placer(PartialSchedule(data, chosen.contrary), effort)
    if chosen.pressing_first:
        place_pressing_work(placer)
    style = chosen.style
    if chosen.hasty:
        style = style._replace(frontier=Frontier(placer.schedule))
    unplaced = placer.schedule.unplaced
    for order in filter(unplaced.__contains__, chosen.sequence):
        if not placer.on_time(order, style) and not chosen.late_last:
            placer.late(order, style)
    place_the_rest(placer, chosen.sequence if chosen.style.cautious else [])
    return placer


def place_the_rest(placer: Placer, sequence: Iterable[int]) -> None:
    """Give the orders left out a last chance to be on time, and then let them be late."""
    unplaced = placer.schedule.unplaced
    for order in sequence:
        if order in unplaced:
            placer.on_time(order, BACKWARD._replace(cautious=False))
    for order in sequences.earliest_due_first(placer.schedule.data):
        if order in unplaced:
            placer.late(order, FORWARD)


def hasty_passes(data: ProblemData) -> Iterator[Pass]:
    """They give a large plant its first plan quickly."""
    for sequence in sequences.earliest_due_first, sequences.first_come:
        yield Pass(sequence(data), FORWARD, late_last=False, hasty=True)


def standard_passes(data: ProblemData, effort: Effort) -> Iterator[Pass]:
    """Backward and forward passes in turn, led by the direction that suits the objective."""
    kinds = [_backward_passes(data, effort), _forward_passes(data, effort)]
    if not data.problem.weights.actual_flow_time:
        kinds.reverse()
    for pair in zip(*kinds, strict=True):
        yield from pair


def random_pass(data: ProblemData, rng: Random, failed: set[int]) -> Pass:
    """Nearly by due date, in either direction. Orders that have failed before go sooner."""
    forward = rng.random() < 0.5
    spread = rng.choice((0.2, 1, 4, 16)) * max(data.route_times)
    keys = [order.due + spread * rng.random() for order in data.problem.orders]
    for order in sorted(failed):
        keys[order] += (-3 if forward else 3) * data.route_times[order] * rng.random()
    sequence = sorted(range(len(keys)), key=keys.__getitem__, reverse=not forward)
    style = Placement(forward, rng.choice((0, 0.3, 3)), cautious=rng.random() < 0.5)
    contrary = frozenset(order for order in sorted(failed) if rng.random() < 0.3)
    pressing_first = bool(data.started) and rng.random() < 0.5
    return Pass(sequence, style, rng.random() < 0.5, contrary, pressing_first)


def _backward_passes(data: ProblemData, effort: Effort) -> Iterator[Pass]:
    if sequences.is_flow_line(data):
        yield Pass(sequences.least_idle_first(data, effort, forward=False), BACKWARD)
    else:
        yield Pass(sequences.latest_due_first(data, favour=4, protect=2), BACKWARD)
    yield Pass(sequences.latest_due_first(data, favour=0, protect=0), BACKWARD)
    yield Pass(sequences.latest_due_first(data, favour=0, protect=6), BACKWARD._replace(thrift=2))
    yield Pass(sequences.longest_first(data), BACKWARD)


def _forward_passes(data: ProblemData, effort: Effort) -> Iterator[Pass]:
    problem = data.problem
    # Where only the number of late orders counts, one that is late may as well be very late.
    late_last = not (problem.tardiness_first or problem.weights.tardiness)
    if sequences.is_flow_line(data) and problem.weights.makespan:
        yield Pass(sequences.least_idle_first(data, effort, forward=True), FORWARD, late_last)
    else:
        yield Pass(sequences.earliest_due_first(data), FORWARD, late_last)
    yield Pass(sequences.firm_dates_first(data), FORWARD._replace(thrift=2), late_last)
    yield Pass(sequences.first_come(data), FORWARD._replace(thrift=0), late_last)
    yield Pass(sequences.longest_first(data), FORWARD, late_last)
