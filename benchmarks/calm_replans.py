"""Replan plants a third of the way through their plan: with no news, and with one rush order.

    python -m benchmarks.calm_replans PLANT.json [PLANT.json ...] [--solver heuristic] [--orders 5]

A rush order is a copy of one of the plant's, due within a day of the earliest date that its route
allows in an empty plant. The free replan solves the same instance with no regard for the old plan.
Targets: no news moves nothing; a rush order changes at most 10% of the waiting batches at the
median, and leaves no more orders late than the free replan does.
"""

import argparse
import statistics
import sys
from datetime import timedelta
from pathlib import Path
from random import Random

import batchline_files as files
from batchline.ticks import Timeline
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.replan_pb2 import Update
from batchline_client import requests
from batchline_solver import api

TARGET = 0.1


def solve(instance: Instance, options: argparse.Namespace, **more: object) -> pb.SolveResponse:
    settings = {"solver": options.solver, "time_limit": options.time_limit, "workers": 1} | more
    answer = api.solve(requests.solve_request(instance, **settings))  # type: ignore[arg-type]
    if not answer.HasField("schedule"):
        sys.exit(f"No plan for {instance.name}: {answer.diagnosis}")
    return answer


def rush_order(plant: Instance, now: int, rng: Random) -> Order:
    model, empty = rng.choice(plant.orders), Instance()
    order = Order(id="rush", item=model.item, quantity=model.quantity, due=now, allow_late=True)
    empty.CopyFrom(plant)
    empty.ClearField("orders")
    empty.ClearField("fixed_batches")
    empty.now = now
    empty.orders.append(order)
    alone = api.solve(pb.SolveRequest(instance=empty, solver=pb.SOLVER_HEURISTIC))
    day = timedelta(days=1) // Timeline.of(plant).unit
    order.due = alone.orders[0].completion + rng.randrange(day)
    return order


def late(answer: pb.SolveResponse) -> int:
    return sum(order.lateness > 0 for order in answer.orders)


def measure(path: Path, options: argparse.Namespace) -> tuple[list[float], bool]:
    """The share changed by each rush order, and whether the other targets are met."""
    plant = files.read_instance(path)
    for order in plant.orders:
        order.allow_late = True
    plan = solve(plant, options).schedule
    began, rng = plan.basis.now, Random(path.stem)
    update = Update(plan=plan, now=began + (max(b.end for b in plan.batches) - began) // 3)
    quiet = solve(plant, options, update=update).revision
    shares, lates = [], []
    for _ in range(options.orders):
        plant.orders.append(rush_order(plant, update.now, rng))
        calm = solve(plant, options, update=update)
        revision = calm.revision
        shares.append(1 - revision.unchanged_batches / revision.waiting_batches)
        lates.append((late(calm), late(solve(calm.instance, options))))
        del plant.orders[-1]
    cells = [
        *(path.stem, quiet.waiting_batches, len(quiet.moves)),
        *(f"{statistics.median(shares):.1%}", f"{max(shares):.1%}"),
        *(sum(side) for side in zip(*lates, strict=True)),
    ]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return shares, not quiet.moves and all(ours <= free for ours, free in lates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plants", type=Path, nargs="+", metavar="PLANT")
    parser.add_argument("--solver", choices=requests.SOLVERS, default="heuristic")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds (default: 60)")
    parser.add_argument("--orders", type=int, default=5, help="rush orders to try (default: 5)")
    options = parser.parse_args()
    print("| plant | waiting | moved by no news | rush: median | most | late | late if free |")
    print("| --- " * 7 + "|")
    results = [measure(path, options) for path in options.plants]
    median = statistics.median(share for shares, _ in results for share in shares)
    is_met = median <= TARGET and all(is_fine for _, is_fine in results)
    print(f"\nMedian changed: {median:.1%}. The targets are {'met' if is_met else 'MISSED'}.")
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
