"""Composites plants of any size, with a choice of rules."""

from collections.abc import Collection
from itertools import permutations
from random import Random
from typing import NamedTuple

from batchline_client.generating import Json
from batchline_client.generating.dispatcher import (
    DAY,
    HOUR,
    LONGEST_SETUP,
    TRANSFER,
    WEEKDAYS,
    Dispatcher,
)

USUAL_RULES = ("shifts", "changeovers", "wait-limits", "releases")
RULES = (
    *USUAL_RULES,
    *("returning-routes", "min-loads", "crews", "tools", "margins"),
    *("pauses", "start-within", "inputs", "storage", "tariffs"),
)
USUAL_TIGHTNESS = 0.5

_SHIPS, _MARGIN = 16 * HOUR, 4 * HOUR
_ORDERS_A_CELL = 700


class _StageKind(NamedTuple):
    id: str
    machines: int  # in each cell
    capacities: tuple[int, ...]
    durations: tuple[int, ...]  # one for each recipe
    unattended: bool


_STAGES = (
    _StageKind("debulk", 2, (32, 40), (45, 60), unattended=False),
    _StageKind("cure", 3, (40, 32, 24), (150, 190, 240), unattended=True),
    _StageKind("inspect", 2, (40,), (40,), unattended=False),
)


def generate_plant(
    orders: int,
    seed: int | str = 0,
    busy: float = 1.0,
    tightness: float = USUAL_TIGHTNESS,
    rules: Collection[str] = USUAL_RULES,
) -> Json:
    """Orders arrive faster in proportion to `busy`.

    At a tightness of 1 they are due when a dispatcher would ship them, and at 0 up to four days
    later, so there is a plan. Above 1 they get that much less time, and may be late.
    """
    random, cells = Random(seed), -(-orders // _ORDERS_A_CELL)
    stages = [_stage(kind, cells, random, rules) for kind in _STAGES]
    items = [_item(f"P{n + 1}", random, rules) for n in range(max(4, round(2 * orders**0.5)))]
    dispatcher, book, end = Dispatcher(stages), list[Json](), 0
    for number in range(orders):
        item, quantity = random.choice(items), random.choice((2, 4, 5, 6, 8, 10, 12, 20, 30))
        order = {"id": f"WO-{number + 1}", "item": item["id"], "quantity": quantity}
        release = ready = max(0, round(number * (150 / (cells * busy))) - 2 * DAY)
        if "inputs" in rules and number % 4 == 3:
            order["inputs"], ready = [{"order": book[-1]["id"]}], max(release, end)
            del book[-1]["due"]
        loads = dispatcher.run(item, quantity, ready)
        end = max(load.end for load in loads)
        order |= _dates(release, end + _MARGIN * ("margins" in rules), tightness, random)
        if random.random() < 0.5 and {"releases", "start-within"} & set(rules):
            order["release"] = release
            if "start-within" in rules:
                waited = max(load.starts[0] for load in loads) - release
                item["startWithin"] = max(item.get("startWithin", 0), waited)
        book.append(order)
    clock = {"origin": "2027-03-01T00:00:00Z"}  # a Monday
    plant = {"name": f"generated-{orders}-{seed}", "clock": clock, "stages": stages}
    return plant | {"items": items, "orders": book} | _shared(dispatcher, rules)


def _dates(release: int, end: int, tightness: float, random: Random) -> Json:
    ships, spare = -(-(end - _SHIPS) // DAY) * DAY + _SHIPS, random.randint(0, 2) * DAY
    if tightness > 1:
        return {"due": release + round((ships - release) / tightness), "allowLate": True}
    return {"due": ships + round(2 * (1 - tightness) * spare)}


def _stage(kind: _StageKind, cells: int, random: Random, rules: Collection[str]) -> Json:
    machines = [_machine(kind, number, rules) for number in range(kind.machines * cells)]
    recipes = [f"{kind.id}-{duration}" for duration in kind.durations]
    changeovers = [
        {"fromRecipe": before, "toRecipe": after, "duration": random.randint(20, LONGEST_SETUP)}
        for before, after in permutations(recipes, 2)
    ]
    stage: Json = {"id": kind.id, "machines": machines}
    stage |= {"changeovers": changeovers} if "changeovers" in rules else {}
    if "storage" in rules and kind.id != "inspect":
        stage["storage"] = 0 if kind.id == "cure" else 40 * cells
    return stage


def _machine(kind: _StageKind, number: int, rules: Collection[str]) -> Json:
    capacity = kind.capacities[number % len(kind.capacities)]
    machine: Json = {"id": f"{kind.id}-{number + 1}", "capacity": capacity, "setup": 15}
    if "shifts" in rules or "pauses" in rules:
        machine["weeklyShifts"] = [{"days": list(WEEKDAYS), "start": "06:00", "end": "22:00"}]
        machine["runsUnattended"] = kind.unattended
    by_rule: dict[str, Json] = {
        "pauses": {} if kind.unattended else {"pauses": True},
        "crews": {"setupNeeds": [{"resource": "loader"}]},
        "min-loads": {"minLoad": capacity // 2} if kind.id == "cure" else {},
        "tariffs": {"power": capacity, "idlePower": 2, "batchCost": 500}
        if kind.id == "cure"
        else {},
    }
    return machine | {k: v for rule in rules for k, v in by_rule.get(rule, {}).items()}


def _item(name: str, random: Random, rules: Collection[str]) -> Json:
    route: list[Json] = []
    for kind in _STAGES:
        duration = random.choice(kind.durations)
        route.append({"stage": kind.id, "duration": duration, "recipe": f"{kind.id}-{duration}"})
    for step in route[1:]:
        step["minWait"] = TRANSFER
    longest_wait = random.randint(4, 48) * HOUR
    if "returning-routes" in rules and route[1]["duration"] == _STAGES[1].durations[0]:
        route.append(route[0] | {"minWait": TRANSFER})
    route[1] |= {"maxWait": longest_wait} if "wait-limits" in rules else {}
    item = {"id": name, "size": random.randint(1, 3), "holdingCost": random.randint(1, 5)}
    return (
        item | {"route": route} | ({"tools": [{"resource": "mould"}]} if "tools" in rules else {})
    )


def _shared(dispatcher: Dispatcher, rules: Collection[str]) -> Json:
    """Crews and tools are just enough for the dispatcher."""
    fields: Json = {"margin": _MARGIN} if "margins" in rules else {}
    for rule, name, most in (
        ("crews", "loader", dispatcher.most_setups),
        ("tools", "mould", dispatcher.most_parts),
    ):
        if rule in rules:
            supplies = [{"quantity": most()}]
            fields.setdefault("resources", []).append({"id": name, "supplies": supplies})
    weights = {"underload": 100} if "min-loads" in rules else {}
    if "tariffs" in rules:
        day = [{"days": list(WEEKDAYS), "start": "08:00", "end": "20:00"}]
        fields["tariffs"] = [{"price": 1}, {"price": 2, "weeklyShifts": day}]
        weights |= {"energyCost": 1, "batchCost": 1}
    return fields | ({"objective": {"actualFlowTime": 1} | weights} if weights else {})
