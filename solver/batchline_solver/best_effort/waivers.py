"""Wait limits that can no longer be met. Each is stretched by degrees, so that parts go on soon."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from batchline.v1 import replan_pb2 as pb
from batchline_solver.checker import Audit, Rule
from batchline_solver.model import Order, Problem
from batchline_solver.model.variants import with_orders

# The first degree adds half the step's duration to the limit, and each later one _GROWTH times as
# much. At the last, the limit is gone.
_DEGREES = 5
_GROWTH = 4


class Waivers:
    """How far each limit has been stretched. Only orders under way have their limits waived.

    One that must start within a time is under way from its release.
    """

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
        limited = [k for k in range(len(order.item.route)) if _limit(order, k) is not None]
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
            for step in (step for step in waiting if _limit(order, step) is not None):
                self._degrees[order.id, step] = _DEGREES

    def applied(self) -> Problem:
        """The problem with its limits stretched."""
        problem, waived = self._problem, {name for name, _ in self._degrees}
        changed = {
            index: self._stretched(index)
            for index, order in enumerate(problem.orders)
            if order.id in waived
        }
        return with_orders(problem, changed) if changed else problem

    def _stretched(self, index: int) -> Order:
        order, waiting, now = self._problem.orders[index], self._waiting[index], self._problem.now
        route, start_by = list(order.item.route), order.start_by
        for number, step in enumerate(route):
            limit = _limit(order, number)
            if (degree := self._degrees.get((order.id, number))) and limit is not None:
                so_far = max(limit, now - waiting.get(number, now))
                more = (1 + max(step.durations.values()) // 2) * _GROWTH ** (degree - 1)
                most = None if degree == _DEGREES else so_far + more
                if number:
                    route[number] = replace(step, max_wait=most)
                else:
                    start_by = None if most is None else order.release + most
        return replace(order, item=replace(order.item, route=tuple(route)), start_by=start_by)


def _limit(order: Order, step: int) -> int | None:
    """How long the order's parts may wait for the step."""
    if step or order.start_by is None:
        return order.item.route[step].max_wait
    return order.start_by - order.release


def _waiting_since(problem: Problem) -> dict[int, dict[int, int]]:
    """By order and step to plan: when parts first came to it, or will from a fixed batch."""
    arrivals = [(lot.order, lot.step + 1, b.end) for b in problem.fixed for lot in b.lots]
    arrivals += [(i, e.step, e.since) for i, o in enumerate(problem.orders) for e in o.progress]
    arrivals += [(i, 0, o.release) for i, o in enumerate(problem.orders) if o.start_by is not None]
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
        if rule in (Rule.MAX_WAIT, Rule.START_WITHIN) and position is not None:
            for lot in (lot for lot in checked.plan[position].lots if lot.order == order):
                subject = problem.orders[lot.order]
                is_of_rule = (lot.step == 0) == (rule is Rule.START_WITHIN)
                if is_of_rule and _limit(subject, lot.step) is not None:
                    yield pb.Concession(
                        kind=pb.CONCESSION_KIND_WAIT_WAIVED,
                        message=f"{message} The limit is waived: check their quality.",
                        order=subject.id,
                        step=lot.step,
                    )
