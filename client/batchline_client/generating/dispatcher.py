"""A first come, first served plan for a generated plant, from which its due dates are read."""

from collections import Counter
from dataclasses import dataclass
from itertools import accumulate

from batchline_client.generating import Json

HOUR, DAY = 60, 24 * 60
OPENS, CLOSES = 6 * HOUR, 22 * HOUR
WEEKDAYS = ["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY"]
LONGEST_SETUP = HOUR
TRANSFER = 15  # the least wait between steps


@dataclass
class Load:
    """Parts that cross the plant together, and wait no longer than they must."""

    starts: list[int]  # of each step
    end: int
    room: int
    parts: int = 0


class Dispatcher:
    """Runs loads in the order asked for, with time for the longest setup before every batch."""

    def __init__(self, stages: list[Json]) -> None:
        self._stages = {stage["id"]: stage for stage in stages}
        self._free = {machine["id"]: 0 for stage in stages for machine in stage["machines"]}
        self._last_loads: dict[tuple[str, ...], Load] = {}
        self.loads: list[Load] = []

    def run(self, item: Json, quantity: int, release: int) -> list[Load]:
        """The loads that the order's parts are in."""
        recipes, loads = tuple(step["recipe"] for step in item["route"]), []
        while quantity:
            load = self._last_loads.get(recipes)
            if load is None or load.starts[0] < release or load.room < item["size"]:
                load = self._last_loads[recipes] = self._new_load(item["route"], release)
            taken = min(quantity, load.room // item["size"])
            load.room -= taken * item["size"]
            load.parts += taken
            quantity -= taken
            loads.append(load)
        return loads

    def most_setups(self) -> int:
        """At one time."""
        return _peak([(t - LONGEST_SETUP, t, 1) for load in self.loads for t in load.starts])

    def most_parts(self) -> int:
        """In the plant at one time."""
        return _peak([(load.starts[0], load.end, load.parts) for load in self.loads])

    def _new_load(self, route: list[Json], start: int) -> Load:
        stages = [self._stages[step["stage"]] for step in route]
        machines = [min(stage["machines"], key=lambda m: self._free[m["id"]]) for stage in stages]
        while delay := self._delay(route, machines, start):
            start += delay
        starts = []
        for step, stage, machine in zip(route, stages, machines, strict=True):
            starts.append(start)
            start += step["duration"] + TRANSFER
            self._free[machine["id"]] = start if "storage" in stage else start - TRANSFER
        self.loads.append(Load(starts, start - TRANSFER, min(m["capacity"] for m in machines)))
        return self.loads[-1]

    def _delay(self, route: list[Json], machines: list[Json], start: int) -> int:
        """How much later the first step that cannot run on time could, or 0."""
        for step, machine in zip(route, machines, strict=True):
            ready = max(start, self._free[machine["id"]] + LONGEST_SETUP)
            if "weeklyShifts" in machine:
                ready = _next_open(ready, 1 if machine["runsUnattended"] else step["duration"])
            if ready > start:
                return ready - start
            start += step["duration"] + TRANSFER
        return 0


def _next_open(start: int, attended: int) -> int:
    day, minute = divmod(start, DAY)
    while day % 7 >= len(WEEKDAYS) or minute + attended > CLOSES:
        day, minute = day + 1, 0
    return day * DAY + max(minute, OPENS + LONGEST_SETUP)


def _peak(uses: list[tuple[int, int, int]]) -> int:
    changes = Counter[int]()
    for start, end, amount in uses:
        changes[start] += amount
        changes[end] -= amount
    return max(accumulate(changes[tick] for tick in sorted(changes)), default=0)
