"""Lines like that of Halim, Hidayat and Aribowo (2022), doi:10.14716/ijtech.v13i4.4869."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import permutations
from random import Random

from batchline_client.generating import Json

Range = tuple[int, int]  # both ends included

# The paper's Table 3: four times, the setup, the quantity, the capacity, and the least flow time.
TABLE_3 = (
    ((8, 19, 15, 16), 4, 76, 15, 7973),
    ((10, 11, 30, 11), 2, 87, 11, 15026),
    ((22, 21, 15, 10), 3, 79, 17, 9022),
    ((20, 30, 22, 15), 1, 82, 18, 11722),
    ((23, 27, 28, 26), 4, 88, 18, 14656),
    ((5, 16, 28, 23), 2, 88, 12, 14736),
    ((14, 6, 24, 15), 3, 74, 10, 10792),
    ((23, 21, 17, 20), 3, 69, 16, 8605),
    ((30, 12, 19, 24), 4, 75, 10, 14705),
    ((27, 22, 30, 18), 1, 76, 16, 11836),
)
UNLIKE = "unlike-machines"

_ORDERS_A_DATE = 3


@dataclass(frozen=True)
class Line:
    """The ranges that a line is drawn from. By default it is the paper's, as in its Table 3."""

    machines: Range = (4, 4)
    times: Range = (5, 30)
    setup: Range = (1, 4)
    capacity: Range = (10, 18)
    quantity: Range = (69, 88)  # of each order
    orders: int = 1
    items: int = 1
    rules: Collection[str] = ()

    @property
    def longest(self) -> int:
        """A batch and its setup, which may be a changeover."""
        return self.times[1] + self.setup[1] + 6


# Each adds one thing to the one before, and keeps the number of parts.
_UNLIKE_LINE = Line(rules=[UNLIKE])
STEPS = {
    "1-paper": Line(),
    "2-unlike-machines": _UNLIKE_LINE,
    "3-items": replace(_UNLIKE_LINE, items=3, orders=3, quantity=(23, 29)),
    "4-due-dates": replace(_UNLIKE_LINE, items=3, orders=6, quantity=(12, 15)),
}


def generate_line(line: Line, random: Random) -> Json:
    """It has a plan. Its due dates lie about three batches apart, so that their work collides."""
    count = random.randint(*line.machines)
    sizes = [(random.randint(*line.capacity), random.randint(*line.setup)) for _ in range(count)]
    stages = [
        {"id": f"s{k}", "machines": [{"id": f"BPM{k}", "capacity": capacity, "setup": setup}]}
        for k, (capacity, setup) in enumerate(
            sizes if UNLIKE in line.rules else sizes[:1] * count, 1
        )
    ]
    items = [
        {
            "id": f"P{number}",
            "route": [{"stage": s["id"], "duration": random.randint(*line.times)} for s in stages],
        }
        for number in range(1, line.items + 1)
    ]
    batches = line.orders * -(-line.quantity[1] // line.capacity[0])
    # Even if each batch crossed the line alone, and waited for a shift at each machine.
    first_due = (batches * count if line.rules else batches + count) * 2 * line.longest
    orders = [
        {
            "id": f"WO-{index + 1}",
            "item": items[index % line.items]["id"],
            "quantity": random.randint(*line.quantity),
            "due": first_due + index // _ORDERS_A_DATE * (11 * line.longest // 4),
        }
        for index in range(line.orders)
    ]
    instance = {"stages": stages, "items": items, "orders": orders}
    for name in (name for name in _RULES if name in line.rules):
        _RULES[name](instance, line)
    return instance


def _middle(entries: list[Json]) -> Json:
    return entries[(len(entries) - 1) // 2]


def _second_machine(instance: Json, line: Line) -> None:
    machines = _middle(instance["stages"])["machines"]
    machines[1:] = [machines[0] | {"id": "second"}]


def _faster_machine(instance: Json, line: Line) -> None:
    _second_machine(instance, line)
    for step in (_middle(item["route"]) for item in instance["items"]):
        step["machineDurations"] = {"second": max(1, 2 * step["duration"] // 3)}


def _shifts(instance: Json, line: Line) -> None:
    starts = range(0, instance["orders"][-1]["due"], 3 * line.longest)
    for machine in (machine for stage in instance["stages"] for machine in stage["machines"]):
        machine["available"] = [{"start": t, "end": t + 2 * line.longest} for t in starts]


def _changeovers(instance: Json, line: Line) -> None:
    for stage in instance["stages"]:
        stage["changeovers"] = [
            {
                "fromRecipe": a["id"],
                "toRecipe": b["id"],
                "duration": line.setup[1] + 2 + (i + 2 * j) % 4,
            }
            for (i, a), (j, b) in permutations(enumerate(instance["items"]), 2)
        ]


def _wait_limits(instance: Json, line: Line) -> None:
    for route in (item["route"] for item in instance["items"] if len(item["route"]) > 1):
        route[len(route) // 2]["maxWait"] = line.times[1] // 2


def _shared_recipe(instance: Json, line: Line) -> None:
    for item in instance["items"]:
        _middle(item["route"])["recipe"] = "wash"


_RULES: dict[str, Callable[[Json, Line], None]] = {
    rule.__name__[1:].replace("_", "-"): rule
    for rule in (
        _second_machine,
        _faster_machine,
        _shifts,
        _changeovers,
        _wait_limits,
        _shared_recipe,
    )
}
RULES = (UNLIKE, *_RULES)
