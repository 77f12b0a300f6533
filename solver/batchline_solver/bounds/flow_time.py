"""A bound on actual flow time."""

from collections.abc import Callable, Iterable

from batchline_solver.bounds.fluid import SCALE, weighted_mean_times
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.sequencing import added_flow_time
from batchline_solver.bounds.shared_capacity import (
    WHOLE,
    JointCost,
    SharedCapacity,
    shares,
    total_joint_cost,
)
from batchline_solver.bounds.step_timing import NEVER


def least_flow_time(
    works: list[Remaining], capacities: Iterable[SharedCapacity], expired: Callable[[], bool]
) -> int:
    """What each order needs alone, plus what orders must add by queueing for the same things."""
    alone = [_of_route(work) if expired() else of_free_parts(work) for work in works]
    by_fluid = total_joint_cost(cost for shared in capacities for cost in _queueing(shared, alone))
    joint = max(by_fluid, added_flow_time(works, alone, expired))
    return sum(map(of_started_parts, works)) + sum(alone) + joint


def of_started_parts(work: Remaining) -> int:
    """A part flows from its fixed first step, or from now if it is in progress, until it ships."""
    order = work.order
    if not work.visits(0) and not order.progress:
        return 0
    ships = max(order.due, work.completion)
    ticks = (order.quantity - order.parts_at(0)) * max(0, ships - work.now)
    ticks += sum(visit.quantity * (ships - visit.start) for visit in work.visits(0))
    return order.item.holding_cost * ticks


def _of_route(work: Remaining) -> int:
    """All that there is time for: each part that has not started takes its route's length."""
    if work.pinned or work.route.length >= NEVER:
        return 0
    return work.order.item.holding_cost * work.free[0] * work.route.length


def of_free_parts(work: Remaining) -> int:
    """The flow time of the parts that have not started, with the plant to themselves.

    Counted back from the ship time, each step or tool can take one wave of parts per cycle, so
    part j (from 0) starts floor(j / wave) cycles before the last. On the paper's problem full
    batches reach this. If the order has a deadline, the starts are also held to the calendars.
    """
    route, count = work.route, work.free[0]
    if not count or route.length >= NEVER:
        return 0
    firm = work.deadline is not None
    if work.pinned:
        least = max(route.operations[0].duration, work.ships - work.latest[0] if firm else 0)
        return work.order.item.holding_cost * count * least
    turns = [(step, each.wave, each.cycle) for step, each in enumerate(route.operations)]
    turns += ((tool.from_step, wave, ticks) for tool, wave, ticks in work.holds if wave)
    least = sum(n * (work.ships - tick) for n, tick in work.first_starts) if work.staggering else 0
    for step, wave, cycle in turns:
        lead = work.ships - work.latest[step] + route.heads[step] if firm else 0
        least = max(least, count * max(lead, route.length) + _cycles_waited(count, wave) * cycle)
    return work.order.item.holding_cost * least


def _cycles_waited(parts: int, wave: int) -> int:
    """The sum of floor(j / wave) over j from 0 to `parts` - 1."""
    waves, rest = divmod(parts, wave)
    return wave * waves * (waves - 1) // 2 + rest * waves


def _queueing(shared: SharedCapacity, alone: list[int]) -> list[JointCost]:
    """Serves the claims as a fluid, backward from their latest ends.

    A part starts its route at least its head before it starts the step, and the mean time of its
    claim is at least (duration - gap) / 2 after that.
    """
    claims = [claim for claim in shared.claims if claim.work.queues]
    demands, orders, offsets = [], [], []
    for claim, share in zip(claims, shares(claims), strict=True):
        work = claim.work
        weight = share * work.order.item.holding_cost * work.free[0]
        demands.append((-claim.closes, weight, work.free[0] * claim.per_part))
        lead = 2 * (work.ships + work.route.heads[claim.step]) + claim.duration - claim.gap
        offsets.append((weight * lead // 2 - share * alone[work.index]) * SCALE)
        orders.append(work.index)
    if not demands:
        return []
    return [
        JointCost((total + sum(offsets[i] for i in group)) // WHOLE, [orders[i] for i in group])
        for group, total in weighted_mean_times(shared.supply_backward(), demands)
    ]
