"""Turns a simulation's delays into chances, and into the margins that reach a chance."""

from collections.abc import Callable, Container, Mapping
from functools import cached_property
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

from batchline_solver.chances.params import MARGINS
from batchline_solver.model import Batch, Plan, Problem, Variation, Window
from batchline_solver.model.plan import completions
from batchline_solver.timing import COVERED, Graph, earliest_starts, latest_starts

if TYPE_CHECKING:
    from batchline_solver.chances.simulation import ByRun


class Fitted(NamedTuple):
    """A plan in which orders end early enough, as far as its sequences allow."""

    plan: Plan
    margins: dict[int, int]  # by order with work left. Some may ask for more than the plan gives.
    most: int = 0  # that is worth asking a solver for, beyond what the plan gives


def chances_of(problem: Problem, plan: Plan, variation: Variation) -> dict[int, float]:
    """By order with work left, the share of runs in which it is on time. The plan must be legal."""
    if problem.features not in COVERED:
        return {}
    return _Trials(problem, plan, variation).run({}).chances


def margin_for(problem: Problem, plan: Plan, variation: Variation, aim: float, order: int) -> int:
    """How long after its end in the plan the order must be due, to have this chance."""
    if problem.features not in COVERED:
        return 0
    delays = _Trials(problem, plan, variation).run({}).delays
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
    trials = _Trials(problem, plan, variation, held)
    tried = [first := trials.run({})]
    wanting = [
        order
        for order, chance in first.chances.items()
        if (is_at_risk(chance, aim) if order in settled else chance < aim)
    ]
    deadlines: dict[int, int] = {}
    for step in MARGINS.steps:
        last, most = tried[-1], 1 + int(step * trials.usual_length)
        earlier = {
            order: end
            - min(most, end + _quantile(last.delays[order], aim) - problem.orders[order].due)
            for order in wanting
            if last.chances[order] < aim and (end := last.ends[order]) > trials.soonest[order]
        }
        if not earlier or expired():
            break
        tried.append(trials.run(deadlines := deadlines | earlier))
    worthwhile = {order: _worthwhile_end(order, tried, aim) for order in deadlines}
    if any(end > tried[-1].ends[order] for order, end in worthwhile.items()):
        tried.append(trials.run(worthwhile))
    plan, _, delays, _ = tried[-1]
    wanted = {order: _quantile(each, aim) for order, each in delays.items()}
    return Fitted(plan, wanted, int(MARGINS.most_lengths * trials.usual_length))


class _Trial(NamedTuple):
    """A plan, and by order with work left how it fares."""

    plan: Plan
    ends: dict[int, int]
    delays: dict[int, "ByRun"]
    chances: dict[int, float]


class _Trials:
    """Simulates one plan's sequences at its own times, or at earlier ones."""

    def __init__(
        self, problem: Problem, plan: Plan, variation: Variation, held: Container[Batch] = ()
    ) -> None:
        from batchline_solver.chances.simulation import Simulation  # loads NumPy

        self._problem, self._batches = problem, sorted(plan)
        pinned = {node for node, batch in enumerate(self._batches) if batch in held}
        self._graph = Graph(problem, self._batches, pinned=pinned)
        self._simulation = Simulation(self._graph, variation)
        self.usual_length = self._simulation.usual_length

    @cached_property
    def soonest(self) -> dict[int, int]:
        """By order, its earliest end."""
        return completions(self._at([window.start for window in self._windows]))

    def run(self, deadlines: Mapping[int, int]) -> _Trial:
        """Batches are moved forward as far as these orders need, to end by then if they can."""
        orders, last_tick, starts = (
            self._problem.orders,
            self._problem.last_tick,
            self._graph.starts,
        )
        if deadlines:
            limits = [
                max(deadlines[n], self.soonest[n]) if n in deadlines else last_tick
                for n in range(len(orders))
            ]
            starts = latest_starts(self._graph, limits, last_tick, self._windows)
        plan, delays = self._at(starts), self._simulation.delays(starts)
        ends = completions(plan)
        chances = {n: float((delays[n] <= orders[n].due - ends[n]).mean()) for n in delays}
        return _Trial(plan, ends, delays, chances)

    @cached_property
    def _windows(self) -> list[Window]:
        """Where wait limits keep the forward pass from settling, nothing can be moved."""
        own = self._graph.starts[:-1]
        found = earliest_starts(self._graph, [Window(self._problem.now, start) for start in own])
        earliest = own if None in found else [start for start in found if start is not None]
        return list(map(Window, earliest, own))

    def _at(self, starts: list[int]) -> Plan:
        return tuple(map(self._graph.open_time.moved, range(len(self._batches)), starts))


def _worthwhile_end(order: int, tried: list[_Trial], aim: float) -> int:
    """Its latest end that has the chance; or if none has, that comes near the best that it had."""
    best = max(trial.chances[order] for trial in tried)
    enough = aim if best >= aim else best - MARGINS.least_gain
    return next(trial.ends[order] for trial in tried if trial.chances[order] >= enough)


def _quantile(delays: "ByRun", aim: float) -> int:
    place = min(len(delays), ceil(aim * len(delays))) - 1
    return ceil(float(delays[delays.argpartition(place)[place]]))
