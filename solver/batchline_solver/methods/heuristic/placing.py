"""Puts whole orders on a schedule, in as few lots as the runs they find allow."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.fixed_lots import PartGroup
from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.routing import Prices, Router
from batchline_solver.methods.heuristic.sublots import FOREVER, DraftBatch, Sublot
from batchline_solver.model import Window

# The worth of a tick to an order when the objective puts none on it.
_IDLE_RATE = 1e-3
# After this many lots a large order stops looking again at the time that they have crossed.
_LOTS_PER_STRIDE = 64
_ORDER_COST = 3  # in units of effort, besides the routing


class Placement(NamedTuple):
    forward: bool
    thrift: float  # how far a lot goes to share a run, in run lengths; at 0 only time counts
    cautious: bool = False  # see Timeline.latest
    noise: Callable[[], float] | None = None


class Placer:
    def __init__(self, schedule: PartialSchedule, effort: Effort) -> None:
        self.schedule = schedule
        self.effort = effort
        problem = schedule.problem
        self._mean_quantity = fmean(order.quantity for order in problem.orders)
        self._mean_holding = fmean(order.item.holding_cost for order in problem.orders)

    def lift(self, orders: Iterable[int]) -> dict[int, list[Sublot]]:
        """Take orders off, and any that cannot stay without them. Return their sublots."""
        saved = {order: self.schedule.detach(order) for order in dict.fromkeys(orders)}
        saved |= self.schedule.mend()
        self.effort.spend(_ORDER_COST * len(saved) + sum(map(len, saved.values())))
        return saved

    def on_time(self, order: int, style: Placement, target: int | None = None) -> bool:
        """Place an order to end by the target, which is its due date unless given."""
        end_by = self.schedule.problem.orders[order].due if target is None else target
        if self.place(order, style, end_by):
            return True
        # Sharing a run may have cost the time that the other steps needed.
        plain = Placement(style.forward, 0, style.cautious)
        return style != plain and self.place(order, plain, end_by)

    def late(self, order: int, style: Placement) -> bool:
        """Place an order as early as it can go, if it may be late."""
        problem = self.schedule.problem
        return problem.orders[order].allow_late and self.on_time(
            order, style._replace(forward=True), problem.horizon
        )

    def place(
        self, order: int, style: Placement, end_by: int, groups: Sequence[PartGroup] | None = None
    ) -> bool:
        """Place all of an order, or the groups it still lacks. If that fails it comes off whole."""
        schedule = self.schedule
        if not schedule.problem.orders[order].allow_late:
            end_by = min(end_by, schedule.problem.orders[order].due)
        if schedule.data.is_too_soon(order, end_by):
            return False
        self.effort.spend(_ORDER_COST)
        router = Router(
            schedule, self.effort, self._prices(order, style), style.forward, style.cautious
        )
        for group in schedule.groups[order] if groups is None else groups:
            if not self._place_group(order, group, router, style.forward, end_by):
                schedule.detach(order)
                return False
        schedule.unplaced.discard(order)
        return True

    def _place_group(
        self, order: int, group: PartGroup, router: Router, forward: bool, end_by: int
    ) -> bool:
        route = self.schedule.data.routes[order]
        span = Window(self.schedule.data.ready[order], end_by)
        left, stride = group.quantity, []
        while left:
            runs = self._route(order, group.fixed_runs, left, router, span)
            if runs is None:
                return False
            rooms = (
                r.room // spec.size for r, spec in zip(runs, route, strict=True) if not r.fixed
            )
            quantity = min(left, min(rooms, default=left))
            self.schedule.attach(Sublot(order, quantity, route, runs))
            left -= quantity
            stride.append(runs[0].start if forward else runs[-1].end)
            if len(stride) == _LOTS_PER_STRIDE:
                span = Window(min(stride), span.end) if forward else Window(span.start, max(stride))
                stride = []
        return True

    def _route(
        self,
        order: int,
        fixed_runs: tuple[DraftBatch | None, ...],
        quantity: int,
        router: Router,
        span: Window,
    ) -> list[DraftBatch] | None:
        """Route each stretch of steps that lies between fixed runs."""
        route = self.schedule.data.routes[order]
        runs: list[DraftBatch] = []
        for is_open, group in groupby(fixed_runs, key=lambda held: held is None):
            stretch = list(group)
            if not is_open:
                runs += filter(None, stretch)
                continue
            first, after = len(runs), len(runs) + len(stretch)
            starts, ends = Window(span.start, FOREVER), Window(-FOREVER, span.end)
            if runs:
                left, spec = runs[-1].end, route[first]
                starts = Window(left + spec.min_wait, left + spec.max_wait)
            if after < len(fixed_runs) and (held := fixed_runs[after]):
                ends = Window(
                    held.start - route[after].max_wait, held.start - route[after].min_wait
                )
            found = router.route(route[first:after], quantity, starts, ends)
            if found is None:
                return None
            runs += found
        return runs

    def _prices(self, index: int, style: Placement) -> Prices:
        problem = self.schedule.problem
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
