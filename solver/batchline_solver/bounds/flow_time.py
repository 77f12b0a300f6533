"""A bound on actual flow time."""

from batchline_solver.bounds.fluid import SCALE, weighted_mean_times
from batchline_solver.bounds.pools import JointCost, Pool, total_joint_cost
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.step_timing import NEVER


def least_flow_time(works: list[Remaining], pools: list[Pool]) -> int:
    """What each order needs alone, plus what orders must add by queueing for the same machines."""
    alone = [work.order.item.holding_cost * _of_free_parts(work) for work in works]
    started = sum(work.order.item.holding_cost * _of_started_parts(work) for work in works)
    return started + sum(alone) + total_joint_cost(_queueing(pool, alone) for pool in pools)


def _ships(work: Remaining) -> int:
    """The earliest ship time. It is the only one if the order may not be late."""
    return max(work.order.due, work.fixed_end)


def _of_started_parts(work: Remaining) -> int:
    """A part whose first step is fixed flows from then until the order can ship."""
    if not work.visits(0):
        return 0
    ships = max(work.order.due, work.completion)
    return sum(visit.quantity * (ships - visit.start) for visit in work.visits(0))


def _of_free_parts(work: Remaining) -> int:
    """The flow time of the parts that have not started, with the plant to themselves.

    Counted back from the ship time, each step can take one wave of parts per cycle, so part j
    (from 0) starts floor(j / wave) cycles before the last. On the paper's problem full batches
    reach this. If the order may not be late, the last start is also held to the calendars.
    """
    route, count, firm = work.route, work.free[0], not work.order.allow_late
    if not count or route.length >= NEVER:
        return 0
    least = count * (_ships(work) - work.latest[0] if firm else route.operations[0].duration)
    if work.pinned:
        return least
    for step, operation in enumerate(route.operations):
        lead = _ships(work) - work.latest[step] + route.heads[step] if firm else route.length
        waves, rest = divmod(count, operation.wave)
        cycles = operation.wave * waves * (waves - 1) // 2 + rest * waves
        least = max(least, count * lead + cycles * operation.cycle)
    return least


def _queueing(pool: Pool, alone: list[int]) -> list[JointCost]:
    """Serves the pool's workloads as a fluid, backward from their latest ends.

    A part starts its route at least its head before it starts the step, and the middle of the time
    for which it takes room is (duration - gap) / 2 after that. Orders that may be late are left
    out, as they can move their ship time away from the queue.
    """
    demands, orders, offsets = [], [], []
    for load in pool.workloads:
        work, operation, item = load.work, load.operation, load.work.order.item
        weight = item.holding_cost * work.free[0]
        if weight and not work.order.allow_late and not work.pinned:
            demands.append(
                (-load.closes, weight, work.free[0] * operation.step.size * operation.cycle)
            )
            lead = 2 * (_ships(work) + work.route.heads[load.step])
            lead += operation.duration - operation.gap
            offsets.append(weight * lead * SCALE // 2 - alone[work.index] * SCALE)
            orders.append(work.index)
    if len(demands) < 2:
        return []
    return [
        JointCost(total + sum(offsets[i] for i in group), [orders[i] for i in group])
        for group, total in weighted_mean_times(pool.room_backward(), demands)
    ]
