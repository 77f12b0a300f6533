"""Prints a digest of each solver's plan for each instance, to show that a change moved no plan.

    python -m benchmarks.plan_digests CASES/*.json > before.txt

Run it on both checkouts, and compare the outputs. It uses a seed, one worker and a work limit.
"""

import argparse
import hashlib
from pathlib import Path

from google.protobuf.json_format import Parse

from batchline.v1 import scheduler_service_pb2 as service
from batchline.v1.instance_pb2 import Instance
from batchline_solver import api

SOLVERS = ("HEURISTIC", "SEARCH", "CP_SAT", "AUTO")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", nargs="+", type=Path)
    parser.add_argument("--work-limit", type=float, default=0.1)
    options = parser.parse_args()
    api.warm_up()
    budget = service.Budget(workers=1, seed=1, work_limit=options.work_limit)
    for path in options.instances:
        instance = Parse(path.read_text(encoding="utf-8"), Instance())
        for solver in SOLVERS:
            request = service.SolveRequest(
                instance=instance, solver=f"SOLVER_{solver}", budget=budget
            )
            answer = api.solve(request)
            digest = hashlib.sha256(answer.schedule.SerializeToString(deterministic=True))
            figures = service.Status.Name(answer.status), answer.metrics.objective
            print(path.stem, solver, *figures, answer.lower_bound, digest.hexdigest()[:12])


if __name__ == "__main__":
    main()
