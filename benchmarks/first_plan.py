"""How soon `auto` streams its first plan for very large instances, and how that grows.

    python -m benchmarks.first_plan

Each solve runs in a fresh process, until its first plan. Exits 1 if a target is missed. On a busy
machine, go by the processor time.
"""

import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

from batchline.strict_json import parse_message
from batchline.v1 import scheduler_service_pb2 as service
from batchline_client.generating import Json
from batchline_client.generating.plants import generate_plant
from batchline_solver import api
from benchmarks.heuristic_scaling import MEGABYTE, peak_bytes
from benchmarks.targets import report

MOST_SECONDS = 5
MOST_GROWTH = 12
PATIENCE = "60s"  # so that a miss has a figure too


class FirstPlan(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float  # the most that the process had held by then


def long_line(orders: int, stages: int) -> Json:
    chance = random.Random(1)
    routes = (
        [{"stage": f"s{stage}", "duration": chance.randint(1, 99)} for stage in range(stages)]
        for _ in range(orders)
    )
    return {
        "stages": [
            {"id": f"s{n}", "machines": [{"id": f"m{n}", "capacity": 1}]} for n in range(stages)
        ],
        "items": [{"id": f"p{n}", "route": route} for n, route in enumerate(routes)],
        "orders": [
            {"id": f"o{n}", "item": f"p{n}", "quantity": 1, "due": 10**6} for n in range(orders)
        ],
    }


def measure_here(instance: Json) -> FirstPlan:
    asked = {"instance": instance, "budget": {"timeLimit": PATIENCE}}
    request, firsts = parse_message(asked, service.SolveRequest()), []
    began, worked = time.monotonic(), time.process_time()

    def note(_: service.SolveResponse) -> None:
        seconds = time.monotonic() - began, time.process_time() - worked
        firsts.append(FirstPlan(*seconds, peak_bytes() / MEGABYTE))

    api.solve(request, api.Call(cancelled=lambda: bool(firsts)), note)
    if not firsts:
        raise SystemExit(f"no plan within {PATIENCE}")
    return firsts[0]


def measure(instance: Json) -> FirstPlan:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure_here, instance).result()


def main() -> int:
    firsts = {
        "2,000 orders": measure(generate_plant(2000, seed=1)),
        "20,000 orders": measure(generate_plant(20_000, seed=1)),
        "800 orders on 60 stages": measure(long_line(800, 60)),
    }
    met = [
        report(
            f"{name}: {seconds:.2f} s (under {MOST_SECONDS}), "
            f"{worked:.2f} s of processor time, {size:.0f} MB",
            seconds < MOST_SECONDS,
        )
        for name, (seconds, worked, size) in firsts.items()
    ]
    small, large, _ = firsts.values()
    growth = large.seconds / small.seconds, large.megabytes / small.megabytes
    line = "ten times the orders: {:.1f} times the time, {:.1f} times the memory".format(*growth)
    met.append(report(f"{line} (at most {MOST_GROWTH})", max(growth) <= MOST_GROWTH))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
