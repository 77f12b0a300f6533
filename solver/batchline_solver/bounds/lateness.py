"""Bounds on tardiness and on late orders."""

import heapq
from collections.abc import Iterator

from batchline_solver.bounds.fluid import SCALE, Supply, weighted_mean_times
from batchline_solver.bounds.pools import Gain, Pool, Task, total_gain
from batchline_solver.bounds.work import Work


def least_tardiness(works: list[Work], pools: list[Pool]) -> int:
    """How late each order is alone, plus what orders must add by queueing for the same machines."""
    alone = [work.order.priority * _least_lateness(work) for work in works]
    return sum(alone) + total_gain(gains for pool in pools for gains in _queueing(pool, alone))


def least_late_orders(works: list[Work], pools: list[Pool]) -> int:
    """The orders that are late even alone, plus those that an overloaded pool must turn away."""
    certain = sum(work.order.priority for work in works if _least_lateness(work))
    return certain + total_gain([_turned_away(pool)] for pool in pools)


def _least_lateness(work: Work) -> int:
    end = work.completion if work.order.allow_late else work.fixed_end
    return max(0, end - work.order.due)


def _queueing(pool: Pool, alone: list[int]) -> Iterator[list[Gain]]:
    """Tardiness is at least completion less due date, summed over any set of orders.

    Orders with time to spare weaken that sum, so ever shorter lists of the most urgent are tried.
    """
    tasks = [task for task in pool.tasks if task.work.order.allow_late and task.work.order.priority]
    if len(tasks) < 2:
        return
    tasks.sort(key=lambda task: task.work.order.due)
    supply = pool.room()
    demands = [(task.opens, task.work.order.priority, task.amount) for task in tasks]
    offsets = [
        task.work.order.priority * _overhang(task, supply) - alone[task.work.index] * SCALE
        for task in tasks
    ]
    while len(demands) > 1:
        yield [
            Gain(total + sum(offsets[i] for i in group), [tasks[i].work.index for i in group])
            for group, total in weighted_mean_times(supply, demands)
        ]
        del demands[len(demands) // 2 :]


def _overhang(task: Task, supply: Supply) -> int:
    """The least lateness less the task's mean time, times SCALE.

    The task ends at least half its length after its mean time, and its order a tail after that.
    """
    length = max(task.operation.cycle * SCALE, task.amount * SCALE // supply.peak)
    return length // 2 + (task.work.tail(task.step) - task.work.order.due) * SCALE


def _turned_away(pool: Pool) -> Gain:
    """The least priority to drop so that the rest fits before its due dates.

    All tasks are released with the first, and may be dropped in part. Then it is best to go by due
    date, and at each overload to drop what has the least priority for its amount.
    """
    tasks = [task for task in pool.tasks if not _least_lateness(task.work)]
    if len(tasks) < 2:
        return Gain(0, [])
    supply = pool.room()
    used = supply.until(min(task.opens for task in tasks))
    kept: list[tuple[int, int]] = []
    dropped = 0
    for task in sorted(tasks, key=lambda task: task.closes):
        used += task.amount
        if task.work.order.allow_late:
            price = task.work.order.priority * SCALE**3 // task.amount
            heapq.heappush(kept, (price, task.amount))
        while kept and (excess := used - supply.until(task.closes)) > 0:
            price, amount = heapq.heappop(kept)
            if amount > excess:
                heapq.heappush(kept, (price, amount - excess))
            used -= min(amount, excess)
            dropped += price * min(amount, excess)
    return Gain(dropped // SCALE**2, [task.work.index for task in tasks])
