"""Hypothesis strategies for instances, as protobuf JSON, that are small enough for brute force."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from tests.support.builders import paper
from tests.support.shop_rules import DAYS, SHOP_RULES

# As the `rules` of a tiny instance: a few of SHOP_RULES, drawn anew each time.
MIXED = "mixed"
EACH_RULE_AND_MIXED = [*SHOP_RULES, MIXED]
TERMS = [
    "actualFlowTime",
    "tardiness",
    "lateOrders",
    "makespan",
    "machineTime",
    "setupTime",
    "setupCost",
]
RECIPES = ["hot", "warm"]
QUANTITIES = [[1], [2], [3], [1, 1], [2, 1], [2, 1], [2, 2], [1, 1, 1]]  # of each order
# Six hours to a tick, so that a few ticks span several shifts.
CLOCK = {"origin": "2027-03-08T00:00:00Z", "unit": "21600s"}


def examples(count):
    """Settings for a property test that repeats exactly, and does not mind a slow machine."""
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def paper_instances(draw):
    """One order on a line of single machines, due from just too early to comfortably late."""
    times = draw(st.lists(st.integers(1, 4), min_size=1, max_size=3))
    setups = [draw(st.integers(0, 3)) for _ in times]
    capacity = draw(st.integers(1, 3))
    quantity = draw(st.integers(1, min(5, 3 * capacity)))
    cycle = max(time + setup for time, setup in zip(times, setups, strict=True))
    just_enough = sum(times) + (quantity - 1) // capacity * cycle
    return paper(quantity, capacity, times, setups, just_enough + draw(st.integers(-1, 3)))


def tiny_instances(*rules):
    """Up to four parts on up to four machines, under a random mix of a flow shop's rules.

    Each of `rules` is a name in SHOP_RULES, or MIXED, and is added to every instance.
    """
    # Hypothesis's own draws favour the plainest choice, and would seldom combine several rules.
    return st.randoms(use_true_random=True).map(lambda random: tiny_instance(random, *rules))


def tiny_instance(random, *rules, quantities=QUANTITIES):
    """One of `tiny_instances`, from a `random.Random`."""
    shape = random.choice([[1], [2], [1, 1], [1, 1], [2, 1], [1, 2], [2, 2], [1, 1, 1]])
    stages = [_stage(random, number, size) for number, size in enumerate(shape, 1)]
    items = [_item(random, name, stages) for name in "AB"[: random.randint(1, 2)]]
    quantities = random.choice(quantities)
    orders = [_order(random, n, quantity, items) for n, quantity in enumerate(quantities, 1)]
    instance = {"stages": stages, "items": items, "orders": orders}
    if random.random() < 0.4:
        terms = random.sample(TERMS, random.randint(1, 3))
        instance["objective"] = {term: random.randint(1, 5) for term in terms}
    if random.random() < 0.3:
        instance["now"] = random.randint(-2, 4)
    if MIXED in rules:
        rules += tuple(random.sample(list(SHOP_RULES), random.randint(2, 6)))
    for name in sorted(set(rules) - {MIXED}, key=list(SHOP_RULES).index):
        SHOP_RULES[name](random, instance)
    machines = [machine for stage in stages for machine in stage["machines"]]
    supplies = [supply for each in instance.get("resources", []) for supply in each["supplies"]]
    if any("weeklyShifts" in owner for owner in machines + supplies):
        instance["clock"] = CLOCK
    if random.random() < 0.3:
        instance["fixedBatches"] = _fixed_batches(random, instance)
    return instance


def alike_instance(random, *rules, scale=1):
    """A tiny instance with more parts, in which most of them are alike and dates are firm.

    With a `scale` above 1 it has so many times the parts, and is beyond brute force.
    """
    choices = [[4], [5], [2, 2], [3, 2], [1, 3], [2, 1, 2], [1, 2, 1], [1, 1, 1, 1]]
    quantities = [[scale * parts for parts in choice] for choice in choices]
    instance = tiny_instance(random, *rules, quantities=quantities)
    for step in (step for item in instance["items"] for step in item["route"]):
        for field in "maxWait", "machineDurations":
            if random.random() < 0.6:
                step.pop(field, None)
    if len(instance["items"]) > 1 and random.random() < 0.7:
        for item, recipe in zip(instance["items"], RECIPES, strict=True):
            for step in item["route"]:
                step["recipe"] = recipe
    for order in dated(instance):
        order["due"] += random.randint(0, 6 * scale)
        order["allowLate"] &= random.random() < 0.4
    return instance


def dated(instance):
    """The orders that have a due date of their own."""
    return [order for order in instance["orders"] if "due" in order]


def _sometimes(random, **fields):
    """Each field, given as its chance and its value, or nothing."""
    return {name: value for name, (chance, value) in fields.items() if random.random() < chance}


def _stage(random, number, size):
    machines = [_machine(random, f"m{number}{letter}") for letter in "ab"[:size]]
    changeovers = [
        {
            "fromRecipe": before,
            "toRecipe": after,
            "duration": random.randint(0, 3),
            "cost": random.randint(0, 4),
        }
        for before in RECIPES
        for after in RECIPES
        if random.random() < 0.6
    ]
    stage = {"id": f"s{number}", "machines": machines}
    return stage | _sometimes(random, changeovers=(0.35, changeovers))


def _machine(random, name):
    closes, down = random.randint(2, 8), random.randint(0, 10)
    available = [
        {"start": random.randint(0, 2), "end": closes},
        {"start": closes + random.randint(0, 3), "end": random.randint(12, 30)},
    ]
    start, end = random.choice([("06:00", "24:00"), ("18:00", "12:00"), ("00:00", "24:00")])
    shift = {"days": random.sample(DAYS, 6), "start": start, "end": end}
    return {"id": name, "capacity": random.choice([1, 2, 2, 3, 4])} | _sometimes(
        random,
        setup=(0.5, random.randint(1, 2)),
        initialRecipe=(0.2, random.choice(RECIPES)),
        available=(0.2, available),
        weeklyShifts=(0.08, [shift]),
        downtime=(0.2, [{"start": down, "end": down + random.randint(0, 2)}]),
        runsUnattended=(0.3, True),
    )


def _item(random, name, stages):
    visited = [stage for stage in stages if random.random() < 0.85] or stages
    item = {"id": name, "route": [_step(random, stage) for stage in visited]}
    return item | _sometimes(random, size=(0.15, 2), holdingCost=(0.3, random.randint(0, 3)))


def _step(random, stage):
    machines = [machine["id"] for machine in stage["machines"]]
    duration, min_wait = random.randint(1, 3), random.choice([0, 0, 0, 1, 2])
    return {"stage": stage["id"], "duration": duration, "minWait": min_wait} | _sometimes(
        random,
        recipe=(0.8, random.choice(RECIPES)),
        maxDuration=(0.2, duration + random.randint(0, 1)),
        machines=(0.15, [random.choice(machines)]),
        machineDurations=(0.2, {random.choice(machines): random.randint(1, 4)}),
        maxWait=(0.3, min_wait + random.randint(0, 2)),
    )


def _order(random, number, quantity, items):
    item, late = random.choice(items), random.random() < 0.3
    route_time = sum(step["duration"] + step["minWait"] for step in item["route"])
    due = route_time + (random.randint(-2, 4) if late else random.randint(1, 10))
    order = {"id": f"o{number}", "item": item["id"], "quantity": quantity, "due": due}
    return (order | {"allowLate": late}) | _sometimes(
        random, release=(0.25, random.randint(-2, 4)), priority=(0.3, random.randint(0, 3))
    )


def _fixed_batches(random, instance):
    """Some parts of one order, at some of their steps, with any length and any wait."""
    order = random.choice(instance["orders"])
    item = next(item for item in instance["items"] if item["id"] == order["item"])
    machines = {stage["id"]: stage["machines"] for stage in instance["stages"]}
    batches, quantity, start = [], random.randint(1, order["quantity"]), random.randint(-2, 3)
    for number, step in enumerate(item["route"]):
        end = start + random.choice([max(1, step["duration"]), random.randint(1, 3)])
        past = sum(each["quantity"] for each in order.get("progress", []) if each["step"] > number)
        parts = min(quantity, order["quantity"] - past)
        if random.random() < (0.4 if number else 0.8) and parts:
            machine = random.choice(machines[step["stage"]])["id"]
            lot = {"order": order["id"], "step": number, "quantity": parts}
            batches.append({"machine": machine, "start": start, "end": end, "lots": [lot]})
        start = end + random.randint(0, 3)
    return batches
