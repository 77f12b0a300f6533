"""A beam search for the order in which to send work down a line of single machines.

Where orders share one due date and no batches, the sequence decides nearly everything, and annealing
is slow to sort a long one. The beam sees a simplified line; the kernel then builds the plan under
all the rules. Guiding by idle time follows Libralesso, Focke, Secardin and Jost (2022).
"""

import numpy as np
from numpy.typing import NDArray

from batchline_solver.method import Budget
from batchline_solver.problem import Problem

Floats = NDArray[np.float32]

_CELLS_PER_SECOND = 5e8  # a cell is one order tried on one stage for one partial sequence
_WIDEST = 2000
# An order yet to be placed is held up by all the idle time so far, and a little by the work so far.
_IDLE_SHARE = 1.2
_BUSY_SHARE = 0.1
# At first, idle time counts this much more at the stage that is filled first.
_TILT = 3


def is_sequencing_problem(problem: Problem) -> bool:
    orders = problem.orders
    recipes = [(step.stage, step.recipe) for order in orders for step in order.item.route]
    unshared = len(set(recipes)) == len(recipes) or all(m.capacity == 1 for m in problem.machines)
    return (
        len(orders) > 2
        and problem.weights.actual_flow_time > 0
        and len(problem.machines) == len(problem.stages)
        and len({order.due for order in orders}) == 1
        and unshared
    )


def sequence(problem: Problem, budget: Budget) -> list[int] | None:
    """The orders, the last to run first. None if the budget is too small."""
    times = _times(problem)
    holding = np.array([o.quantity * o.item.holding_cost for o in problem.orders], np.float32)
    stages, count = times.shape
    seconds = min(budget.seconds_left(), budget.work) / 2  # leaves room for a slower machine
    width = int(min(_WIDEST, count * 20, seconds * _CELLS_PER_SECOND / ((stages + 8) * count**2)))
    if width < 1:
        return None
    free = np.zeros((1, stages), np.float32)  # when each stage is free, counted back from the due date
    placed = np.zeros((1, count), bool)
    cost, waiting = np.zeros(1), np.array([holding.sum()])
    choices = []
    for left in range(count, 0, -1):
        if budget.expired():
            return None
        emphasis = 1 + _TILT * np.linspace(1, 0, stages) * ((left - 1) / count) ** 3
        emphasis = (emphasis / emphasis.sum()).astype(np.float32)
        ends, mean_end = _try_all(free, times, emphasis)
        own_work = (emphasis[:, None] * times).sum(axis=0)
        busy = np.einsum("wo,o->w", placed, own_work)[:, None] + own_work
        hold_up = _IDLE_SHARE * (mean_end - busy) + _BUSY_SHARE * busy
        score = cost[:, None] + holding * ends + (waiting[:, None] - holding) * hold_up
        score[placed] = np.inf
        kept = min(width, len(free) * left)
        parents, orders = np.divmod(np.argpartition(score.ravel(), kept - 1)[:kept], count)
        free = _append(free[parents], times[:, orders])
        cost, waiting = cost[parents] + holding[orders] * free[:, -1], waiting[parents] - holding[orders]
        placed = placed[parents]
        placed[np.arange(kept), orders] = True
        choices.append((parents, orders))
    node, backwards = int(cost.argmin()), []
    for parents, orders in reversed(choices):
        backwards.append(int(orders[node]))
        node = parents[node]
    return backwards[::-1]


def _times(problem: Problem) -> Floats:
    """How long each order occupies each stage, the last stage first."""
    times = np.zeros((len(problem.stages), len(problem.orders)), np.float32)
    for index, order in enumerate(problem.orders):
        for step in order.item.route:
            ((number, duration),) = step.durations.items()
            machine = problem.machines[number]
            batches = -(-order.quantity // max(1, machine.capacity // order.item.size))
            times[-1 - step.stage, index] = batches * (duration + machine.setup)
    return times


def _try_all(free: Floats, times: Floats, emphasis: Floats) -> tuple[Floats, Floats]:
    """For each partial sequence and each order put next: its end, and its mean end over the stages."""
    ends = np.zeros((len(free), times.shape[1]), np.float32)
    mean_end = np.zeros_like(ends)
    for stage, durations in enumerate(times):
        np.maximum(ends, free[:, stage, None], out=ends)
        ends += durations
        mean_end += emphasis[stage] * ends
    return ends, mean_end


def _append(free: Floats, times: Floats) -> Floats:
    end = np.zeros(len(free), np.float32)
    for stage, durations in enumerate(times):
        end = free[:, stage] = np.maximum(end, free[:, stage]) + durations
    return free
