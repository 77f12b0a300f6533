"""Takes orders off a full schedule and places them again, keeping the result unless it is worse."""

from random import Random

from batchline_solver.methods.heuristic.neighbours import neighbours, noise
from batchline_solver.methods.heuristic.passes import BACKWARD
from batchline_solver.methods.heuristic.placing import Placement, Placer
from batchline_solver.methods.heuristic.sequences import earliest_due_first
from batchline_solver.model import Rank


def pull_back(placer: Placer) -> None:
    """Place each order of a forward pass again, backward from its ship time."""
    schedule = placer.schedule
    for order in reversed(earliest_due_first(schedule.data)):
        if placer.effort.expired:
            return
        before, target = schedule.standing(), min(schedule.target(order), schedule.last_end())
        saved = placer.lift([order])
        placed = len(saved) == 1 and placer.on_time(order, BACKWARD, target)
        if not placed or schedule.standing() > before:
            schedule.restore(saved)


class Reworker:
    def __init__(self, placer: Placer, rng: Random) -> None:
        self._placer, self._schedule, self._rng = placer, placer.schedule, rng
        self._flow_counts = bool(placer.schedule.problem.weights.actual_flow_time)

    def improve(self, limit: float, patience: int) -> None:
        """Go on until the effort reaches the limit, or `patience` moves in a row gain nothing."""
        orders = range(len(self._schedule.sublots))
        idle = 0
        while idle < patience and self._placer.effort.within(limit):
            before = self._schedule.standing()
            self._move(max(self._rng.choices(orders, k=2), key=self._schedule.waste), before)
            idle = 0 if self._schedule.standing() < before else idle + 1

    def _move(self, seed: int, before: tuple[int, Rank]) -> None:
        schedule, rng = self._schedule, self._rng
        last_end = schedule.last_end()
        # Going forward costs flow time, which only making room for a late order can repay.
        is_late = schedule.target(seed) > schedule.data.goals[seed]
        forward_share = rng.choice((0, 0.5, 1)) if is_late or not self._flow_counts else 0
        saved = self._placer.lift([seed, *neighbours(schedule, seed, rng)])
        thrift = rng.choice((0, 0.02, 0.1, 0.5, 3))
        style = Placement(False, thrift, rng.random() < 0.3, noise(schedule, seed, rng))
        placed = all(
            self._replace(order, style._replace(forward=rng.random() < forward_share), last_end)
            for order in self._sequence(list(saved), seed)
        )
        if not placed or schedule.standing() > before:
            schedule.restore(saved)

    def _sequence(self, orders: list[int], seed: int) -> list[int]:
        rng, density = self._rng, self._schedule.data.holding_densities
        if self._flow_counts and rng.random() < 0.5:
            return sorted(orders, key=lambda order: -density[order] * rng.uniform(1, 2))
        rng.shuffle(orders)
        if rng.random() < 0.7:
            orders.sort(key=lambda order: order != seed)
        return orders

    def _replace(self, index: int, style: Placement, last_end: int) -> bool:
        schedule, placer, rng = self._schedule, self._placer, self._rng
        order = schedule.problem.orders[index]
        target = schedule.data.goals[index]
        if (order.allow_late or target < order.due) and rng.random() < 0.1:
            # A little lateness here may let other orders share its runs.
            target += rng.randint(0, schedule.data.route_times[index])
        if placer.on_time(index, style, min(last_end, target)):
            return True
        short = target < order.due and placer.on_time(
            index, style._replace(forward=True), order.due
        )
        if not (short or placer.late(index, style)):
            return False
        if self._flow_counts and not style.forward:
            target = schedule.target(index)
            saved = {index: schedule.detach(index)}
            if not placer.on_time(index, style, target):
                schedule.restore(saved)
        return True
