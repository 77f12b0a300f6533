"""Short ways to write instances in tests, as protobuf JSON."""

import copy
import re

from google.protobuf.json_format import ParseDict

from batchline.v1.instance_pb2 import Instance
from batchline_solver.messages import read_problem


def instance_from(data):
    return ParseDict(data, Instance())


def problem_from(data):
    return read_problem(instance_from(data))


def changed(instance, changes):
    """A copy with the values at these paths replaced, or removed if None."""
    instance = copy.deepcopy(instance)
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in re.findall(r"\w+", path))
        target = instance
        for key in parents:
            target = target[key]
        if value is None:
            del target[last]
        else:
            target[last] = value
    return instance


def paper(quantity=70, capacity=20, times=(20, 10, 15, 5), setups=1, due=200):
    """An instance of the paper's kind; by default its first example, whose optimum is 5390.

    `setups` is one number for all machines, or one for each.
    """
    if isinstance(setups, int):
        setups = [setups] * len(times)
    return {
        "stages": [
            {"id": f"s{k}", "machines": [{"id": f"BPM{k}", "capacity": capacity, "setup": setup}]}
            for k, setup in enumerate(setups, 1)
        ],
        "items": [
            {
                "id": "part",
                "route": [{"stage": f"s{k}", "duration": time} for k, time in enumerate(times, 1)],
            }
        ],
        "orders": [{"id": "order", "item": "part", "quantity": quantity, "due": due}],
    }


def machine(name="oven", capacity=2, **fields):
    return {"id": name, "capacity": capacity, **fields}


def step(duration, stage="s1", **fields):
    return {"stage": stage, "duration": duration, **fields}


def item(name, *route, **fields):
    return {"id": name, "route": list(route), **fields}


def order(name, item, quantity=1, due=20, **fields):
    """With `due=None` the order has no tick for its due date."""
    dates = {} if due is None else {"due": due}
    return {"id": name, "item": item, "quantity": quantity, **dates, **fields}


def batch(machine, start, end, *lots):
    """Each lot is (order, step, quantity)."""
    keys = ("order", "step", "quantity")
    lots = [dict(zip(keys, lot, strict=True)) for lot in lots]
    return {"machine": machine, "start": start, "end": end, "lots": lots}


def windows(*pairs):
    return [{"start": start, "end": end} for start, end in pairs]


def resource(name, quantity=1, **hours):
    """With one supply."""
    return {"id": name, "supplies": [{"quantity": quantity, **hours}]}


def shop(stages, items, orders, changeovers=(), **fields):
    """`stages` holds a list of machines for each of s1, s2 and so on. Changeovers are for s1."""
    stages = [{"id": f"s{k}", "machines": machines} for k, machines in enumerate(stages, 1)]
    if changeovers:
        keys = ("fromRecipe", "toRecipe", "duration", "cost")
        stages[0]["changeovers"] = [dict(zip(keys, row, strict=True)) for row in changeovers]
    return {"stages": stages, "items": items, "orders": orders, **fields}


CURE = step(10, "cure")


def cure_shop(orders, stages=None, routes=None, size=1, changeovers=(), **fields):
    """By default one oven for one part at a time, and the item "part", which takes CURE in it.

    `stages` maps ids to machines, and `routes` maps items to steps.
    """
    stages = [
        {"id": name, "machines": machines, "changeovers": list(changeovers)}
        for name, machines in (stages or {"cure": [machine(capacity=1)]}).items()
    ]
    items = [item(name, *route, size=size) for name, route in (routes or {"part": [CURE]}).items()]
    return {"stages": stages, "items": items, "orders": orders, **fields}


def unlike_line(capacities, quantities, dues, **fields):
    """Five orders of two items on four machines. `fields` are given to every order."""
    times = {"B": (27, 28, 11, 17), "C": (17, 6, 17, 28)}
    setups = zip(capacities, (1, 1, 2, 2), strict=True)
    orders = zip("CCCBB", quantities, dues, strict=True)
    return shop(
        [[machine(f"BPM{k}", room, setup=setup)] for k, (room, setup) in enumerate(setups, 1)],
        [item(n, *(step(t, f"s{k}") for k, t in enumerate(ts, 1))) for n, ts in times.items()],
        [order(f"o{k}", *what, **fields) for k, what in enumerate(orders, 1)],
    )


# The heuristic finds the optimum, 777, but only CP-SAT proves it.
TIED_LINE = unlike_line((6, 4, 3, 5), (3, 1, 2, 2, 1), (400, 530, 400, 530, 400))
# Some orders must be late, and the plans that are least late have the highest flow time.
LATE_LINE = unlike_line(
    (20, 12, 10, 16), (20, 17, 11, 8, 20), (100, 230, 100, 230, 100), allowLate=True
)
