"""Adds the rules beyond a flow shop to a tiny instance, so that they often bind and seldom forbid.

Each function changes the instance in place. `SHOP_RULES` lists them in the order they are applied.
"""

from copy import deepcopy

DAYS = ["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY"]


def returning_routes(random, instance):
    """A route runs backward, or returns to a stage: at once or later, with any recipe."""
    if sum(order["quantity"] for order in instance["orders"]) > 3:
        instance["orders"][-1]["quantity"] = 1  # or brute force would take too long
    for item in _some(random, _ordered_items(instance)):
        route = item["route"]
        if len(route) > 1 and random.random() < 0.3:
            route.reverse()
            continue
        del route[2:]
        again = deepcopy(random.choice(route)) | {"duration": random.randint(1, 2)}
        again.pop("maxDuration", None)
        if random.random() < 0.4:
            again["recipe"] = "warm"
        route.append(again)
        _postpone(instance, again["duration"] + again["minWait"] + 1)


def step_sizes(random, instance):
    for step in _some(random, _steps(instance)):
        step["size"] = random.randint(1, min(3, _largest(instance, step)))


def load_limits(random, instance):
    for item in _some(random, _ordered_items(instance)):
        item["measures"] = {"weight": random.randint(1, 3), "probes": random.randint(0, 1)}
    for machine in _some(random, _machines(instance)):
        machine["capacity"] += 1
        machine["limits"] = {"weight": random.randint(2, 5)}
        if random.random() < 0.3:
            machine["limits"]["probes"] = random.randint(1, 2)


def min_loads(random, instance):
    for machine in _some(random, _machines(instance)):
        machine["capacity"] = max(2, machine["capacity"])
        machine["minLoad"] = random.choice([2, 2, machine["capacity"]])
    if random.random() < 0.5:
        _weigh(instance, "underload", random.randint(1, 6))


def time_per_part(random, instance):
    for step in _some(random, _steps(instance)):
        step["durationPerPart"] = random.choice([1, 1, 2])
        step["duration"] -= 1
        if "maxDuration" in step:
            step["maxDuration"] += random.randint(1, 2)
        _postpone(instance, step["durationPerPart"])


def keep_whole(random, instance):
    for step in _some(random, _steps(instance)):
        step["keepWhole"] = True


def alone(random, instance):
    for step in _some(random, _steps(instance)):
        step["alone"] = True


def closed_time(random, instance):
    for machine in _some(random, _machines(instance)):
        start = random.randint(0, 8)
        machine["closed"] = [{"start": start, "end": start + random.randint(0, 3)}]


def setup_needs(random, instance):
    for machine in _some(random, _machines(instance), chance=0.8):
        machine.setdefault("setup", 1)
        if random.random() < 0.5:
            machine["initialRecipe"] = "hot"
        machine["setupNeeds"] = [_need(random, instance, "crew")]
    _postpone(instance, 2)


def step_needs(random, instance):
    for step in _some(random, _steps(instance), chance=0.7):
        names = random.choice([["crew"], ["crew"], ["power"], ["crew", "power"]])
        step["needs"] = [_need(random, instance, name) for name in names]
    _postpone(instance, 2)


def tools(random, instance):
    for item in _some(random, _ordered_items(instance), chance=0.8):
        item["tools"] = []
        for name in random.choice([["mould"]] * 4 + [["mould", "mould"], ["mould", "crew"]]):
            tool = _need(random, instance, name)
            if random.random() < 0.5:
                steps = sorted(random.choices(range(len(item["route"])), k=2))
                tool["fromStep"], tool["toStep"] = steps
            item["tools"].append(tool)
    _postpone(instance, 3)


def progress(random, instance):
    routes = {item["id"]: item["route"] for item in instance["items"]}
    for order in _some(random, instance["orders"]):
        last, left = len(routes[order["item"]]), order["quantity"]
        order["progress"] = []
        while left and (not order["progress"] or random.random() < 0.4):
            step = last if random.random() < 0.15 else random.randint(1, max(1, last - 1))
            entry = {"step": step, "quantity": random.randint(1, left)}
            if random.random() < 0.6:
                entry["since"] = instance.get("now", 0) - random.randint(0, 2)
            order["progress"].append(entry)
            left -= entry["quantity"]


def waived_waits(random, instance):
    items = {item["id"]: item for item in instance["items"]}
    for order in _some(random, instance["orders"]):
        route = items[order["item"]]["route"]
        step = random.randrange(1, len(route)) if len(route) > 1 else 0
        route[step].setdefault("maxWait", route[step]["minWait"])
        order["waivedWaits"] = [step]


def margins(random, instance):
    if random.random() < 0.5:
        instance["margin"] = random.randint(1, 4)
    for order in _some(random, instance["orders"]):
        order["margin"] = random.randint(0 if "margin" in instance else 1, 6)
    if random.random() < 0.3:
        _weigh(instance, "shortfall", random.randint(1, 4))


def pauses(random, instance):
    for machine in _some(random, _machines(instance), chance=0.7):
        machine.pop("runsUnattended", None)
        first = random.randint(1, 6)
        starts = [first, first + random.randint(3, 5)][: random.randint(1, 2)]
        breaks = [{"start": start, "end": start + random.randint(1, 2)} for start in starts]
        machine |= {"pauses": True, "closed": [*machine.get("closed", []), *breaks]}
    _postpone(instance, 2)


