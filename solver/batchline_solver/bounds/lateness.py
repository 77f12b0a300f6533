"""Bounds on tardiness, shortfall, lead time and late orders."""

import heapq
from collections.abc import Callable, Iterable, Iterator

from batchline_solver.bounds.fluid import SCALE, FluidSupply, weighted_mean_times
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.sequencing import added_lateness
from batchline_solver.bounds.shared_capacity import (
    WHOLE,
    Claim,
    JointCost,
    SharedCapacity,
    amounts_by_order,
    shares,
    total_joint_cost,
)


def least_tardiness(
    works: list[Remaining], capacities: Iterable[SharedCapacity], expired: Callable[[], bool]
) -> int:
    """How late each order is alone, plus what orders must add by queueing for the same things."""
    dates = {work.index: work.order.due for work in works if work.order.allow_late}
    alone = [work.order.priority * work.lateness for work in works]
    return _total(works, alone, dates, capacities, expired)


def least_shortfall(
    works: list[Remaining], capacities: Iterable[SharedCapacity], expired: Callable[[], bool]
) -> int:
    """As tardiness, with the orders that have a margin due that much sooner."""
    dates = {work.index: work.order.due - work.order.margin for work in works if work.order.margin}
    alone = [work.order.priority * work.shortfall for work in works]
    return _total(works, alone, dates, capacities, expired)


def least_lead_time(
    works: list[Remaining], capacities: Iterable[SharedCapacity], expired: Callable[[], bool]
) -> int:
    """As tardiness, with each order due at its release."""
    dates = {work.index: work.order.release for work in works}
    alone = [work.order.priority * max(0, work.completion - work.order.release) for work in works]
    return _total(works, alone, dates, capacities, expired)


def least_late_orders(works: list[Remaining], capacities: Iterable[SharedCapacity]) -> int:
    """The orders that are late even alone, plus those that an overload must make late."""
    certain = sum(work.order.priority for work in works if work.lateness)
    return certain + total_joint_cost(map(_least_priority_late, capacities))


def _total(
    works: list[Remaining],
    alone: list[int],
    dates: dict[int, int],
    capacities: Iterable[SharedCapacity],
    expired: Callable[[], bool],
) -> int:
    if not dates:
        return sum(alone)
    costs = (cost for shared in capacities for cost in _queueing(shared, dates, alone))
    return sum(alone) + max(total_joint_cost(costs), added_lateness(works, dates, alone, expired))


def _queueing(
    shared: SharedCapacity, dates: dict[int, int], alone: list[int]
) -> Iterator[JointCost]:
    """Lateness is at least completion less the date, summed over any set of orders.

    Orders with time to spare weaken that sum, so ever shorter lists of the most urgent are tried.
    """
    claims = [c for c in shared.claims if c.work.index in dates and c.work.order.priority]
    if len(claims) < 2:
        return
    claims.sort(key=lambda claim: dates[claim.work.index])
    supply = shared.supply()
    demands, offsets = [], []
    for claim, share in zip(claims, shares(claims), strict=True):
        index, weight = claim.work.index, share * claim.work.order.priority
        demands.append((claim.opens, weight, claim.amount))
        late_by = _time_to_completion(claim, supply) - dates[index] * SCALE
        offsets.append(weight * late_by - share * alone[index] * SCALE)
    while len(demands) > 1:
        for group, total in weighted_mean_times(supply, demands):
            excess = (total + sum(offsets[i] for i in group)) // WHOLE
            yield JointCost(excess, [claims[i].work.index for i in group])
        del demands[len(demands) // 2 :]


def _time_to_completion(claim: Claim, supply: FluidSupply) -> int:
    """The least time from the claim's mean time to its order's completion, times SCALE.

    The claim ends at least half its length after its mean time, and its order a tail after that.
    """
    cycle = claim.gap + claim.duration if claim.is_even else 0
    return max(cycle * SCALE, claim.amount * SCALE // supply.peak) // 2 + claim.tail * SCALE


def _least_priority_late(shared: SharedCapacity) -> JointCost:
    """The least priority to drop so that the rest fits before its due dates.

    All work is released with the first, and may be dropped in part. Then it is best to go by due
    date, and at each overload to drop what has the least priority for its amount.
    """
    claims = [claim for claim in shared.claims if not claim.work.lateness]
    if len(claims) < 2:
        return JointCost(0, [])
    supply, amounts = shared.supply(), amounts_by_order(claims)
    used = supply.until(min(claim.opens for claim in claims))
    kept: list[tuple[int, int]] = []
    dropped = 0
    for claim in sorted(claims, key=lambda claim: claim.closes):
        used += claim.amount
        if claim.work.order.allow_late:
            price = claim.work.order.priority * SCALE**4 // amounts[claim.work.index]
            heapq.heappush(kept, (price, claim.amount))
        while kept and (excess := used - supply.until(claim.closes)) > 0:
            price, amount = heapq.heappop(kept)
            if amount > excess:
                heapq.heappush(kept, (price, amount - excess))
            used -= min(amount, excess)
            dropped += price * min(amount, excess)
    return JointCost(dropped // SCALE**3, list(amounts))
