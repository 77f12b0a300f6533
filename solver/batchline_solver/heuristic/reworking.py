"""Takes a few orders off a board and places them again, keeping the result unless it is worse."""

from collections import Counter
from collections.abc import Iterable
from random import Random

from batchline_solver.heuristic.parts import Path
from batchline_solver.heuristic.placing import Placer, Style
from batchline_solver.heuristic.sequences import holding_densities

_MOST_NEIGHBOURS = 5
_MOVE_COST = 6  # in units of effort, besides the placing


class Reworker:
    def __init__(self, placer: Placer, rng: Random) -> None:
        self._placer = placer
        self._board = placer.board
        self._shop = placer.board.shop
        self._rng = rng
        self._density = holding_densities(self._shop)
        # An order that has often been left out may push out others that have not.
        self._misses: Counter[int] = Counter()

    def repair(self, limit: float) -> None:
        """Place the orders that are left out, ahead of those in their way."""
        board = self._board
        while board.unplaced and self._placer.effort.within(limit):
            order = self._rng.choice(sorted(board.unplaced))
            self._move(order)
            self._misses[order] += 1

    def improve(self, limit: float, patience: int) -> None:
        """Rework a full board until `patience` moves in a row gain nothing."""
        board, orders = self._board, range(len(self._shop.routes))
        idle = 0
        while idle < patience and self._placer.effort.within(limit):
            before = board.rank()
            self._move(max(self._rng.choices(orders, k=2), key=board.waste))
            idle = 0 if board.rank() < before else idle + 1

    def pull_back(self, sequence: Iterable[int], style: Style) -> None:
        """Place each order again backward from its ship time, where that is better."""
        board = self._board
        for order in sequence:
            before, target = board.rank(), self._target(board.ship_time(order))
            saved = self._lift([order])
            placed = len(saved) == 1 and self._placer.on_time(order, style, target)
            if not placed or board.rank() > before:
                board.restore(saved)
            if self._placer.effort.expired:
                return

    def _move(self, seed: int) -> None:
        board = self._board
        self._placer.effort.spend(_MOVE_COST)
        repairing = bool(board.unplaced)
        before, last_end = self._score(), self._target(board.problem.horizon)
        saved = self._lift([seed, *self._neighbours(seed)])
        style = self._style(repairing)
        for order in self._sequence(list(saved), seed, repairing):
            if not self._replace(order, style, last_end) and not repairing:
                break
        if self._score() > before:
            board.restore(saved)

    def _score(self) -> tuple[int, tuple[int, int]]:
        return sum(1 + self._misses[order] for order in self._board.unplaced), self._board.rank()

    def _target(self, end_by: int) -> int:
        board = self._board
        capped = board.problem.weights.makespan and not board.unplaced
        return min(end_by, board.makespan()) if capped else end_by

    def _lift(self, orders: Iterable[int]) -> dict[int, list[Path]]:
        saved = {order: self._board.detach(order) for order in dict.fromkeys(orders)}
        return saved | self._board.mend()

    def _neighbours(self, seed: int) -> list[int]:
        """Orders that hold machine time which this one has, or would like."""
        rng, route = self._rng, self._shop.routes[seed]
        step = rng.randrange(len(route))
        moment = self._moment(seed, step)
        machines = list(route[step].durations)
        nearby = dict.fromkeys(
            path.order
            for machine in rng.sample(machines, min(len(machines), rng.randint(1, 2)))
            for run in self._board.timelines[machine].around(moment)
            for path in run.members
        )
        return rng.sample(list(nearby), min(len(nearby), rng.randint(1, _MOST_NEIGHBOURS)))

    def _moment(self, seed: int, step: int) -> int:
        rng, shop, paths = self._rng, self._shop, self._board.paths[seed]
        if paths and rng.random() < 0.4:
            return rng.choice(paths).runs[step].start
        head = sum(task.min_wait + task.shortest for task in shop.routes[seed][:step])
        latest = shop.problem.orders[seed].due - shop.route_times[seed] + head
        earliest = paths[0].runs[step].start if paths else shop.ready[seed] + head
        if earliest > latest:
            earliest = shop.ready[seed] + head
        return latest - int((latest - earliest) * rng.random() ** 2)

    def _sequence(self, orders: list[int], seed: int, repairing: bool) -> list[int]:
        rng = self._rng
        if self._board.problem.weights.actual_flow_time and not repairing and rng.random() < 0.5:
            return sorted(orders, key=lambda order: -self._density[order] * rng.uniform(1, 2))
        rng.shuffle(orders)
        if rng.random() < 0.7:
            orders.sort(key=lambda order: order != seed)
        return orders

    def _style(self, repairing: bool) -> Style:
        rng = self._rng
        spread = rng.choice((0, 0, 0.2, 1)) * min(self._shop.route_times)
        return Style(
            forward=repairing or not self._board.problem.weights.actual_flow_time,
            thrift=rng.choice((0, 0.02, 0.1, 0.5, 3)),
            cautious=rng.random() < 0.3,
            noise=(lambda: spread * rng.random()) if spread else None,
        )

    def _replace(self, order: int, style: Style, last_end: int) -> bool:
        """Place an order on time if it can be. A forward style here only allows that direction."""
        board, placer, rng = self._board, self._placer, self._rng
        backward = style._replace(forward=False)
        chosen = style if rng.random() < 0.5 else backward
        target = board.problem.orders[order].due
        if board.problem.orders[order].allow_late and rng.random() < 0.1:
            # A little lateness here may let other orders share its runs.
            target += rng.randint(0, self._shop.route_times[order])
        if placer.on_time(order, chosen, min(last_end, target)):
            return True
        if not placer.late(order, style):
            return False
        if board.problem.weights.actual_flow_time and rng.random() < 0.7:
            target = board.ship_time(order)
            saved = {order: board.detach(order)}
            if not placer.on_time(order, backward, target):
                board.restore(saved)
        return True
