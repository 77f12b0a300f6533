"""Generate a composites plant with shifts, changeovers, wait limits and any number of orders.

    python benchmarks/generated_plants.py 2000 --seed 1 > plant.json

Each plant has a plan: its due dates are read off a first come, first served simulation.
"""

import argparse
import json
import random
import sys
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

Json = dict[str, Any]

HOUR, DAY = 60, 24 * 60
OPENS, CLOSES, SHIPS = 6 * HOUR, 22 * HOUR, 16 * HOUR
WEEKDAYS = ["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY"]
LONGEST_SETUP = HOUR
TRANSFER = 15  # the least wait between steps


class StageKind(NamedTuple):
    id: str
    machines: int  # for each 700 orders
    capacities: tuple[int, ...]
    durations: tuple[int, ...]  # one for each recipe
    unattended: bool


STAGES = (
    StageKind("debulk", 2, (32, 40), (45, 60), unattended=False),
    StageKind("cure", 3, (40, 32, 24), (150, 190, 240), unattended=True),
    StageKind("inspect", 2, (40,), (40,), unattended=False),
)


@dataclass
class Load:
    """Parts that cross the plant together and wait no longer than they must."""

    start: int
    end: int
    room: int


class Simulation:
    """Runs loads in the order asked for, with time for the longest setup before every batch."""

    def __init__(self, stages: list[Json]) -> None:
        self._stages = stages
        self._free = {machine["id"]: 0 for stage in stages for machine in stage["machines"]}
        self._last_loads: dict[tuple[str, ...], Load] = {}

    def finish(self, item: Json, quantity: int, release: int) -> int:
        recipes = tuple(step["recipe"] for step in item["route"])
        end = 0
        while quantity:
            load = self._last_loads.get(recipes)
            if load is None or load.start < release or load.room < item["size"]:
                load = self._last_loads[recipes] = self._run(item["route"], release)
            taken = min(quantity, load.room // item["size"])
            load.room -= taken * item["size"]
            quantity -= taken
            end = max(end, load.end)
        return end

    def _run(self, route: list[Json], start: int) -> Load:
        machines = [
            min(stage["machines"], key=lambda machine: self._free[machine["id"]])
            for stage in self._stages
        ]
        while delay := self._delay(route, machines, start):
            start += delay
        end = start - TRANSFER
        for step, machine in zip(route, machines, strict=True):
            end = self._free[machine["id"]] = end + TRANSFER + step["duration"]
        return Load(start, end, min(machine["capacity"] for machine in machines))

    def _delay(self, route: list[Json], machines: list[Json], start: int) -> int:
        """How much later the first step that cannot run on time could, or 0."""
        for step, machine in zip(route, machines, strict=True):
            attended = 0 if machine["runsUnattended"] else step["duration"]
            ready = max(start, self._free[machine["id"]] + LONGEST_SETUP)
            if delay := _next_open(ready, attended) - start:
                return delay
            start += step["duration"] + TRANSFER
        return 0


def generate_plant(orders: int, seed: int = 0, busy: float = 1.0) -> Json:
    """An instance in protobuf JSON. Orders arrive faster in proportion to `busy`."""
    rng = random.Random(seed)
    scale = -(-orders // 700)
    stages = [_stage(kind, scale, rng) for kind in STAGES]
    items = [_item(f"P{number + 1}", rng) for number in range(max(4, round(2 * orders**0.5)))]
    simulation = Simulation(stages)
    spacing = 150 / (scale * busy)
    book = []
    for number in range(orders):
        item, quantity = rng.choice(items), rng.choice((2, 4, 5, 6, 8, 10, 12, 20, 30))
        release = max(0, round(number * spacing) - 2 * DAY)
        end = simulation.finish(item, quantity, release)
        due = (-(-(end - SHIPS) // DAY) + rng.randint(0, 2)) * DAY + SHIPS
        order = {"id": f"WO-{number + 1}", "item": item["id"], "quantity": quantity, "due": due}
        book.append(order | {"release": release} if rng.random() < 0.5 else order)
    return {
        "name": f"generated-{orders}-{seed}",
        "clock": {"origin": "2027-03-01T00:00:00Z"},  # a Monday
        "stages": stages,
        "items": items,
        "orders": book,
    }


def _next_open(start: int, attended: int) -> int:
    day, minute = divmod(start, DAY)
    while day % 7 >= len(WEEKDAYS) or minute + attended > CLOSES:
        day, minute = day + 1, 0
    return day * DAY + max(minute, OPENS + LONGEST_SETUP)


def _stage(kind: StageKind, scale: int, rng: random.Random) -> Json:
    machines = [
        {
            "id": f"{kind.id}-{number + 1}",
            "capacity": kind.capacities[number % len(kind.capacities)],
            "setup": 15,
            "weeklyShifts": [{"days": list(WEEKDAYS), "start": "06:00", "end": "22:00"}],
            "runsUnattended": kind.unattended,
        }
        for number in range(kind.machines * scale)
    ]
    recipes = [f"{kind.id}-{duration}" for duration in kind.durations]
    changeovers = [
        {"fromRecipe": before, "toRecipe": after, "duration": rng.randint(20, LONGEST_SETUP)}
        for before, after in permutations(recipes, 2)
    ]
    return {"id": kind.id, "machines": machines, "changeovers": changeovers}


def _item(name: str, rng: random.Random) -> Json:
    route: list[Json] = []
    for kind in STAGES:
        duration = rng.choice(kind.durations)
        route.append({"stage": kind.id, "duration": duration, "recipe": f"{kind.id}-{duration}"})
    route[1] |= {"minWait": TRANSFER, "maxWait": rng.randint(4, 48) * HOUR}
    route[2] |= {"minWait": TRANSFER}
    return {"id": name, "size": rng.randint(1, 3), "holdingCost": rng.randint(1, 5), "route": route}


def main() -> None:
    parser = argparse.ArgumentParser(description="Print a generated plant as JSON.")
    parser.add_argument("orders", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--busy", type=float, default=1.0, help="how fast orders arrive")
    options = parser.parse_args()
    json.dump(generate_plant(options.orders, options.seed, options.busy), sys.stdout)


if __name__ == "__main__":
    main()
