"""Chooses the next window of a plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from batchline_solver.methods.cpsat.params import WINDOW
from batchline_solver.methods.cpsat.scope import OrderGroup
from batchline_solver.methods.cpsat.sublots import cuts_of_lots, group_of_one
from batchline_solver.methods.cpsat.working_plan import Cutout, WorkingPlan
from batchline_solver.model import Batch, Window, route_times


@dataclass(eq=False)
class Shape:
    """A kind of window, and how well it has paid lately."""

    free: int  # orders planned anew
    shifted: int  # orders whose batches, and those next to them, may move
    nearby: int = 0  # other batches at about the same time that may move
    gain: float = 0.0
    work: float = 0.1

    def record(self, gain: int, work: float) -> None:
        """Counts one more window of this shape."""
        self.gain = WINDOW.gain_decay * self.gain + gain
        self.work = WINDOW.gain_decay * self.work + work


class Choice(NamedTuple):
    """The orders that a window plans anew, and the batches that may shift by `reach`."""

    shape: Shape
    free: tuple[OrderGroup, ...]
    movable: frozenset[Batch]
    reach: int

    def cut_from(self, working: WorkingPlan) -> Cutout:
        """The window in this plan."""
        return working.cut(self.free, self.movable, self.reach)


class Chooser:
    """Centres windows on orders that waste the most, in shapes that gain the most for the work."""

    def __init__(self, working: WorkingPlan, seed: int) -> None:
        self._working = working
        self._problem = working.problem
        self._random = Random(seed)
        self._centres = self._wasteful_orders()
        self._shapes = [
            Shape(free=0, shifted=0, nearby=50),
            Shape(free=0, shifted=8),
            Shape(free=1, shifted=1),
            Shape(free=1, shifted=8),
            Shape(free=2, shifted=2),
            Shape(free=4, shifted=1),
            Shape(free=4, shifted=12),
            Shape(free=9, shifted=9),
        ]

    def choose(self) -> Choice:
        """Draws the next window."""
        shape, index = self._shape(), next(self._centres)
        order, own = self._problem.orders[index], self._own(index)
        centre = self._random.choice(own)
        length = route_times(self._problem, order.item).length
        reach = 1 + int(length * self._random.uniform(0.5, 1.5))
        slack = order.due - max(batch.end for batch in own)
        far = max(slack, reach) if self._random.random() < WINDOW.far_chance else reach
        # Rivals are where the order is, and where it would rather be.
        wish = centre.start + int(min(slack, far) * self._random.random())
        rivals = self._rivals(index, centre, wish, max(shape.free, shape.shifted))
        free = tuple(self._free(each, reach, far) for each in rivals[: shape.free])
        movable = self._beside(rivals[: shape.shifted]) | self._nearby(centre, shape.nearby)
        return Choice(shape, free, movable, reach)

    def _shape(self) -> Shape:
        credit = 1 + WINDOW.exploration * sum(shape.gain for shape in self._shapes) / len(
            self._shapes
        )
        rates = [(shape.gain + credit) / shape.work for shape in self._shapes]
        return self._random.choices(self._shapes, rates)[0]

    def _own(self, order: int) -> list[Batch]:
        return sorted(self._working.of_order[order] - self._working.fixed)

    def _wasteful_orders(self) -> Iterator[int]:
        """Round after round, a weighted draw of a quarter of the orders."""
        orders = sorted(self._working.open_orders)
        while True:
            waste = {order: self._waste(order) for order in orders}
            floor = 1 + sum(waste.values()) // (4 * len(orders))
            orders.sort(key=lambda order: self._random.expovariate(waste[order] + floor))
            yield from orders[: 1 + len(orders) // 4]

    def _waste(self, index: int) -> int:
        """Roughly what the order costs beyond running straight through to its due date."""
        order, weights = self._problem.orders[index], self._problem.weights
        batches = self._working.of_order[index]
        completion = max(batch.end for batch in batches)
        late, short = (max(0, completion - order.due + margin) for margin in (0, order.margin))
        ideal_start = (
            order.due - order.margin + short - route_times(self._problem, order.item).length
        )
        idle = sum(
            lot.quantity * max(0, ideal_start - batch.start)
            for batch in batches
            for lot in batch.lots
            if lot.order == index and lot.step == 0
        )
        per_tick = order.quantity if self._problem.tardiness_first else weights.tardiness
        lateness = late * per_tick + (late > 0) * weights.late_orders
        if order.margin:
            lateness += short * (
                order.quantity if self._problem.shortfall_first else weights.shortfall
            )
        lateness += weights.lead_time * max(0, completion - order.release)
        return weights.actual_flow_time * order.item.holding_cost * idle + order.priority * lateness

    def _rivals(self, order: int, centre: Batch, wish: int, count: int) -> list[int]:
        """The order, then others on the stage of its batch, roughly the nearest first."""
        stage = self._problem.stages[self._problem.machines[centre.machine].stage]
        distances: dict[int, float] = {order: -1.0}
        for tick in (wish, centre.start):
            near = (b for m in stage.machines for b in self._working.around(m, tick, count))
            for batch in (batch for batch in near if batch not in self._working.fixed):
                distance = abs(batch.start - tick) + centre.end - centre.start
                for lot in batch.lots:
                    distances.setdefault(lot.order, distance * self._random.uniform(1, 4))
        nearest = sorted(distances, key=distances.__getitem__)
        return [rival for rival in nearest if rival in self._working.open_orders][:count]

    def _free(self, index: int, reach: int, far: int) -> OrderGroup:
        order, own = self._problem.orders[index], self._own(index)
        cuts = cuts_of_lots(self._problem, index, self._working.batches_of(index))
        while self._random.random() < WINDOW.split_chance:
            cuts.add(self._random.randint(1, order.quantity))
        first, last = min(batch.start for batch in own), max(batch.end for batch in own)
        begin = max(self._problem.now, first - max(0, last - order.due + order.margin) - reach)
        limit = self._problem.horizon if order.allow_late else order.due
        end = max(last, min(last + far, limit))
        return group_of_one(self._problem, index, cuts, Window(begin, end))

    def _beside(self, orders: list[int]) -> frozenset[Batch]:
        own = (batch for order in orders for batch in self._own(order))
        return frozenset(b for each in own for b in self._working.around(each.machine, each.end, 2))

    def _nearby(self, centre: Batch, count: int) -> frozenset[Batch]:
        machines = range(len(self._problem.machines))
        near = [batch for m in machines for batch in self._working.around(m, centre.start, count)]
        return frozenset(sorted(near, key=lambda batch: abs(batch.start - centre.start))[:count])
