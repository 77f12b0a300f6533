"""How early and how late one part can cross a route, given calendars and wait limits."""

from collections.abc import Mapping
from typing import NamedTuple

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.params import PARAMS
from batchline_solver.bounds.step_timing import NEVER, StepTiming
from batchline_solver.model import Item, Tool, route_times


class LeastHold(NamedTuple):
    """The shortest time for which one part holds a tool."""

    tool: Tool
    wave: int  # the most parts that can hold it at once
    ticks: int


class RouteTiming:
    """An item's operations. Its walks are remembered, as orders often share their dates."""

    def __init__(self, plant: Availability, item: Item) -> None:
        self.operations = [StepTiming(plant, step) for step in item.route]
        _, self.heads, self.tails, self.length = route_times(plant.problem, item, unusable=NEVER)
        self.holds = [self._hold(plant, tool) for tool in item.tools if self.length < NEVER]
        self.timed_parts = plant.timed_parts
        kinds = [(step.stage, step.recipe) for step in item.route]
        # The steps whose batches hold nothing else, not even another step of the same order.
        self.unshared = {
            index
            for index, step in enumerate(item.route)
            if step.alone and kinds.count(kinds[index]) == 1
        }
        self._longest_lags = [_longest_lag(plant, item, index) for index in range(len(item.route))]
        self._earliest: dict[int, list[tuple[int, int]]] = {}
        self._latest: dict[int, list[int]] = {}

    def earliest(self, release: int, floors: Mapping[int, int]) -> list[tuple[int, int]]:
        """Each step's earliest start and end, for a part that meets no fixed batch.

        `floors` has the first tick for each step that waits for an input.
        """
        if floors:
            return self._walk_forward(release, floors)
        if release not in self._earliest:
            self._earliest[release] = self._walk_forward(release, floors)
        return self._earliest[release]

    def latest(self, due: int) -> list[int]:
        """Each step's latest start, for a part that meets no fixed batch."""
        if due not in self._latest:
            self._latest[due] = self._walk_back(due)
        return self._latest[due]

    def _hold(self, plant: Availability, tool: Tool) -> LeastHold:
        most = plant.problem.resources[tool.resource].ceiling
        ticks = self.length - self.heads[tool.from_step] - self.tails[tool.to_step]
        return LeastHold(tool, most // tool.quantity, ticks)

    def _walk_forward(self, release: int, given: Mapping[int, int]) -> list[tuple[int, int]]:
        runs: list[tuple[int, int]] = []
        floors = [given.get(step, release) for step in range(len(self.operations))]
        retries = PARAMS.wait_retries
        while (index := len(runs)) < len(floors):
            operation = self.operations[index]
            ready = runs[-1][1] + operation.step.min_wait if runs else release
            start, end = operation.earliest(max(ready, floors[index]))
            floor = start - self._longest_lags[index]
            if runs and retries and start < NEVER and runs[-1][0] < floor:
                floors[index - 1] = floor
                runs.pop()
                retries -= 1
            else:
                runs.append((start, end))
        return runs

    def _walk_back(self, due: int) -> list[int]:
        last = len(self.operations) - 1
        starts = [due] * (last + 1)
        index, retries = last, PARAMS.wait_retries
        while index >= 0:
            after = index + 1
            end_by = due if index == last else starts[after] - self.operations[after].step.min_wait
            start = starts[index] = self.operations[index].latest_start(starts[index], end_by)
            ceiling = (
                NEVER if index == last or start == -NEVER else start + self._longest_lags[after]
            )
            if retries and ceiling < due and ceiling < starts[after]:
                starts[after] = ceiling
                index, retries = after, retries - 1
            else:
                index -= 1
        return starts


def _longest_lag(plant: Availability, item: Item, index: int) -> int:
    """The most time between the start of the step before and the start of this one.

    The step before can outlast its own duration, by sharing a batch with a longer lot.
    """
    max_wait, before = item.route[index].max_wait, item.route[index - 1]
    if max_wait is None or any(plant.calendars[machine].pauses for machine in before.durations):
        return 2 * NEVER
    longest = plant.longest[before.stage][before.recipe]
    return min(longest, before.max_duration or longest) + max_wait
