"""What is left to plan of each order, and when it could run if the order were alone."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.route_timing import LeastHold, RouteTiming
from batchline_solver.bounds.staggering import Staggering, is_whole, stagger
from batchline_solver.bounds.step_timing import NEVER
from batchline_solver.model import Input, Item, Order
from batchline_solver.model.inputs import linked_first
from batchline_solver.model.pairing import take


class FixedLot(NamedTuple):
    """Parts of an order in a fixed batch."""

    start: int
    end: int
    quantity: int


FixedLots = dict[int, list[FixedLot]]  # by step; a step with no fixed batch has no entry


class Remaining:
    """One order. A part is free at a step if it still has to do it, in no fixed batch."""

    def __init__(
        self, index: int, order: Order, route: RouteTiming, now: int, fixed: FixedLots
    ) -> None:
        self.index, self.order, self.route, self.now = index, order, route, now
        self.fixed = fixed
        # By step, when its inputs are ready at the earliest, and which of them is last.
        self.input_times: dict[int, int] = {}
        self.last_inputs: dict[int, int] = {}
        self.is_begun = bool(fixed or order.progress)
        # When its free parts end by, in every plan of interest. None if they may take any time.
        self.deadline = None if order.allow_late else order.due
        self.free = [order.parts_at(step) for step in range(len(route.operations))]
        for step, visits in fixed.items():
            self.free[step] -= sum(visit.quantity for visit in visits)
        # Unless a later step is pinned in the future, a part that is free once stays free.
        self.pinned = any(v.start > now for step in fixed if step for v in fixed[step])

    def end_by(self, tick: int) -> None:
        """Narrows the deadline. Do so before asking for anything that depends on it."""
        self.deadline = tick if self.deadline is None else min(self.deadline, tick)

    def wait_for(self, needed: Input, source: "Remaining") -> None:
        """Takes an input into account. Do so before asking for anything that depends on it."""
        steps = len(source.free)
        ends = [source.free_end, *(visit.end for visit in source.visits(steps - 1))]
        ends += (entry.since for entry in source.order.progress if entry.step == steps)
        ready = min(max(ends) + needed.min_wait, NEVER)
        if ready > self.input_times.get(needed.step, self.now):
            self.input_times[needed.step], self.last_inputs[needed.step] = ready, needed.order

    def on_route(self, route: RouteTiming, fixed: FixedLots) -> "Remaining":
        """The same order with the same inputs, under other conditions."""
        other = Remaining(self.index, self.order, route, self.now, fixed)
        other.input_times = self.input_times
        return other

    def visits(self, step: int) -> Sequence[FixedLot]:
        """The order's lots in fixed batches at the step."""
        return self.fixed.get(step, ())

    def waiting(self, step: int) -> list[FixedLot]:
        """Parts in progress or fixed at the step before, that had not entered this one by now."""
        entered = sum(visit.quantity for visit in self.visits(step) if visit.start < self.now)
        ready = [FixedLot(at, at, parts) for to, at, parts in self.order.progress if to == step]
        ready += sorted(self.visits(step - 1), key=lambda visit: visit.end)
        left = deque((visit, visit.quantity) for visit in ready)
        take(left, entered)
        return [visit._replace(quantity=parts) for visit, parts in left]

    @cached_property
    def earliest(self) -> list[tuple[int, int]]:
        """By step, the earliest start and end of a free part; NEVER if there is none."""
        release = max(self.order.release, self.now)
        if not self.is_begun:
            return self.route.earliest(release, self.input_times)
        if not any(self.free):
            return [(NEVER, NEVER)] * len(self.free)
        runs: list[tuple[int, int]] = []
        for step, operation in enumerate(self.route.operations):
            arrivals = [runs[-1][1], *(v.end for v in self.waiting(step))] if step else [release]
            ready = max(
                self.input_times.get(step, self.now), min(arrivals) + operation.step.min_wait
            )
            runs.append(operation.earliest(ready) if self.free[step] else (NEVER, NEVER))
        return runs

    @cached_property
    def free_end(self) -> int:
        """The earliest time by which all free parts can have done the last step, or -NEVER."""
        free_end = arrived = -NEVER
        if not any(self.free):
            return free_end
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
        for tool, wave, ticks in self.holds:
            waves = -(-self.free[tool.from_step] // wave) if wave else NEVER
            returned = self.earliest[tool.from_step][0] + waves * ticks
            free_end = max(free_end, returned + self.route.tails[tool.to_step])
        return free_end

    @property
    def holds(self) -> list[LeastHold]:
        """Those that free parts have still to begin. Fixed batches to come may cut any short."""
        holds = self.route.holds
        if holds and any(v.start >= self.now for visits in self.fixed.values() for v in visits):
            return []
        return [hold for hold in holds if self.free[hold.tool.from_step]]

    def size_at(self, step: int) -> int:
        """The room that a free part takes. Where it runs alone, so does its share of the rest."""
        operation = self.route.operations[step]
        if step not in self.route.unshared:
            return operation.step.size
        return min(
            operation.capacity_of(option.machine) // min(self.free[step], option.holds)
            for option in operation.options
        )

    @cached_property
    def fixed_end(self) -> int:
        """When the last fixed batch ends, or -NEVER. The order cannot be complete sooner."""
        return max((v.end for visits in self.fixed.values() for v in visits), default=-NEVER)

    @property
    def completion(self) -> int:
        """The earliest time by which the whole order can be done."""
        return max(self.free_end, self.fixed_end)

    @property
    def lateness(self) -> int:
        """The least in any plan."""
        return self.ships - self.order.due

    @property
    def shortfall(self) -> int:
        """The least in any plan, before the priority."""
        order = self.order
        return max(0, self.completion - order.due + order.margin) if order.margin else 0

    @cached_property
    def ships(self) -> int:
        """The earliest ship time. It is the only one if the order may not be late."""
        return max(self.order.due, self.completion if self.order.allow_late else self.fixed_end)

    @cached_property
    def queues(self) -> bool:
        """Whether it pays for starting early, and cannot get out of that by shipping later."""
        if self.deadline is None or self.pinned or not self.order.item.holding_cost * self.free[0]:
            return False
        return self.deadline - self.ships < self.route.length

    @cached_property
    def latest(self) -> list[int]:
        """By step, the latest start of a free part that is on time; -NEVER if none is.

        On time is by the deadline, or by the due date if there is none.
        """
        if not self.is_begun:
            return self.route.latest(self._target)
        if not any(self.free):
            return [-NEVER] * len(self.free)
        starts, end_by = [], self._target
        for step, operation in reversed(list(enumerate(self.route.operations))):
            starts.append(operation.latest_start(end_by, end_by) if self.free[step] else -NEVER)
            end_by = self._leaves_for(step, starts[-1])
        return starts[::-1]

    @cached_property
    def staggering(self) -> Staggering | None:
        """How late its parts can start, where they have to take turns."""
        route = self.route
        if self.is_begun or self.deadline is None or route.timed_parts < 2 or route.length >= NEVER:
            return None
        return stagger(route, self.deadline, self.free[0], route.timed_parts)

    @property
    def latest_together(self) -> list[int]:
        """As `latest`, but a part that is kept with others must be as early as they."""
        return self.staggering.last_part if self.staggering else self.latest

    @property
    def first_starts(self) -> list[tuple[int, int]]:
        """So many of the parts that have not started must do so by each tick. The ticks ascend."""
        return self.staggering.first_starts if self.staggering else [(self.free[0], self.latest[0])]

    def machines_at(self, step: int) -> frozenset[int]:
        """Those that a free part can use. If they must be in one batch, it has room for all."""
        operation, parts = self.route.operations[step], self.free[step]
        if not is_whole(operation, parts):
            return operation.machines
        return frozenset(option.machine for option in operation.options if option.holds >= parts)

    def latest_end(self, step: int) -> int:
        """Of a batch at the step that holds a free part which is on time."""
        if step + 1 == len(self.free):
            return self._target
        return self._leaves_for(step + 1, self.latest[step + 1])

    def tail(self, step: int) -> int:
        """The least time from a free part's end of the step to the order's completion."""
        return 0 if self.pinned else self.route.tails[step]

    @property
    def _target(self) -> int:
        return self.order.due if self.deadline is None else self.deadline

    def _leaves_for(self, step: int, last_free_start: int) -> int:
        enters = max([last_free_start, *(visit.start for visit in self.visits(step))])
        return enters - self.route.operations[step].step.min_wait


def remaining_of(plant: Availability) -> list[Remaining]:
    """One entry an order, in the problem's order."""
    return list(each_remaining(plant))


def each_remaining(plant: Availability) -> Iterator[Remaining]:
    """As `remaining_of`, one at a time, so that a caller can stop early."""
    problem = plant.problem
    routes: dict[Item, RouteTiming] = {}
    fixed: dict[int, FixedLots] = defaultdict(dict)
    for batch in problem.fixed:
        for index, step, quantity in batch.lots:
            fixed[index].setdefault(step, []).append(FixedLot(batch.start, batch.end, quantity))
    works: dict[int, Remaining] = {}
    inputs = [order.inputs for order in problem.orders]
    for index in range(len(inputs)):
        for each in linked_first([index], inputs, works) if inputs[index] else [index]:
            if each not in works:
                order = problem.orders[each]
                if order.item not in routes:
                    routes[order.item] = RouteTiming(plant, order.item)
                lots = fixed.get(each, {})
                works[each] = Remaining(each, order, routes[order.item], problem.now, lots)
                for needed in order.inputs:
                    works[each].wait_for(needed, works[needed.order])
        yield works[index]
