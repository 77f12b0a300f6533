"""Solve with the heuristic where reading and checking are most of the work.

    python -m benchmarks.large_inputs

Target: each gets a plan within its time limit. The exit status is 1 if one does not.
"""

import sys
import time

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_solver import api

STAGES = 3


def line(items: int) -> Instance:
    """Twenty orders on a line of single machines, which take 10 ticks for each step."""
    plant = Instance()
    for stage in range(STAGES):
        plant.stages.add(id=f"s{stage}").machines.add(id=f"m{stage}", capacity=5, setup=1)
    for number in range(items):
        item = plant.items.add(id=f"i{number}")
        for stage in plant.stages:
            item.route.add(stage=stage.id, duration=10)
    for number in range(20):
        item_id = plant.items[number % items].id
        plant.orders.add(id=f"o{number}", item=item_id, quantity=8, due=1000 * (number + 1))
    return plant


def among_fixed_batches(batches: int, orders: int) -> Instance:
    plant, runs = line(1), batches // STAGES
    for number in range(orders):
        plant.orders.add(id=f"f{number}", item="i0", quantity=runs // orders, due=30 * (runs + 1))
    for run in range(runs):
        for step in range(STAGES):
            start = 30 * run + 10 * step
            batch = plant.fixed_batches.add(machine=f"m{step}", start=start, end=start + 10)
            batch.lots.add(order=f"f{run % orders}", step=step, quantity=1)
    for stage in plant.stages:
        stage.machines[0].setup = 0
    return plant


def with_all_changeovers(recipes: int) -> Instance:
    plant = line(recipes)
    for before in range(recipes):
        for after in range(recipes):
            plant.stages[0].changeovers.add(
                from_recipe=f"i{before}", to_recipe=f"i{after}", duration=(before + 3 * after) % 7
            )
    return plant


def is_in_time(name: str, plant: Instance, seconds: int) -> bool:
    request = pb.SolveRequest(instance=plant, solver=pb.SOLVER_HEURISTIC)
    request.budget.time_limit.FromSeconds(seconds)
    began = time.monotonic()
    answer = api.solve(request)
    took = time.monotonic() - began
    print(f"{name:42} {pb.Status.Name(answer.status):16} {took:.2f} s of {seconds}", flush=True)
    return answer.HasField("schedule") and took <= seconds


def main() -> None:
    results = [
        is_in_time("90,000 fixed batches of 10 orders", among_fixed_batches(90_000, 10), 3),
        is_in_time("90,000 fixed batches of 30,000 orders", among_fixed_batches(90_000, 30_000), 3),
        is_in_time("all changeovers of 400 recipes", with_all_changeovers(400), 1),
    ]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
