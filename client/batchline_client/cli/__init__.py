"""The `batchline` command."""

import argparse
import sys
from pathlib import Path

from google.protobuf.json_format import MessageToJson

from batchline.field_errors import InvalidInputError
from batchline.v1.scheduler_service_pb2 import Budget, SolveRequest
from batchline_client import files


def main() -> None:
    parser = argparse.ArgumentParser(prog="batchline")
    solve = parser.add_subparsers(required=True).add_parser("solve")
    solve.add_argument("file", type=Path)
    solve.add_argument("--json", action="store_true", required=True)
    solve.add_argument(
        "--solver", choices=["auto", "heuristic", "cp-sat", "search"], default="auto"
    )
    solve.add_argument("--time-limit", type=float)
    solve.add_argument("--workers", type=int, default=0)
    solve.add_argument("--seed", type=int, default=0)
    solve.add_argument("--cold-start", action="store_true")
    args = parser.parse_args()

    from batchline_solver import api

    budget = Budget(workers=args.workers, seed=args.seed)
    if args.time_limit is not None:
        budget.time_limit.FromNanoseconds(round(args.time_limit * 1e9))
    try:
        request = SolveRequest(
            instance=files.read_instance(args.file),
            solver="SOLVER_" + args.solver.upper().replace("-", "_"),
            budget=budget,
            cold_start=args.cold_start,
        )
        answer = api.solve(request, api.Call(announce=lambda text: print(text, file=sys.stderr)))
    except InvalidInputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    print(MessageToJson(answer))
    sys.exit(0 if answer.HasField("schedule") else 1)
