"""Load a real server on loopback: many small calls, large solves, and cancellations.

    python -m benchmarks.load [PLANT.json ...]

Without a file, the large instance is a generated plant of 2,000 orders. The exit status is 1 if a
target is missed.
"""

import argparse
import asyncio
import itertools
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import timedelta
from pathlib import Path

import grpc
import psutil

from batchline.strict_json import parse_json
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2_grpc import SchedulerServiceStub
from batchline_client.generating.plants import generate_plant
from benchmarks.targets import report
from tests.support.builders import instance_from
from tests.support.calls import GrpcDoor, HttpDoor
from tests.support.servers import Server, running_server, wait_for
from tests.support.workloads import PAPER_OPTIMUM, quick_request

SOLVER_PROCESSES = 2
SOLVERS = {"auto": pb.SOLVER_AUTO, "search": pb.SOLVER_SEARCH, "cp-sat": pb.SOLVER_CP_SAT}
LONG = 600.0  # seconds; such a solve is cancelled when it has served its purpose
# The targets.
MEMORY_GROWTH = 1.05
OVERRUN_SECONDS = 1.0
CANCEL_SECONDS = 1.0


def large_request(instance: Instance, solver: str, seconds: float) -> pb.SolveRequest:
    budget = pb.Budget(time_limit=timedelta(seconds=seconds))
    return pb.SolveRequest(instance=instance, solver=SOLVERS[solver], budget=budget)


def workers(server: Server, state: str) -> float:
    return HttpDoor(server).metric(f"batchline_workers_{state}", pool="solver")


def wait_until_idle(server: Server) -> None:
    wait_for(lambda: workers(server, "idle") == SOLVER_PROCESSES, "idle solver processes")


@contextmanager
def solving(server: Server, request: pb.SolveRequest) -> Iterator[None]:
    """Holds a solve open from its first plan on, and then cancels it."""
    with closing(GrpcDoor(server).responses("StreamSolve", timeout=LONG, request=request)) as rest:
        next(rest)
        yield


async def call_many(address: str, calls: int, clients: int) -> list[float]:
    """The seconds that each call with a right answer took. Each client has its own connection."""
    request, tickets, latencies = quick_request(), iter(range(calls)), []

    async def client() -> None:
        options = [("grpc.use_local_subchannel_pool", 1)]
        async with grpc.aio.insecure_channel(address, options) as channel:
            solve = SchedulerServiceStub(channel).Solve
            for _ in tickets:
                began = time.perf_counter()
                with suppress(grpc.RpcError):
                    if (await solve(request, timeout=30)).metrics.objective == PAPER_OPTIMUM:
                        latencies.append(time.perf_counter() - began)

    await asyncio.gather(*(client() for _ in range(clients)))
    return latencies


def resident_mib(server: Server) -> float:
    """Of the processes that small calls pass through."""
    processes = [psutil.Process(server.process.pid), *server.solver_processes("quick")]
    return sum(process.memory_info().rss for process in processes) / 2**20


def small_calls(server: Server, label: str, calls: int, clients: int) -> bool:
    asyncio.run(call_many(server.address, calls // 10, clients))  # buffers reach their size
    before, began = resident_mib(server), time.perf_counter()
    latencies = asyncio.run(call_many(server.address, calls, clients))
    seconds, after = time.perf_counter() - began, resident_mib(server)
    percentiles, failures = statistics.quantiles(latencies, n=100), calls - len(latencies)
    return report(
        f"{calls} small calls from {clients} clients, {label}: {calls / seconds:.0f} a second, "
        f"p50 {1000 * percentiles[49]:.1f} ms, p99 {1000 * percentiles[98]:.1f} ms, "
        f"{failures} failures, memory {before:.0f} -> {after:.0f} MiB",
        met=not failures and after <= MEMORY_GROWTH * before,
    )


def small_calls_beside(server: Server, instance: Instance, calls: int, clients: int) -> bool:
    with ExitStack() as solves:
        for _ in range(SOLVER_PROCESSES):
            solves.enter_context(solving(server, large_request(instance, "auto", LONG)))
        met = small_calls(server, f"beside {SOLVER_PROCESSES} long solves", calls, clients)
        if workers(server, "busy") < SOLVER_PROCESSES:
            return report("the long solves ended too soon to count; give a harder plant", met=False)
        return met


def time_limit_kept(server: Server, instance: Instance, solver: str, limit: float) -> bool:
    wait_until_idle(server)
    request, began = large_request(instance, solver, limit), time.perf_counter()
    answer = GrpcDoor(server).call("Solve", request, timeout=LONG)
    seconds = time.perf_counter() - began
    return report(
        f"{solver}, {len(instance.orders)} orders, limit {limit:g} s: {seconds:.2f} s, "
        f"{pb.Status.Name(answer.status)}, {pb.StopReason.Name(answer.stop_reason)}",
        met=answer.HasField("schedule") and seconds <= limit + OVERRUN_SECONDS,
    )


def cancel_frees_worker(server: Server, instance: Instance, solver: str) -> bool:
    wait_until_idle(server)
    with solving(server, large_request(instance, solver, LONG)):
        time.sleep(2)  # well into the method itself
        began = time.perf_counter()
    wait_for(lambda: not workers(server, "busy"))
    freed = time.perf_counter() - began
    wait_until_idle(server)  # later than that only if the process had to be replaced
    ready = time.perf_counter() - began
    line = f"{solver}, cancelled: work stopped in {freed:.2f} s, worker ready in {ready:.2f} s"
    return report(line, met=ready <= CANCEL_SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plants", nargs="*", type=Path, help="large instances, as JSON")
    parser.add_argument("--calls", type=int, default=10_000)
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS")
    options = parser.parse_args()
    plants = [parse_json(path.read_bytes(), Instance()) for path in options.plants]
    plants = plants or [instance_from(generate_plant(2000))]
    with running_server("--solver-processes", SOLVER_PROCESSES, lean=False) as server:
        wait_for(lambda: server.events("search ready"), "the search to be compiled", LONG)
        wait_until_idle(server)
        met = [
            small_calls(server, "alone", options.calls, options.clients),
            small_calls_beside(server, plants[0], options.calls, options.clients),
        ]
        for plant, solver in itertools.product(plants, SOLVERS):
            met.append(time_limit_kept(server, plant, solver, options.time_limit))
            met.append(cancel_frees_worker(server, plant, solver))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
