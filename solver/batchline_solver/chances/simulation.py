"""Runs a plan many times over, with overruns, breakdowns and scrap drawn at random.

The floor keeps to the plan's sequences, and starts nothing early. A load waits for its machine, its
parts, its crews and tools, and for open time in which it fits. One that a breakdown stops is run
again after the repair. Scrapped parts are made again from the first step, beside the plan, and
hold up the orders that they feed. No planner steps in, and a wait limit that is passed spoils
nothing.
"""

from collections.abc import Sequence
from functools import cache
from statistics import fmean
from typing import TypeAlias
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from batchline_solver.chances.params import SIMULATION
from batchline_solver.model import Problem, Step, Variation
from batchline_solver.model.inputs import linked_first
from batchline_solver.timing import ORIGIN, Graph

ByRun: TypeAlias = NDArray[np.float64]

_DRAWS = 2**17


@cache
def _uniform_draws() -> ByRun:
    """Each use takes a stretch of these, one for each run."""
    return np.random.default_rng(0).random(_DRAWS + SIMULATION.runs)


class Simulation:
    """One plan's sequences. An order has the same luck in every plan, for steady chances."""

    def __init__(self, graph: Graph, variation: Variation) -> None:
        self._graph, self._problem, self._variation = graph, graph.problem, variation
        self._open_time = _OpenTime(graph.problem)
        self._nodes = [node for node in graph.givers_first if graph.ends[node] > graph.problem.now]
        lengths = [graph.open_time.lengths[node] for node in self._nodes]
        self.usual_length = fmean(lengths or [1])
        self._luck = self._find_luck()

    def delays(self, starts: Sequence[int]) -> dict[int, ByRun]:
        """With these starts, how much later than planned each dated order with work left ends."""
        graph, orders, now = self._graph, self._problem.orders, self._problem.now
        began: dict[int, ByRun] = {}
        ended: dict[int, ByRun] = {}
        for node in self._nodes:
            start = np.full(SIMULATION.runs, float(starts[node]))
            for arc in graph.arcs_to[node] if starts[node] >= now else ():
                times = began if arc.from_start else ended
                if arc.source != ORIGIN and arc.source in times:
                    np.maximum(start, times[arc.source] + arc.least, out=start)
            began[node], ended[node] = self._run(node, start, starts[node])
        completions: dict[int, ByRun] = {}
        planned: dict[int, int] = {}
        scrapped: dict[int, ByRun] = {}  # when the last of its scrap was found
        for node in self._nodes:
            for (order, _, _), luck in zip(graph.batches[node].lots, self._luck[node], strict=True):
                end = graph.end_of(node, starts[node])
                planned[order] = max(end, planned.get(order, end))
                completions[order] = np.maximum(ended[node], completions.get(order, -np.inf))
                if self._variation.scrap_rate:
                    is_hit = _draw(luck + 1) < self._variation.scrap_rate
                    found = np.where(is_hit, ended[node], -np.inf)
                    scrapped[order] = np.maximum(found, scrapped.get(order, -np.inf))
        if scrapped:
            self._add_remaking(completions, scrapped)
        return {n: ends - planned[n] for n, ends in completions.items() if orders[n].is_dated}

    def _add_remaking(self, completions: dict[int, ByRun], scrapped: dict[int, ByRun]) -> None:
        """Puts off the completions, for each order's own scrap and for that of its inputs."""
        orders = self._problem.orders
        inputs = [order.inputs for order in orders]
        remade: dict[int, ByRun] = {}  # where scrap decides when the order ends; else -inf
        for order in linked_first(scrapped, inputs):
            if order not in scrapped:
                continue
            ends = np.full(SIMULATION.runs, -np.inf)
            route, runs = orders[order].item.route, np.flatnonzero(scrapped[order] > -np.inf)
            wait = _draw(crc32(orders[order].id.encode()))[runs] * SIMULATION.restart_lengths
            ends[runs] = self._remade(route, scrapped[order][runs] + wait * self.usual_length)
            for needed, step, wait_for in inputs[order]:
                if needed in remade and self._problem.parts_to_plan[order][step]:
                    runs = np.flatnonzero(remade[needed] > -np.inf)
                    rest = self._remade(route[step:], remade[needed][runs] + wait_for)
                    ends[runs] = np.maximum(ends[runs], rest)
            remade[order] = np.where(ends > completions[order], ends, -np.inf)
            completions[order] = np.maximum(completions[order], ends)

    def _run(self, node: int, ready: ByRun, planned: int) -> tuple[ByRun, ByRun]:
        """The batch's start and its end."""
        graph, variation = self._graph, self._variation
        machine, setup = graph.batches[node].machine, graph.setups[node]
        length, luck = graph.open_time.lengths[node], self._luck[node][0]
        start, delayed = ready, np.flatnonzero(ready > planned)
        start[delayed] = self._open_time.starts(machine, setup, length, ready[delayed])
        lengths = np.full(SIMULATION.runs, float(length))
        if variation.overrun_rate:
            # A draw below the rate, divided by the rate, is again a uniform draw.
            draw = _draw(luck) / variation.overrun_rate
            lengths += (draw < 1) * draw * (2 * variation.mean_overrun * length)
        open_time = self._open_time
        end = open_time.ends(machine, start, lengths)
        if variation.time_between_breakdowns:
            calendar = self._problem.machines[machine].calendar
            passed = max(0, calendar.length_between(planned, self._problem.now))
            into = passed - np.log1p(-_draw(luck + 2)) * variation.time_between_breakdowns
            stopped = np.flatnonzero(into < length)
            repair = (0.5 + _draw(luck + 3)[stopped]) * variation.repair_time
            again = open_time.ends(machine, start[stopped], into[stopped]) + repair + setup
            again = open_time.starts(machine, setup, length, again)
            end[stopped] = open_time.ends(machine, again, length)
        return start, end

    def _remade(self, steps: Sequence[Step], ready: ByRun) -> ByRun:
        for step in steps:
            usable = self._problem.usable_machines(step) or step.durations
            machine = min(usable, key=usable.__getitem__)
            length = usable[machine] + step.duration_per_part
            ready = ready + step.min_wait + SIMULATION.remaking_wait * length
            setup = self._problem.machines[machine].setup
            ready = self._open_time.starts(machine, setup, length, ready)
            ready = self._open_time.ends(machine, ready, length)
        return ready

    def _find_luck(self) -> dict[int, list[int]]:
        """By batch, a seed for each lot. An order's later batches at a step have other seeds."""
        luck, last = {}, dict[tuple[int, int], int]()
        for node in self._nodes:
            for order, step, _ in (lots := self._graph.batches[node].lots):
                name = f"{self._problem.orders[order].id} {step}".encode()
                last[order, step] = crc32(name, last.get((order, step), 0))
            luck[node] = [last[lot.order, lot.step] for lot in lots]
        return luck


