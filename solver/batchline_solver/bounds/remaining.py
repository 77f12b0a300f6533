"""What is left to plan of each order, and when it could run if the order were alone."""

from collections import defaultdict, deque
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.route_timing import RouteTiming
from batchline_solver.bounds.step_timing import NEVER
from batchline_solver.model import Order
from batchline_solver.model.pairing import take


class FixedLot(NamedTuple):
    """Parts of an order in a fixed batch."""

    start: int
    end: int
    quantity: int


FixedLots = dict[int, list[FixedLot]]  # by step; a step with no fixed batch has no entry


class Remaining:
    """One order. A part is free at a step if no fixed batch holds it there."""

    def __init__(
        self, index: int, order: Order, route: RouteTiming, now: int, fixed: FixedLots
    ) -> None:
        self.index, self.order, self.route, self.now = index, order, route, now
        self.fixed = fixed
        self.free = [order.quantity] * len(route.operations)
        for step, visits in fixed.items():
            self.free[step] -= sum(visit.quantity for visit in visits)
        # Unless a later step is pinned in the future, a part that is free once stays free.
        self.pinned = any(v.start > now for step in fixed if step for v in fixed[step])

    def visits(self, step: int) -> Sequence[FixedLot]:
        return self.fixed.get(step, ())

    def waiting(self, step: int) -> list[FixedLot]:
        """The fixed visits to the step before whose parts had not entered this one before now."""
        entered = sum(visit.quantity for visit in self.visits(step) if visit.start < self.now)
        left = deque((v, v.quantity) for v in sorted(self.visits(step - 1), key=lambda v: v.end))
        take(left, entered)
        return [visit._replace(quantity=parts) for visit, parts in left]

    @cached_property
    def earliest(self) -> list[tuple[int, int]]:
        """By step, the earliest start and end of a free part; NEVER if there is none."""
        release = max(self.order.release, self.now)
        if not self.fixed:
            return self.route.earliest(release)
        runs: list[tuple[int, int]] = []
        for step, operation in enumerate(self.route.operations):
            arrivals = [runs[-1][1], *(v.end for v in self.waiting(step))] if step else [release]
            ready = max(self.now, min(arrivals) + operation.step.min_wait)
            runs.append(operation.earliest(ready) if self.free[step] else (NEVER, NEVER))
        return runs

    @cached_property
    def free_end(self) -> int:
        """The earliest time by which all free parts can have done the last step, or -NEVER."""
        free_end = arrived = -NEVER
        for step, operation in enumerate(self.route.operations):
            visits, free_end = self.visits(step), -NEVER
            if self.free[step]:
                start, end = self.earliest[step]
                free_end = operation.last_end(start, end, self.free[step])
                ready = arrived + operation.step.min_wait
                # The last part to arrive is free, unless a fixed batch starts late enough for it.
                if ready > start and all(visit.start < arrived for visit in visits):
                    free_end = max(free_end, operation.earliest(ready)[1])
            arrived = max([free_end, *(visit.end for visit in visits)]) if visits else free_end
        return free_end

    @cached_property
    def fixed_end(self) -> int:
        """When the last fixed batch ends, or -NEVER. The order cannot be complete sooner."""
        return max((v.end for visits in self.fixed.values() for v in visits), default=-NEVER)

    @property
    def completion(self) -> int:
        """The earliest time by which the whole order can be done."""
        return max(self.free_end, self.fixed_end)

    @cached_property
    def latest(self) -> list[int]:
        """By step, the latest start of a free part that keeps the due date; -NEVER if none does."""
        if not self.fixed:
            return self.route.latest(self.order.due)
        starts, end_by = [], self.order.due
        for step, operation in reversed(list(enumerate(self.route.operations))):
            starts.append(operation.latest_start(end_by, end_by) if self.free[step] else -NEVER)
            leaves = max([starts[-1], *(visit.start for visit in self.visits(step))])
            end_by = leaves - operation.step.min_wait
        return starts[::-1]

    def tail(self, step: int) -> int:
        """The least time from a free part's end of the step to the order's completion."""
        return 0 if self.pinned else self.route.tails[step]


def remaining_of(plant: Availability) -> list[Remaining]:
    """One entry an order, in the problem's order."""
    problem = plant.problem
    routes = {item: RouteTiming(plant, item) for item in problem.items}
    fixed: dict[int, FixedLots] = defaultdict(dict)
    for batch in problem.fixed:
        for order, step, quantity in batch.lots:
            fixed[order].setdefault(step, []).append(FixedLot(batch.start, batch.end, quantity))
    return [
        Remaining(index, order, routes[order.item], problem.now, fixed[index])
        for index, order in enumerate(problem.orders)
    ]
