"""Compare a heuristic Solve of the paper's first example with a health check, on a real server.

    python -m benchmarks.overhead

The calls alternate on one connection, so that the machine's mood affects both alike.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from batchline.v1.scheduler_service_pb2_grpc import SchedulerServiceStub
from tests.support.servers import running_server
from tests.support.workloads import PAPER_OPTIMUM, quick_request

TARGET = 5.0
WARM_UP_CALLS = 200


def seconds_for(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calls", type=int, default=2000, help="of each kind (default: 2000)")
    calls = parser.parse_args().calls
    question, request = health_pb2.HealthCheckRequest(), quick_request()
    with running_server() as server, grpc.insecure_channel(server.address) as channel:
        check, solve = (
            health_pb2_grpc.HealthStub(channel).Check,
            SchedulerServiceStub(channel).Solve,
        )
        if solve(request).metrics.objective != PAPER_OPTIMUM:
            sys.exit("The answer is wrong.")
        pairs = [
            (seconds_for(lambda: check(question)), seconds_for(lambda: solve(request)))
            for _ in range(WARM_UP_CALLS + calls)
        ]
    health, solving = map(statistics.median, zip(*pairs[WARM_UP_CALLS:], strict=True))
    print(f"health check  {1000 * health:.3f} ms (median of {calls})")
    print(f"Solve         {1000 * solving:.3f} ms")
    print(f"ratio         {solving / health:.2f} (target: at most {TARGET:g})")
    sys.exit(solving / health > TARGET)


if __name__ == "__main__":
    main()