def _draw(seed: int) -> ByRun:
    first = seed * 7919 % _DRAWS  # Seeds that follow each other get stretches far apart.
    return _uniform_draws()[first : first + SIMULATION.runs]


class _OpenTime:
    """Finds the starts that the machines' calendars allow, for many runs at once."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._slots: dict[int, ByRun] = {}
        self._fitting: dict[tuple[int, int, int], tuple[ByRun, ByRun]] = {}
        self._windows: dict[int, tuple[ByRun, ByRun]] = {}

    def ends(self, machine: int, start: ByRun, length: ByRun | int) -> ByRun:
        """A batch that pauses lasts until it has had so many open ticks."""
        calendar = self._problem.machines[machine].calendar
        if not calendar.pauses or not calendar.open:
            return start + length
        if id(calendar) not in self._windows:
            opens, closes = np.array(calendar.open, np.float64).T
            sums = np.r_[0, np.cumsum(closes - opens), np.inf]
            self._windows[id(calendar)] = np.r_[opens, closes[-1]], sums
        opens, sums = self._windows[id(calendar)]
        first = (opens.searchsorted(start, "right") - 1).clip(0)
        worked = np.minimum(sums[first] + (start - opens[first]).clip(0), sums[first + 1]) + length
        last = (sums.searchsorted(worked) - 1).clip(0)
        ends: ByRun = np.maximum(start, opens[last] + worked - sums[last])
        return ends

    def starts(self, machine: int, setup: int, length: int, ready: ByRun) -> ByRun:
        """Past the last open time that is known, a machine is taken to be open."""
        calendar = self._problem.machines[machine].calendar
        if not len(ready) or calendar.always_open:
            return ready
        if id(calendar) not in self._slots:
            self._slots[id(calendar)] = np.array(calendar.slots, np.float64).reshape(-1, 3).T
        if (key := (id(calendar), setup, length)) not in self._fitting:
            opens, last_starts, closes = self._slots[id(calendar)]
            first, last = opens + setup, np.minimum(last_starts, closes - length)
            self._fitting[key] = np.r_[first[first <= last], -np.inf], last[first <= last]
        first, last = self._fitting[key]
        return np.maximum(ready, first[last.searchsorted(ready)])
