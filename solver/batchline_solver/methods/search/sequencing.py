"""A beam search for the order in which to send work down a line of single machines.

Where orders share one due date and no batches, the sequence decides nearly everything, and
annealing is slow to sort a long one. The beam sees a simplified line; the kernel then builds the
plan under all the rules. Idle time guides it, as is usual for flow shops.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from batchline_solver.model import Problem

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


class Beam:
    """As wide as it can be to take about `seconds`."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self._times = _times(problem)
        self._holding = np.array(
            [order.quantity * order.item.holding_cost for order in problem.orders], np.float32
        )
        stages, count = self._times.shape
        seconds_per_width = (stages + 8) * count**2 / _CELLS_PER_SECOND
        self._width = int(min(_WIDEST, 20 * count, seconds / seconds_per_width))
        self.seconds = self._width * seconds_per_width

    def sequence(self, expired: Callable[[], bool]) -> list[int] | None:
        """The orders, the last to run first. None if there is too little time."""
        times, holding = self._times, self._holding
        stages, count = times.shape
        # One row for each partial sequence. Times count back from the due date.
        free, placed = np.zeros((1, stages), np.float32), np.zeros((1, count), bool)
        cost = np.zeros(1)
        choices = []
        for left in range(count, 0, -1):
            if self._width < 1 or expired():
                return None
            scores = cost[:, None] + self._prospects(free, placed, (left - 1) / count)
            kept = min(self._width, len(free) * left)
            parents, orders = np.divmod(np.argpartition(scores.ravel(), kept - 1)[:kept], count)
            free, placed = _append(free[parents], times[:, orders]), placed[parents]
            cost = cost[parents] + holding[orders] * free[:, -1]
            placed[np.arange(kept), orders] = True
            choices.append((parents, orders))
        row, backwards = int(cost.argmin()), []
        for parents, orders in reversed(choices):
            backwards.append(int(orders[row]))
            row = parents[row]
        return backwards[::-1]

    def _prospects(self, free: Floats, placed: NDArray[np.bool_], share_left: float) -> Floats:
        """For each row and each order put next: its cost, and a guess at its toll on the rest."""
        times, holding = self._times, self._holding
        emphasis = 1 + _TILT * np.linspace(1, 0, len(times)) * share_left**3
        emphasis = (emphasis / emphasis.sum()).astype(np.float32)
        ends, mean_end = _try_all(free, times, emphasis)
        own_work = (emphasis[:, None] * times).sum(axis=0)
        busy = np.einsum("ro,o->r", placed, own_work)[:, None] + own_work
        waiting = np.einsum("ro,o->r", ~placed, holding)[:, None] - holding
        hold_up = _IDLE_SHARE * (mean_end - busy) + _BUSY_SHARE * busy
        prospects: Floats = holding * ends + waiting * hold_up
        prospects[placed] = np.inf
        return prospects


def _times(problem: Problem) -> Floats:
    """How long each order occupies each stage, the last stage first."""
    times = np.zeros((len(problem.stages), len(problem.orders)), np.float32)
    for index, order in enumerate(problem.orders):
        for step in order.item.route:
            ((number, duration),) = step.durations.items()
            machine = problem.machines[number]
            batches = -(-order.quantity // max(1, problem.parts_that_fit(step, number)))
            times[-1 - step.stage, index] = batches * (duration + machine.setup)
    return times


def _try_all(free: Floats, times: Floats, emphasis: Floats) -> tuple[Floats, Floats]:
    """For each row and each order put next: its end, and its mean end over the stages."""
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
