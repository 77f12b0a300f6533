"""Time CP-SAT's proofs, with no starting plan, on each instance in a folder.

    python benchmarks/cpsat_proofs.py FOLDER --time-limit 10 --workers 2 --only 'table3-*'

Exits 1 unless every instance is proven optimal or infeasible within the limit.
"""

import argparse
import sys
import time
from pathlib import Path

from batchline.strict_json import parse_json
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import (
    SOLVER_CP_SAT,
    STATUS_INFEASIBLE,
    STATUS_OPTIMAL,
    SolveRequest,
    SolveResponse,
    Status,
)
from batchline_solver import api


def solve_cold(path: Path, time_limit: float, workers: int) -> SolveResponse:
    instance = parse_json(path.read_bytes(), Instance())
    request = SolveRequest(instance=instance, solver=SOLVER_CP_SAT, cold_start=True)
    request.budget.time_limit.FromNanoseconds(round(time_limit * 1e9))
    request.budget.workers = workers
    return api.solve(request, api.Call())


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="holds instances as protobuf JSON")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each instance")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", nargs="+", default=["*"], help="patterns of instance names")
    options = parser.parse_args()
    options.paths = sorted(
        {p for name in options.only for p in options.folder.glob(f"{name}.json")}
    )
    if not options.paths:
        parser.error(f"no matching .json files in {options.folder}")
    return options


def main() -> int:
    options = read_options()
    print(
        f"{'instance':24} {'status':10} {'objective':>12} {'bound':>12} {'solve s':>8} {'cpu s':>7}"
    )
    proven = 0
    for path in options.paths:
        began = time.process_time()
        answer = solve_cold(path, options.time_limit, options.workers)
        cpu_seconds = time.process_time() - began
        proven += answer.status in (STATUS_OPTIMAL, STATUS_INFEASIBLE)
        status = Status.Name(answer.status).removeprefix("STATUS_")
        objective = answer.metrics.objective if answer.HasField("metrics") else "-"
        print(
            f"{path.stem:24} {status:10} {objective:>12} {answer.lower_bound:>12} "
            f"{answer.solve_time.ToNanoseconds() / 1e9:8.2f} {cpu_seconds:7.2f}",
            flush=True,
        )
    print(f"{proven} of {len(options.paths)} proven. The first time includes loading OR-Tools.")
    return int(proven < len(options.paths))


if __name__ == "__main__":
    sys.exit(main())
