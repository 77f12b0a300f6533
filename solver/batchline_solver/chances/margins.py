"""Turns a simulation's delays into chances, and into the margins that reach a chance."""

from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

import numpy as np

from batchline_solver.chances.params import MARGINS
from batchline_solver.chances.simulation import ByRun, Simulation
from batchline_solver.model import Batch, Plan, Problem, Variation, Window
from batchline_solver.model.plan import completions
from batchline_solver.timing import COVERED, Graph, earliest_starts, latest_starts


class Fitted(NamedTuple):
    """A plan in which orders end early enough, as far as its sequences allow."""

    plan: Plan
    margins: dict[int, int]  # by order with work left. Some may ask for more than the plan gives.


def chances_of(problem: Problem, plan: Plan, variation: Variation) -> dict[int, float]:
    """By order with work left, the share of runs in which it is on time. The plan must be legal."""
    if problem.features not in COVERED:
        return {}
    graph, ends = Graph(problem, sorted(plan)), completions(plan)
    delays = Simulation(graph, variation).delays(graph.starts)
    return {n: float((delays[n] <= problem.orders[n].due - ends[n]).mean()) for n in delays}


def margin_for(problem: Problem, plan: Plan, variation: Variation, aim: float, order: int) -> int:
    """How long after its end in the plan the order must be due, to have this chance."""
    if problem.features not in COVERED:
        return 0
    graph = Graph(problem, sorted(plan))
    delays = Simulation(graph, variation).delays(graph.starts)
    return _quantile(delays[order], aim) if order in delays else 0


def is_at_risk(chance: float, aim: float | None) -> bool:
    """Whether the chance falls clearly short of the aim."""
    return chance < (aim or MARGINS.usual_aim) - MARGINS.tolerance


def fit(
    problem: Problem,
    plan: Plan,
    variation: Variation,
    aim: float,
    held: Container[Batch] = (),
    settled: Container[int] = (),
    expired: Callable[[], bool] = lambda: False,
) -> Fitted:
    """Moves batches forward, in their sequences, until each order has the chance or cannot gain.

    `held` batches stay. An order that is `settled` is left alone unless it is at risk.
    """
    if problem.features not in COVERED:
        return Fitted(plan, {})
    batches = sorted(plan)
    graph = Graph(problem, batches, pinned={n for n, batch in enumerate(batches) if batch in held})
    simulation, starts = Simulation(graph, variation), graph.starts[:-1]
    earliest = _earliest(graph)
    soonest, ends = _ends(batches, earliest), _ends(batches, starts)
    delays, wanted = simulation.delays(starts), dict[int, int]()  # by order, when it should end
    for step in MARGINS.steps:
        moved = {}
        for order, late_by in _shortfalls(problem, ends, delays, aim).items():
            chance = (delays[order] <= problem.orders[order].due - ends[order]).mean()
            if order in wanted or order not in settled or is_at_risk(float(chance), aim):
                wanted[order] = ends[order] - min(late_by, 1 + int(step * simulation.usual_length))
                if ends[order] > soonest[order]:
                    moved[order] = max(soonest[order], wanted[order])
        if not moved or expired():
            break
        deadlines = [moved.get(order, problem.last_tick) for order in range(len(problem.orders))]
        between = [Window(*each) for each in zip(earliest, starts, strict=True)]
        starts = latest_starts(graph, deadlines, problem.last_tick, between)
        ends, delays = _ends(batches, starts), simulation.delays(starts)
    margins = {order: _quantile(each, aim) for order, each in delays.items()}
    return Fitted(_at(batches, starts), margins)


def _shortfalls(
    problem: Problem, ends: Mapping[int, int], delays: Mapping[int, ByRun], aim: float
) -> dict[int, int]:
    """By how much each order that lacks the chance is too late for it, were its delays the same."""
    late_by = {n: ends[n] + _quantile(delays[n], aim) - problem.orders[n].due for n in delays}
    return {order: ticks for order, ticks in late_by.items() if ticks > 0}


def _quantile(delays: ByRun, aim: float) -> int:
    place = min(len(delays) - 1, int(np.ceil(aim * len(delays))) - 1)
    return int(np.ceil(np.partition(delays, place)[place]))


def _earliest(graph: Graph) -> list[int]:
    """Where wait limits keep the pass from settling, nothing is moved."""
    own = graph.starts[:-1]
    starts = earliest_starts(graph, [Window(graph.problem.now, start) for start in own])
    return own if None in starts else [start for start in starts if start is not None]


def _at(batches: list[Batch], starts: list[int]) -> Plan:
    return tuple(
        Batch(machine, start, start + end - old, lots)
        for (machine, old, end, lots), start in zip(batches, starts, strict=True)
    )


def _ends(batches: list[Batch], starts: list[int]) -> dict[int, int]:
    return completions(_at(batches, starts))
