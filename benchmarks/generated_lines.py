"""Write generated lines like the paper's, with several items, due dates and unlike capacities.

    python benchmarks/generated_lines.py FOLDER --orders 5 8 12 20 --rule shifts

Each has four machines for 10 to 20 parts, three items, and orders of 4 to 20 parts. About three
orders share each due date, and the dates lie 110 ticks apart, so that their work often collides.
"""

import argparse
import json
from pathlib import Path
from random import Random

ITEMS = "ABC"


def line(orders: int, seed: int) -> dict:
    random = Random(f"{orders} {seed}")
    stages = [
        {
            "id": f"s{k}",
            "machines": [
                {"id": f"m{k}", "capacity": random.randint(10, 20), "setup": random.randint(1, 4)}
            ],
        }
        for k in range(1, 5)
    ]
    items = [
        {
            "id": name,
            "route": [{"stage": s["id"], "duration": random.randint(5, 30)} for s in stages],
        }
        for name in ITEMS
    ]
    book = [
        {
            "id": f"o{number}",
            "item": random.choice(ITEMS),
            "quantity": random.randint(4, 20),
            "due": 100 * orders + 500 + 110 * random.randrange(-(-orders // 3)),
        }
        for number in range(1, orders + 1)
    ]
    return {
        "name": f"generated line {orders}-{seed}",
        "stages": stages,
        "items": items,
        "orders": book,
    }


def second_machine(instance: dict) -> None:
    machines = instance["stages"][1]["machines"]
    machines.append(machines[0] | {"id": "second"})


def faster_machine(instance: dict) -> None:
    second_machine(instance)
    for step in (item["route"][1] for item in instance["items"]):
        step["machineDurations"] = {"second": 2 * step["duration"] // 3}


def shifts(instance: dict) -> None:
    last = max(order["due"] for order in instance["orders"])
    for stage in instance["stages"]:
        stage["machines"][0]["available"] = [
            {"start": t, "end": t + 80} for t in range(0, last, 120)
        ]


def changeovers(instance: dict) -> None:
    for stage in instance["stages"]:
        stage["changeovers"] = [
            {"fromRecipe": a, "toRecipe": b, "duration": 6 + (i + 2 * j) % 4}
            for i, a in enumerate(ITEMS)
            for j, b in enumerate(ITEMS)
            if a != b
        ]


def wait_limit(instance: dict) -> None:
    for item in instance["items"]:
        item["route"][2]["maxWait"] = 15


def shared_recipe(instance: dict) -> None:
    for item in instance["items"]:
        item["route"][1]["recipe"] = "wash"


RULES = {
    rule.__name__.replace("_", "-"): rule
    for rule in (second_machine, faster_machine, shifts, changeovers, wait_limit, shared_recipe)
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--orders", type=int, nargs="+", default=[3, 5, 8, 12, 20])
    parser.add_argument("--seeds", type=int, default=5, help="lines of each size")
    parser.add_argument("--rule", choices=RULES, help="add this to every line")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for orders in options.orders:
        for seed in range(1, options.seeds + 1):
            instance = line(orders, seed)
            if options.rule:
                RULES[options.rule](instance)
            (options.folder / f"line-{orders:02}-{seed}.json").write_text(json.dumps(instance))


if __name__ == "__main__":
    main()
