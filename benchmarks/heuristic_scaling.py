"""How the heuristic's time and memory grow with the size of the problem.

    python -m benchmarks.heuristic_scaling [FOLDER]

FOLDER holds pairs of plants named NAME-200.json and NAME-2000.json; without it, plants are
generated. Each solve runs in a fresh process. Exits 1 if a target is missed.
"""

import argparse
import json
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import psutil

from batchline.strict_json import parse_message
from batchline.v1 import scheduler_service_pb2 as service
from batchline_client.generating import Json
from batchline_client.generating.plants import generate_plant
from batchline_solver import api
from benchmarks.targets import report
from tests.support.builders import paper

MEGABYTE = 10**6


class Cost(NamedTuple):
    seconds: float  # of processor time, in `api.solve`
    peak: float  # the most megabytes that the process held
    growth: float  # how much of that came during the solve


def solve_here(instance: Json) -> Cost:
    api.solve(_request(paper()))  # so that loading the code is not counted
    request = _request(instance)
    resident, began = psutil.Process().memory_info().rss, time.process_time()
    response = api.solve(request)
    seconds = time.process_time() - began
    if not response.schedule.batches:
        raise SystemExit(f"no plan for {request.instance.name}")
    peak = peak_bytes()
    return Cost(seconds, peak / MEGABYTE, (peak - resident) / MEGABYTE)


def cost_of(instance: Json, repeats: int) -> Cost:
    """The quickest of several solves, since other work on the machine only ever adds time."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return min(pool.map(solve_here, [instance] * repeats))


def plant_pairs(folder: Path | None) -> Iterator[tuple[str, Json, Json]]:
    if folder is None:
        for seed in (1, 2):
            yield f"generated, seed {seed}", generate_plant(200, seed), generate_plant(2000, seed)
        return
    for path in sorted(folder.glob("*-200.json")):
        name = path.stem.removesuffix("-200")
        larger = path.with_stem(f"{name}-2000")
        yield name, json.loads(path.read_bytes()), json.loads(larger.read_bytes())


def plants_scale(name: str, small: Cost, large: Cost) -> bool:
    ratio = large.seconds / small.seconds
    return report(
        f"{name}: 200 orders {small.seconds:.2f} s, {small.peak:.0f} MB; 2,000 orders "
        f"{large.seconds:.2f} s (under 5), {large.peak:.0f} MB (under 500); "
        f"{ratio:.1f} times the time (at most 15)",
        large.seconds < 5 and large.peak < 500 and ratio <= 15,
    )


def paper_scales(repeats: int) -> bool:
    """The two sizes take turns, and the median pair counts: the machine's own speed drifts."""
    # Four machines run a batch for every 20 parts.
    sizes = [paper(quantity=20 * batches // 4, due=10**6) for batches in (10_000, 100_000)]
    pairs = [[cost_of(instance, 1) for instance in sizes] for _ in range(3 * repeats)]
    pairs.sort(key=lambda pair: pair[1].seconds / pair[0].seconds)
    small, large = pairs[len(pairs) // 2]
    time_ratio, memory_ratio = large.seconds / small.seconds, large.growth / small.growth
    return report(
        f"the paper's problem: 10,000 batches {small.seconds:.2f} s, {small.growth:.0f} MB more; "
        f"100,000 batches {large.seconds:.2f} s, {large.growth:.0f} MB more; "
        f"{time_ratio:.1f} times the time and {memory_ratio:.1f} times the memory (at most 12)",
        time_ratio <= 12 and memory_ratio <= 12,
    )


def _request(instance: Json) -> service.SolveRequest:
    request = {"instance": instance, "solver": "SOLVER_HEURISTIC"}
    return parse_message(request, service.SolveRequest())


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # in bytes on macOS
    # On Linux, getrusage would count the parent's peak too.
    return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure how the heuristic scales.")
    parser.add_argument("folder", type=Path, nargs="?", help="default: generated plants")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    met = [
        plants_scale(name, cost_of(small, options.repeats), cost_of(large, options.repeats))
        for name, small, large in plant_pairs(options.folder)
    ]
    if not met:
        parser.error(f"no file named NAME-200.json in {options.folder}")
    return 0 if all([*met, paper_scales(options.repeats)]) else 1


if __name__ == "__main__":
    sys.exit(main())
