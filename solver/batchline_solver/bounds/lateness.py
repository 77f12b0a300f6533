"""Bounds on tardiness and on late orders."""

import heapq
from collections.abc import Iterator

from batchline_solver.bounds.fluid import SCALE, FluidSupply, weighted_mean_times
from batchline_solver.bounds.pools import JointCost, Pool, Workload, total_joint_cost
from batchline_solver.bounds.remaining import Remaining


def least_tardiness(works: list[Remaining], pools: list[Pool]) -> int:
    """How late each order is alone, plus what orders must add by queueing for the same machines."""
    alone = [work.order.priority * _least_lateness(work) for work in works]
    return sum(alone) + total_joint_cost(
        gains for pool in pools for gains in _queueing(pool, alone)
    )


def least_late_orders(works: list[Remaining], pools: list[Pool]) -> int:
    """The orders that are late even alone, plus those that an overloaded pool must turn away."""
    certain = sum(work.order.priority for work in works if _least_lateness(work))
    return certain + total_joint_cost([_turned_away(pool)] for pool in pools)


def _least_lateness(work: Remaining) -> int:
    end = work.completion if work.order.allow_late else work.fixed_end
    return max(0, end - work.order.due)


def _queueing(pool: Pool, alone: list[int]) -> Iterator[list[JointCost]]:
    """Tardiness is at least completion less due date, summed over any set of orders.

    Orders with time to spare weaken that sum, so ever shorter lists of the most urgent are tried.
    """
    loads = [
        load for load in pool.workloads if load.work.order.allow_late and load.work.order.priority
    ]
    if len(loads) < 2:
        return
    loads.sort(key=lambda load: load.work.order.due)
    supply = pool.room()
    demands = [(load.opens, load.work.order.priority, load.amount) for load in loads]
    offsets = [
        load.work.order.priority * _overhang(load, supply) - alone[load.work.index] * SCALE
        for load in loads
    ]
    while len(demands) > 1:
        yield [
            JointCost(total + sum(offsets[i] for i in group), [loads[i].work.index for i in group])
            for group, total in weighted_mean_times(supply, demands)
        ]
        del demands[len(demands) // 2 :]


def _overhang(load: Workload, supply: FluidSupply) -> int:
    """The least lateness less the workload's mean time, times SCALE.

    The workload ends at least half its length after its mean time, and its order a tail after that.
    """
    length = max(load.operation.cycle * SCALE, load.amount * SCALE // supply.peak)
    return length // 2 + (load.work.tail(load.step) - load.work.order.due) * SCALE


def _turned_away(pool: Pool) -> JointCost:
    """The least priority to drop so that the rest fits before its due dates.

    All work is released with the first, and may be dropped in part. Then it is best to go by due
    date, and at each overload to drop what has the least priority for its amount.
    """
    loads = [load for load in pool.workloads if not _least_lateness(load.work)]
    if len(loads) < 2:
        return JointCost(0, [])
    supply = pool.room()
    used = supply.until(min(load.opens for load in loads))
    kept: list[tuple[int, int]] = []
    dropped = 0
    for load in sorted(loads, key=lambda load: load.closes):
        used += load.amount
        if load.work.order.allow_late:
            price = load.work.order.priority * SCALE**3 // load.amount
            heapq.heappush(kept, (price, load.amount))
        while kept and (excess := used - supply.until(load.closes)) > 0:
            price, amount = heapq.heappop(kept)
            if amount > excess:
                heapq.heappush(kept, (price, amount - excess))
            used -= min(amount, excess)
            dropped += price * min(amount, excess)
    return JointCost(dropped // SCALE**2, [load.work.index for load in loads])
