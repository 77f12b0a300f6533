"""The batches that each recipe needs at the least, and how long they must last."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest
from math import lcm
from typing import NamedTuple

from batchline_solver.bounds.pools import Pool, Workload
from batchline_solver.bounds.step_timing import NEVER


class BatchDemand(NamedTuple):
    """The least that one recipe asks of a pool."""

    recipe: int
    workloads: list[Workload]
    batches: int
    machine_time: int


class _LikeParts(NamedTuple):
    shortest: int
    longest: int
    share: int  # of a batch, for one part
    parts: int


def batch_demands(pool: Pool) -> list[BatchDemand]:
    """For each recipe of the pool's work, the fewest batches and the least machine time."""
    recipes: dict[int, list[Workload]] = defaultdict(list)
    for workload in pool.workloads:
        recipes[workload.operation.step.recipe].append(workload)
    whole = 12 * lcm(*pool.capacities.values())
    return [_need(pool, recipe, workloads, whole) for recipe, workloads in recipes.items()]


def _need(pool: Pool, recipe: int, workloads: list[Workload], whole: int) -> BatchDemand:
    """Machine time is the sum, over lengths, of the number of batches at least that long.

    Every way of measuring the parts gives a least number for each length, so the largest counts.
    """
    part_time = sum(
        load.work.free[load.step] * load.operation.step.duration_per_part for load in workloads
    )
    if len(workloads) == 1:
        [load] = workloads
        count = -(-load.work.free[load.step] // max(each.holds for each in load.operation.options))
        return BatchDemand(recipe, workloads, count, count * _shared_time(load) + part_time)
    loads = _loads(pool, workloads, whole)
    lengths = sorted({like.shortest for like in loads}, reverse=True)
    counts = [0] * len(lengths)
    for measure in _measures(whole):
        opened = _open_batches([like._replace(share=measure(like.share)) for like in loads], whole)
        total = 0
        for index, length in enumerate(lengths):
            total += opened[length]
            counts[index] = max(counts[index], total)
    layers = zip(counts, zip_longest(lengths, lengths[1:], fillvalue=0), strict=True)
    shared_time = sum(n * (top - bottom) for n, (top, bottom) in layers)
    return BatchDemand(recipe, workloads, counts[-1], shared_time + part_time)


def _shared_time(load: Workload) -> int:
    return load.duration - load.operation.step.duration_per_part


def _loads(pool: Pool, workloads: Iterable[Workload], whole: int) -> list[_LikeParts]:
    """Like parts together. A part's share is that of the largest machine it may use."""
    parts: dict[tuple[int, int, int], int] = defaultdict(int)
    for load in workloads:
        capacity = max(pool.capacities[machine] for machine in load.operation.machines)
        longest, share = load.operation.step.max_duration or NEVER, load.size * whole // capacity
        parts[_shared_time(load), longest, share] += load.work.free[load.step]
    return [_LikeParts(*key, count) for key, count in parts.items()]


def _measures(whole: int) -> Iterator[Callable[[int], int]]:
    """Ways to round shares under which parts that fit one batch still add up to one at most.

    These are dual feasible functions. They see that large parts waste
    room: two parts of just over half a batch need two batches.
    """

    def in_steps(k: int) -> Callable[[int], int]:
        return lambda x: x if x * (k + 1) % whole == 0 else x * (k + 1) // whole * whole // k

    def without_below(small: int) -> Callable[[int], int]:
        return lambda x: whole if x > whole - small else x if x >= small else 0

    yield from map(without_below, (0, whole // 4, whole // 3))
    yield from map(in_steps, (1, 2, 3))


def _open_batches(loads: list[_LikeParts], whole: int) -> dict[int, int]:
    """Batches opened at each length, when parts may be cut and only their lengths must agree.

    The longest part left opens a batch, which is topped up with the longest parts that can bear
    its length. No batching has fewer batches of any length or more.
    """
    left = [load.share * load.parts for load in loads]
    waiting = sorted(range(len(loads)), key=lambda index: loads[index].longest)
    bearing: list[tuple[int, int]] = []
    opened: dict[int, int] = defaultdict(int)
    for first in sorted(range(len(loads)), key=lambda index: -loads[index].shortest):
        if not left[first]:
            continue
        length = loads[first].shortest
        while waiting and loads[waiting[-1]].longest >= length:
            index = waiting.pop()
            heapq.heappush(bearing, (-loads[index].shortest, index))
        count = -(-left[first] // whole)
        opened[length] += count
        spare, left[first] = count * whole - left[first], 0
        while spare and bearing:
            index = bearing[0][1]
            taken = min(spare, left[index])
            spare, left[index] = spare - taken, left[index] - taken
            if not left[index]:
                heapq.heappop(bearing)
    return opened
