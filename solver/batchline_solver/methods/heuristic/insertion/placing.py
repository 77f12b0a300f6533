"""Puts whole orders on a schedule, in as few lots as the runs they find allow."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from batchline_solver.methods.heuristic.effort import Effort
from batchline_solver.methods.heuristic.insertion.append_only import AppendingChooser, MachineEnds
from batchline_solver.methods.heuristic.insertion.routing import Parts, Router
from batchline_solver.methods.heuristic.insertion.run_choice import Prices, RunChooser
from batchline_solver.methods.heuristic.insertion.whole_steps import WholeSteps
from batchline_solver.methods.heuristic.parameters import INSERTION
from batchline_solver.methods.heuristic.schedule.fixed_lots import PartGroup
from batchline_solver.methods.heuristic.schedule.partial_schedule import PartialSchedule, Removed
from batchline_solver.model import Window


class Placement(NamedTuple):
    """How an order is placed."""

    forward: bool  # as early as it can go; otherwise as late
    # How far a lot goes to share a run, in run lengths. At 0 only time counts.
    capacity_price: float
    reserves_setup: bool = False  # see Timeline.latest
    noise: Callable[[], float] | None = None  # ticks to add to the cost of each choice
    machine_ends: MachineEnds | None = None  # set in an append-only pass


BACKWARD = Placement(forward=False, capacity_price=0.1, reserves_setup=True)
FORWARD = Placement(forward=True, capacity_price=0.3)


class Placer:
    """Places and removes the orders of one schedule, and counts the effort."""

    def __init__(self, schedule: PartialSchedule, effort: Effort) -> None:
        self.schedule = schedule
        self.effort = effort

    def remove(self, orders: Iterable[int]) -> Removed:
        """Takes orders off, and any that cannot stay without them."""
        removed = {order: self.schedule.detach(order) for order in dict.fromkeys(orders)}
        removed |= self.schedule.detach_illegal()
        self.effort.spend(INSERTION.order_effort * len(removed) + sum(map(len, removed.values())))
        return removed

    def on_time(self, order: int, style: Placement) -> bool:
        """Places an order to end by its goal, or else by its due date."""
        goal, due = self.schedule.data.goals[order], self.schedule.problem.orders[order].due
        # Going forward keeps the most of a margin that cannot be kept whole.
        return self.place_by(order, style, goal) or (
            goal < due and self.place_by(order, style._replace(forward=True), due)
        )

    def late(self, order: int, style: Placement) -> bool:
        """Places an order as early as it can go, if it may be late."""
        problem = self.schedule.problem
        return problem.orders[order].allow_late and self.place_by(
            order, style._replace(forward=True), problem.horizon
        )

    def place_by(self, order: int, style: Placement, end_by: int) -> bool:
        """Like `place`, but if the style fails it tries again with only time counting."""
        if self.place(order, style, end_by):
            return True
        # Sharing a run may have cost the time that the other steps needed.
        plain = Placement(style.forward, 0, style.reserves_setup)
        return style != plain and self.place(order, plain, end_by)

    def place(
        self, order: int, style: Placement, end_by: int, groups: Sequence[PartGroup] | None = None
    ) -> bool:
        """Places these groups of an order, or all that it lacks. A failure changes nothing."""
        schedule = self.schedule
        if not schedule.problem.orders[order].allow_late:
            end_by = min(end_by, schedule.problem.orders[order].due)
        if schedule.data.has_inputs:
            end_by = min(end_by, schedule.needed_by(order))
        if schedule.data.is_too_soon(order, end_by):
            return False
        ready = schedule.data.ready[order]
        if style.forward or order not in schedule.data.draining:
            return self._place_within(order, style, Window(ready, end_by), groups)
        # Backward, its first parts would each get a batch that the others are too early for. So it
        # goes forward, from ever earlier starts.
        lead, style = float(schedule.data.draining[order]), style._replace(forward=True)
        while not self._place_within(
            order, style, Window(max(ready, end_by - int(lead)), end_by), groups
        ):
            if end_by - lead <= ready or self.effort.expired:
                return False
            lead *= INSERTION.lead_growth
        return True

    def _place_within(
        self, order: int, style: Placement, span: Window, groups: Sequence[PartGroup] | None
    ) -> bool:
        schedule = self.schedule
        self.effort.spend(INSERTION.order_effort)
        router = Router(schedule, self.effort, self._chooser(order, style))
        kept, lacking = len(schedule.sublots[order]), schedule.lacking(order)
        for _ in range(INSERTION.regroupings):
            if self._place_groups(router, lacking if groups is None else groups, span):
                if groups is None or not schedule.lacking(order):
                    schedule.unplaced.discard(order)
                if style.machine_ends:
                    style.machine_ends.advance(schedule.sublots[order])
                return True
            schedule.detach(order, keep=kept)
            if not router.was_held_back():
                break
        return False

    def _chooser(self, order: int, style: Placement) -> RunChooser:
        schedule, prices = self.schedule, self._prices(order, style)
        if style.machine_ends:
            return AppendingChooser(schedule, self.effort, order, prices, style.machine_ends)
        return RunChooser(schedule, self.effort, order, prices, style.forward, style.reserves_setup)

    def _place_groups(
        self, router: Router, groups: Sequence[PartGroup], whole_span: Window
    ) -> bool:
        schedule, order, whole = self.schedule, router.order, None
        if schedule.data.keeps_whole:
            whole = WholeSteps(schedule.data, order, schedule.sublots[order])
        for group in groups:
            span, left, stride = whole_span, group.quantity, []
            while left:
                sublot = router.route(Parts(group.fixed_runs, left, span, whole))
                if sublot is None:
                    return False
                schedule.attach(sublot)
                if whole:
                    whole.record(sublot)
                left -= sublot.quantity
                stride.append(sublot.runs[0].start if router.forward else sublot.runs[-1].end)
                if len(stride) == INSERTION.sublots_per_stride:
                    rest = (min(stride), span.end) if router.forward else (span.start, max(stride))
                    span, stride = Window(*rest), []
        return not (whole and whole.is_broken()) and not schedule.stores.settle()

    def _prices(self, index: int, style: Placement) -> Prices:
        problem = self.schedule.problem
        order, weights = problem.orders[index], problem.weights
        if not style.capacity_price:
            return Prices(noise=style.noise)
        busy = style.capacity_price * self.schedule.data.mean_quantity
        rate = weights.actual_flow_time * order.item.holding_cost + INSERTION.idle_rate
        if style.forward:
            per_tick = (weights.tardiness + weights.lead_time) * order.priority + weights.makespan
            rate += per_tick / order.quantity
        elif weights.actual_flow_time:
            mean, offset = self.schedule.data.mean_holding_cost, INSERTION.holding_offset
            busy *= (mean + offset) / (order.item.holding_cost + offset)
        return Prices(
            busy,
            weights.machine_time / rate,
            weights.setup_time / rate,
            weights.setup_cost / rate,
            weights.underload / rate,
            weights.batch_cost / rate,
            weights.energy_cost / rate,
            style.noise,
        )
