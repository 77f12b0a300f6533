"""Passes delays on: each waiting load keeps its machine, lots and turn, and starts later."""

from collections.abc import Mapping
from functools import cached_property
from statistics import median_high

from batchline_solver import timing
from batchline_solver.model import LAST_TICK, Batch, Problem, Window
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.repair.trimming import with_length


class RightShift:
    """The old plan at its earliest times, but never earlier than it was.

    The results are starts for a repair. They may miss due dates, and lack the loads that could not
    keep their turns.
    """

    def __init__(
        self,
        problem: Problem,
        batches: Mapping[Load, Batch],
        pinned: Mapping[Load, Batch],
        set_up_from: Mapping[Load, int],
    ) -> None:
        """The `pinned` loads stay at the places given. `set_up_from` has the setups under way."""
        self._problem, self._pinned, self._set_up_from = problem, pinned, set_up_from
        allowed = {load: b for load, b in batches.items() if with_length(problem, b, b.machine)}
        self._batches = allowed | dict(pinned)

    @cached_property
    def short(self) -> dict[Load, Batch]:
        """A load that would wait longer than a usual batch lasts loses its turn."""
        lengths = map(self._problem.machine_time_of, self._batches.values())
        return self._shifted(median_high([*lengths] or [0]))

    @cached_property
    def long(self) -> dict[Load, Batch]:
        """Only a load that would wait longer than the whole plan lasts loses its turn."""
        now = self._problem.now
        return self._shifted(max([now, *(batch.end for batch in self._batches.values())]) - now)

    @cached_property
    def full(self) -> dict[Load, Batch]:
        """Every load waits as long as it must."""
        return self._shifted(LAST_TICK)

    @cached_property
    def _graph(self) -> timing.Graph:
        nodes = {load: node for node, load in enumerate(self._batches)}
        return timing.Graph(
            self._problem,
            (*self._batches.values(), *self._problem.fixed),
            pinned={nodes[load] for load in self._pinned},
            setups_begun={nodes[x]: tick for x, tick in self._set_up_from.items() if x in nodes},
        )

    def _shifted(self, longest_delay: int) -> dict[Load, Batch]:
        if len(self._batches) == len(self._pinned):
            return self._batches
        horizon, batches = self._problem.horizon, self._graph.batches
        windows = [Window(b.start, min(b.start + longest_delay, horizon)) for b in batches]
        starts = timing.earliest_starts(self._graph, windows)
        return {
            load: self._graph.open_time.moved(node, start)
            for node, (load, start) in enumerate(zip(self._batches, starts, strict=False))
            if start is not None
        }