def start_within(random, instance):
    for item in _some(random, _ordered_items(instance), chance=0.7):
        item["startWithin"] = random.randint(0, 5)
    for order in _some(random, instance["orders"], chance=0.8):
        order.setdefault("release", instance.get("now", 0) + random.randint(0, 2))


def lead_time(random, instance):
    if random.random() < 0.4:
        instance["objective"] = {k: v for k, v in _weights(instance) if k != "actualFlowTime"}
    _weigh(instance, "leadTime", random.randint(1, 4))


def inputs(random, instance):
    """Earlier orders feed later ones, so there is no cycle."""
    orders, routes = instance["orders"], {item["id"]: item["route"] for item in instance["items"]}
    if len(orders) == 1:
        orders.append({**deepcopy(orders[0]), "id": "assembly", "quantity": 1})
        orders[-1].pop("progress", None)
    for place in _some(random, range(1, len(orders)), chance=0.7):
        order = orders[place]
        for needed in _some(random, orders[:place]):
            step = random.randrange(len(routes[order["item"]]))
            link = {"order": needed["id"], "step": step, "minWait": random.choice([0, 0, 1, 2])}
            order.setdefault("inputs", []).append(link)
        order["due"] += 5
    for link in (link for order in orders for link in order.get("inputs", [])):
        if random.random() < 0.5:
            next(order for order in orders if order["id"] == link["order"]).pop("due", None)


def storage(random, instance):
    routes = (item["route"] for item in _ordered_items(instance))
    left = {step["stage"] for route in routes for step in route[:-1]}
    stages = [stage for stage in instance["stages"] if stage["id"] in left] or instance["stages"]
    for stage in _some(random, stages, chance=0.7):
        stage["storage"] = random.choice([0, 0, 1, 2])
    _postpone(instance, 2)


def batch_costs(random, instance):
    for machine in _some(random, _machines(instance), chance=0.7):
        machine["batchCost"] = random.randint(1, 9)
    _weigh(instance, "batchCost", random.randint(1, 3))


def tariffs(random, instance):
    for machine in _some(random, _machines(instance), chance=0.7):
        machine["power"], machine["idlePower"] = random.randint(0, 3), random.choice([0, 0, 1, 2])
    for _ in range(random.randint(0, 2)):
        start = random.randint(0, 9)
        hours = [{"start": start, "end": start + random.randint(1, 4)}]
        tariff = {"price": random.randint(1, 4), random.choice(["available", "closed"]): hours}
        instance.setdefault("tariffs", [{"price": random.randint(0, 1)}]).append(tariff)
    _weigh(instance, "energyCost", random.randint(1, 3))


SHOP_RULES = {
    rule.__name__: rule
    for rule in (
        returning_routes, step_sizes, load_limits, min_loads, time_per_part, keep_whole, alone,
        closed_time, setup_needs, step_needs, tools, progress, waived_waits, margins, pauses,
        start_within, lead_time, storage, batch_costs, tariffs, inputs,
    )
}  # fmt: skip


def _some(random, things, chance=0.5):
    """At least one."""
    return [thing for thing in things if random.random() < chance] or [random.choice(things)]


def _ordered_items(instance):
    ordered = {order["item"] for order in instance["orders"]}
    return [item for item in instance["items"] if item["id"] in ordered]


def _steps(instance):
    return [step for item in _ordered_items(instance) for step in item["route"]]


def _machines(instance):
    visited = {step["stage"] for step in _steps(instance)}
    return [m for stage in instance["stages"] if stage["id"] in visited for m in stage["machines"]]


def _largest(instance, step):
    stage = next(stage for stage in instance["stages"] if stage["id"] == step["stage"])
    return max(machine["capacity"] for machine in stage["machines"])


def _postpone(instance, ticks):
    for order in instance["orders"]:
        order["due"] += ticks


def _weights(instance):
    return instance.get("objective", {}).items()


def _weigh(instance, term, weight):
    instance.setdefault("objective", {"actualFlowTime": 1})[term] = weight


def _need(random, instance, name):
    """Adds the resource if it is new. The need is never more than there can be."""
    resources = instance.setdefault("resources", [])
    if not any(resource["id"] == name for resource in resources):
        supplies = [_supply(random) for _ in range(random.choice([1, 1, 2]))]
        resources.append({"id": name, "supplies": supplies})
    supplies = next(resource["supplies"] for resource in resources if resource["id"] == name)
    plenty = sum(supply["quantity"] for supply in supplies) > 1
    return {"resource": name} | ({"quantity": 2} if plenty and random.random() < 0.25 else {})


def _supply(random):
    leaves = random.randint(2, 8)
    returns = leaves + random.randint(1, 3)
    hours = [
        {"available": [{"start": 0, "end": leaves}, {"start": returns, "end": 30}]},
        {"closed": [{"start": leaves, "end": returns}]},
        {"weeklyShifts": [{"days": random.sample(DAYS, 6), "start": "00:00", "end": "24:00"}]},
    ]
    return {"quantity": random.choice([1, 1, 2, 3])} | random.choice([{}] * 3 + hours)
