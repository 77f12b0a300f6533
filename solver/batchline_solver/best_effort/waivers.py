"""Wait limits that can no longer be met. Each is stretched by degrees, so that parts go on soon."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from batchline.v1 import replan_pb2 as pb
from batchline_solver.checker import Audit, Rule
from batchline_solver.model import Item, Problem
from batchline_solver.model.variants import with_orders

# The first degree adds half the step's duration to the limit, and each later one _GROWTH times as
# much. At the last, the limit is gone.
_DEGREES = 5
_GROWTH = 4


class Waivers:
    """How far each limit has been stretched. Only orders under way have their limits waived."""

    def __init__(self) -> None:
        self._degrees: dict[tuple[str, int], int] = {}  # by the order's id, and step

    def __bool__(self) -> bool:
        return bool(self._degrees)

    def use(self, problem: Problem) -> None:
        """Sets the problem that the other methods are about. What was waived so far still is."""
        self._problem, self._waiting = problem, _waiting_since(problem)

    def widen(self, index: int) -> bool:
        """Stretches an order's limits by one degree. False if there is nothing more to waive.

        The limits that its parts are waiting under go first, and then those of its later steps.
        """
        order, waiting = self._problem.orders[index], self._waiting.get(index, {})
        limited = [k for k, step in enumerate(order.item.route) if step.max_wait is not None]
        under_way = [step for step in limited if step in waiting]
        later = [step for step in limited if step > min(waiting, default=step)]
        for steps in under_way, later:
            if steps := [k for k in steps if self._degrees.get((order.id, k), 0) < _DEGREES]:
                for step in steps:
                    self._degrees[order.id, step] = self._degrees.get((order.id, step), 0) + 1
                return True
        return False

    def lift(self, index: int) -> bool:
        """All that `widen` would come to, at once."""
        has_widened = False
        while self.widen(index):
            has_widened = True
        return has_widened

    def lift_waits_under_way(self) -> None:
        """Takes away every limit that parts are waiting under, or will be after a fixed batch."""
        for index, waiting in self._waiting.items():
            order = self._problem.orders[index]
            for step in (step for step in waiting if order.item.route[step].max_wait is not None):
                self._degrees[order.id, step] = _DEGREES

    def applied(self) -> Problem:
        """The problem with its limits stretched."""
        problem, waived = self._problem, {name for name, _ in self._degrees}
        changed = {
            index: replace(order, item=self._stretched(index))
            for index, order in enumerate(problem.orders)
            if order.id in waived
        }
        return with_orders(problem, changed) if changed else problem

    def _stretched(self, index: int) -> Item:
        order, waiting, now = self._problem.orders[index], self._waiting[index], self._problem.now
        route = list(order.item.route)
        for number, step in enumerate(route):
            if (degree := self._degrees.get((order.id, number))) and step.max_wait is not None:
                so_far = max(step.max_wait, now - waiting.get(number, now))
                more = (1 + max(step.durations.values()) // 2) * _GROWTH ** (degree - 1)
                route[number] = replace(
                    step, max_wait=None if degree == _DEGREES else so_far + more
                )
        return replace(order.item, route=tuple(route))


def _waiting_since(problem: Problem) -> dict[int, dict[int, int]]:
    """By order and step to plan: when parts first came to it, or will from a fixed batch."""
    arrivals = [(lot.order, lot.step + 1, b.end) for b in problem.fixed for lot in b.lots]
    arrivals += [(i, e.step, e.since) for i, o in enumerate(problem.orders) for e in o.progress]
    found: dict[int, dict[int, int]] = defaultdict(dict)
    for order, step, tick in arrivals:
        left = problem.parts_to_plan[order]
        if step < len(left) and left[step]:
            found[order][step] = min(tick, found[order].get(step, tick))
    return found


def waived_waits(problem: Problem, checked: Audit) -> Iterable[pb.Concession]:
    """The limits that a plan really breaks, given its audit under all of them."""
    return {(c.order, c.step): c for c in _broken_waits(problem, checked)}.values()


def _broken_waits(problem: Problem, checked: Audit) -> Iterator[pb.Concession]:
    for rule, message, position, order, _ in checked.violations:
        if rule is Rule.MAX_WAIT and position is not None and order is not None:
            for lot in checked.plan[position].lots:
                if lot.order == order and problem.step_of(lot).max_wait is not None:
                    yield pb.Concession(
                        kind=pb.CONCESSION_KIND_WAIT_WAIVED,
                        message=f"{message} The limit is waived: check their quality.",
                        order=problem.orders[order].id,
                        step=lot.step,
                    )
