"""Promise a date for one more order, and count the batches of the plan in force that change.

    python -m benchmarks.calm_promises PLANT.json [PLANT.json ...] [--orders 2] [--frozen 480]

The plan in force is the heuristic's, with every order allowed to be late. Each new order is a copy
of one of the plant's. Dates are in ticks. Target: at the median, at most 10% of the batches change.
"""

import argparse
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from random import Random

import batchline_files as files
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.schedule_pb2 import Schedule
from batchline_solver import api

TARGET = 0.1


def places(plan: Schedule) -> set[tuple[object, ...]]:
    return {
        (b.machine, b.start, frozenset((lot.order, lot.step, lot.quantity) for lot in b.lots))
        for b in plan.batches
    }


def shares_changed(path: Path, options: argparse.Namespace) -> Iterator[float]:
    plant, rng = files.read_instance(path), Random(0)
    for order in plant.orders:
        order.allow_late = True
    plan = api.solve(pb.SolveRequest(instance=plant, solver=pb.SOLVER_HEURISTIC)).schedule
    request = pb.PromiseRequest(instance=plant, current_plan=plan, frozen_period=options.frozen)
    request.budget.workers = 1
    request.budget.time_limit.FromMilliseconds(round(1000 * options.time_limit))
    for model in rng.sample(list(plant.orders), options.orders):
        request.order.id, request.order.item = "new", model.item
        request.order.quantity = model.quantity
        answer = api.promise(request)
        if not answer.HasField("due"):
            sys.exit(f"No date for {path.stem}: {answer.plan.diagnosis}")
        changed = len(places(plan) - places(answer.plan.schedule))
        print(
            f"{path.stem:16} date {answer.due:6}  bound {answer.due_lower_bound:6}  "
            f"changed {changed:4} of {len(plan.batches):4}  "
            f"{answer.plan.solve_time.ToMilliseconds() / 1000:4.1f} s",
            flush=True,
        )
        yield changed / len(plan.batches)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="+", type=Path)
    parser.add_argument("--orders", type=int, default=2, help="new orders for each plant")
    parser.add_argument("--frozen", type=int, default=0, help="the frozen period, in ticks")
    parser.add_argument("--time-limit", type=float, default=5)
    options = parser.parse_args()
    api.warm_up()
    median = statistics.median(s for path in options.plants for s in shares_changed(path, options))
    print(f"Changed at the median: {median:.1%}")
    sys.exit(median > TARGET)


if __name__ == "__main__":
    main()
