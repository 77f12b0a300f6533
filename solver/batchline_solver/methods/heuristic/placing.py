"""Puts whole orders on a schedule, in as few lots as the runs they find allow."""

from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.fixed_lots import PartGroup
from batchline_solver.methods.heuristic.hasty_choice import Frontier, HastyChooser
from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.routing import Router, Trip
from batchline_solver.methods.heuristic.run_choice import Prices, RunChooser
from batchline_solver.methods.heuristic.sublots import Sublot
from batchline_solver.methods.heuristic.whole_steps import WholeSteps
from batchline_solver.model import Window

# The worth of a tick to an order when the objective puts none on it.
_IDLE_RATE = 1e-3
# After this many lots a large order stops looking again at the time that they have crossed.
_LOTS_PER_STRIDE = 64
_ORDER_COST = 3  # in units of effort, besides the routing
_REGROUPINGS = 8  # how often an order that is kept whole starts again, to let its parts meet


class Placement(NamedTuple):
    forward: bool
    thrift: float  # how far a lot goes to share a run, in run lengths; at 0 only time counts
    cautious: bool = False  # see Timeline.latest
    noise: Callable[[], float] | None = None
    frontier: Frontier | None = None  # of a hasty forward pass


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
        """Place an order to end by the target; with none, by its goal or else by its due date."""
        if target is not None:
            return self._by(order, style, target)
        goal, due = self.schedule.data.goals[order], self.schedule.problem.orders[order].due
        # Going forward keeps the most of a margin that cannot be kept whole.
        return self._by(order, style, goal) or (
            goal < due and self._by(order, style._replace(forward=True), due)
        )

    def _by(self, order: int, style: Placement, end_by: int) -> bool:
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
        """Place these groups of an order, or all that it lacks. A failure changes nothing."""
        schedule = self.schedule
        if not schedule.problem.orders[order].allow_late:
            end_by = min(end_by, schedule.problem.orders[order].due)
        if schedule.data.is_too_soon(order, end_by):
            return False
        self.effort.spend(_ORDER_COST)
        router = Router(schedule, self.effort, self._chooser(order, style))
        kept, lacking = len(schedule.sublots[order]), schedule.lacking(order)
        for _ in range(_REGROUPINGS):
            if self._place_groups(router, lacking if groups is None else groups, end_by):
                if groups is None or not schedule.lacking(order):
                    schedule.unplaced.discard(order)
                if style.frontier:
                    style.frontier.advance(schedule.sublots[order])
                return True
            schedule.detach(order, keep=kept)
            if not router.was_held_back():
                break
        return False

    def _chooser(self, order: int, style: Placement) -> RunChooser:
        schedule, prices = self.schedule, self._prices(order, style)
        if style.frontier:
            return HastyChooser(schedule, self.effort, order, prices, style.frontier)
        return RunChooser(schedule, self.effort, order, prices, style.forward, style.cautious)

    def _place_groups(self, router: Router, groups: Sequence[PartGroup], end_by: int) -> bool:
        schedule, order, whole = self.schedule, router.order, None
        if schedule.data.keeps_whole:
            whole = WholeSteps(schedule.data, order, schedule.sublots[order])
        for group in groups:
            span = Window(schedule.data.ready[order], end_by)
            left, stride = group.quantity, []
            while left:
                sublot = router.route(Trip(group.fixed_runs, left, span, whole))
                if sublot is None:
                    return False
                schedule.attach(sublot)
                if whole:
                    whole.record(sublot)
                left -= sublot.quantity
                stride.append(sublot.runs[0].start if router.forward else sublot.runs[-1].end)
                if len(stride) == _LOTS_PER_STRIDE:
                    rest = (min(stride), span.end) if router.forward else (span.start, max(stride))
                    span, stride = Window(*rest), []
        return not (whole and whole.is_broken())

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
            weights.underload / rate,
            style.noise,
        )
