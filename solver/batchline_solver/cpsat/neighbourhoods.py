"""Chooses the next window of a plan."""

import os
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from batchline_solver.calendar import Window
from batchline_solver.cpsat.board import Board, Cutout
from batchline_solver.cpsat.parcels import cuts_of_lots, parcels_between
from batchline_solver.cpsat.scope import FreeOrder
from batchline_solver.plan import Batch

_MOVABLE_BATCHES = int(os.environ.get("MOV", 20))
_SPLIT_CHANCE = float(os.environ.get("SPLIT", 0.3))
_MARGIN = float(os.environ.get("MARGIN", 1))


class Choice(NamedTuple):
    free: tuple[FreeOrder, ...]
    movable: frozenset[Batch]
    reach: int

    def cut_from(self, board: Board) -> Cutout:
        return board.cut(self.free, self.movable, self.reach)


class Chooser:
    """Frees orders that compete for a stage, starting from those that waste the most."""

    def __init__(self, board: Board, seed: int) -> None:
        self._board = board
        self._problem = board.problem
        self._random = Random(seed)
        self._seeds = self._seed_orders()

    def choose(self, order_count: int) -> Choice:
        order = next(self._seeds)
        own = self._own(order)
        centre = self._random.choice(own)
        length = sum(min(s.durations.values()) for s in self._problem.orders[order].item.route)
        margin = int(length * _MARGIN * self._random.uniform(0.5, 1.5)) + 1
        # Look where the order is, or where it would rather be.
        slack = self._problem.orders[order].due - max(batch.end for batch in own)
        tick = centre.start + int(slack * self._random.random())
        orders = self._rivals(order, centre, tick, order_count)
        free = tuple(self._free(each, margin) for each in orders)
        return Choice(free, self._movable(orders, slack), margin)

    def _own(self, order: int) -> list[Batch]:
        return sorted(self._board.of_order[order] - self._board.fixed)

    def _seed_orders(self) -> Iterator[int]:
        """Round after round, a weighted draw of a part of the orders."""
        orders = [order for order in range(len(self._problem.orders)) if self._own(order)]
        while True:
            waste = {order: self._waste(order) for order in orders}
            floor = 1 + sum(waste.values()) // (4 * len(orders))
            orders.sort(key=lambda order: self._random.expovariate(waste[order] + floor))
            yield from orders[: 1 + len(orders) // 4]

    def _waste(self, index: int) -> int:
        """What the order costs beyond running straight through to its due date."""
        order, weights = self._problem.orders[index], self._problem.weights
        batches = self._board.of_order[index]
        late = max(0, max(batch.end for batch in batches) - order.due)
        needed = sum(min(step.durations.values()) + step.min_wait for step in order.item.route)
        idle = sum(
            lot.quantity * max(0, order.due + late - needed - batch.start)
            for batch in batches
            for lot in batch.lots
            if lot.order == index and lot.step == 0
        )
        lateness = late * (weights.tardiness + order.quantity) + (late > 0) * weights.late_orders
        return weights.actual_flow_time * order.item.holding_cost * idle + order.priority * lateness

    def _rivals(self, order: int, centre: Batch, tick: int, count: int) -> list[int]:
        """The order, and others on its stage near the tick or near its own batch."""
        stage = self._problem.stages[self._problem.machines[centre.machine].stage]
        length = centre.end - centre.start
        distances: dict[int, float] = {order: -1.0}
        for near in (tick, centre.start):
            for machine in stage.machines:
                for batch in self._board.around(machine, near, count):
                    for lot in batch.lots if batch not in self._board.fixed else ():
                        distance = (abs(batch.start - near) + length) * self._random.uniform(1, 4)
                        distances.setdefault(lot.order, distance)
        return sorted(distances, key=distances.__getitem__)[:count]

    def _free(self, index: int, margin: int) -> FreeOrder:
        order, own = self._problem.orders[index], self._own(index)
        cuts = cuts_of_lots(index, self._board.of_order[index])
        while self._random.random() < _SPLIT_CHANCE:
            cuts.add(self._random.randint(1, order.quantity))
        first, last = min(batch.start for batch in own), max(batch.end for batch in own)
        begin = max(self._problem.now, min(first, order.due - (last - first)) - margin)
        end = max(last, order.due)
        if order.allow_late:
            end = max(end, min(end + margin, self._problem.horizon))
        return FreeOrder(index, parcels_between(cuts, order.quantity), Window(begin, end))

    def _movable(self, orders: list[int], slack: int) -> frozenset[Batch]:
        """Batches next to those of the free orders."""
        near = {
            other: None
            for order in orders
            for batch in self._own(order)
            for other in self._board.around(batch.machine, batch.start + 1, 2)
        }
        return frozenset(self._random.sample(list(near), min(len(near), _MOVABLE_BATCHES)))
