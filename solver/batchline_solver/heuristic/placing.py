"""Puts whole orders on a board, in as few lots as the runs they find allow."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from batchline_solver.calendar import Window
from batchline_solver.heuristic.board import Board
from batchline_solver.heuristic.effort import Effort
from batchline_solver.heuristic.parts import FOREVER, Path, Run
from batchline_solver.heuristic.pins import Leg
from batchline_solver.heuristic.routing import Prices, Router

# The worth of a tick to an order when the objective puts none on it.
_IDLE_RATE = 1e-3
# After this many lots a large order stops looking again at the time that they have crossed.
_LOTS_PER_STRIDE = 64
_ORDER_COST = 3  # in units of effort, besides the routing


class Style(NamedTuple):
    forward: bool
    thrift: float  # how far a lot goes to share a run, in run lengths; at 0 only time counts
    cautious: bool = False  # see Timeline.latest
    noise: Callable[[], float] | None = None


class Placer:
    def __init__(self, board: Board, effort: Effort) -> None:
        self.board = board
        self.effort = effort
        problem = board.problem
        self._mean_quantity = fmean(order.quantity for order in problem.orders)
        self._mean_holding = fmean(order.item.holding_cost for order in problem.orders)

    def lift(self, orders: Iterable[int]) -> dict[int, list[Path]]:
        """Take orders off, and any that cannot stay without them. Return their paths."""
        saved = {order: self.board.detach(order) for order in dict.fromkeys(orders)}
        saved |= self.board.mend()
        self.effort.spend(_ORDER_COST * len(saved) + sum(map(len, saved.values())))
        return saved

    def on_time(self, order: int, style: Style, target: int | None = None) -> bool:
        """Place an order to end by the target, which is its due date unless given."""
        end_by = self.board.problem.orders[order].due if target is None else target
        if self.place(order, style, end_by):
            return True
        # Sharing a run may have cost the time that the other steps needed.
        plain = Style(style.forward, 0, style.cautious)
        return style != plain and self.place(order, plain, end_by)

    def late(self, order: int, style: Style) -> bool:
        """Place an order as early as it can go, if it may be late."""
        problem = self.board.problem
        return problem.orders[order].allow_late and self.on_time(
            order, style._replace(forward=True), problem.horizon
        )

    def place(
        self, order: int, style: Style, end_by: int, legs: Sequence[Leg] | None = None
    ) -> bool:
        """Place all of an order, or the legs it still lacks. If that fails it comes off whole."""
        board = self.board
        if not board.problem.orders[order].allow_late:
            end_by = min(end_by, board.problem.orders[order].due)
        if board.shop.is_too_soon(order, end_by):
            return False
        self.effort.spend(_ORDER_COST)
        router = Router(
            board, self.effort, self._prices(order, style), style.forward, style.cautious
        )
        for leg in board.legs[order] if legs is None else legs:
            if not self._place_leg(order, leg, router, style.forward, end_by):
                board.detach(order)
                return False
        board.unplaced.discard(order)
        return True

    def _place_leg(self, order: int, leg: Leg, router: Router, forward: bool, end_by: int) -> bool:
        tasks = self.board.shop.routes[order]
        span = Window(self.board.shop.ready[order], end_by)
        left, stride = leg.quantity, []
        while left:
            runs = self._route(order, leg.pins, left, router, span)
            if runs is None:
                return False
            rooms = (
                r.room // task.size for r, task in zip(runs, tasks, strict=True) if not r.fixed
            )
            quantity = min(left, min(rooms, default=left))
            self.board.attach(Path(order, quantity, tasks, runs))
            left -= quantity
            stride.append(runs[0].start if forward else runs[-1].end)
            if len(stride) == _LOTS_PER_STRIDE:
                span = Window(min(stride), span.end) if forward else Window(span.start, max(stride))
                stride = []
        return True

    def _route(
        self, order: int, pins: tuple[Run | None, ...], quantity: int, router: Router, span: Window
    ) -> list[Run] | None:
        """Route each stretch of steps that lies between fixed runs."""
        tasks = self.board.shop.routes[order]
        runs: list[Run] = []
        for is_open, group in groupby(pins, key=lambda pin: pin is None):
            stretch = list(group)
            if not is_open:
                runs += filter(None, stretch)
                continue
            first, after = len(runs), len(runs) + len(stretch)
            starts, ends = Window(span.start, FOREVER), Window(-FOREVER, span.end)
            if runs:
                left, task = runs[-1].end, tasks[first]
                starts = Window(left + task.min_wait, left + task.max_wait)
            if after < len(pins) and (pin := pins[after]):
                ends = Window(pin.start - tasks[after].max_wait, pin.start - tasks[after].min_wait)
            found = router.route(tasks[first:after], quantity, starts, ends)
            if found is None:
                return None
            runs += found
        return runs

    def _prices(self, index: int, style: Style) -> Prices:
        problem = self.board.problem
        order, weights = problem.orders[index], problem.weights
        if not style.thrift:
            return Prices(noise=style.noise)
        busy = style.thrift * self._mean_quantity
        rate = weights.actual_flow_time * order.item.holding_cost + _IDLE_RATE
        if style.forward:
            rate += (weights.tardiness * order.priority + weights.makespan) / order.quantity
        elif weights.actual_flow_time:
            busy *= (self._mean_holding + 0.1) / (order.item.holding_cost + 0.1)
        return Prices(
            busy,
            weights.machine_time / rate,
            weights.setup_time / rate,
            weights.setup_cost / rate,
            style.noise,
        )
