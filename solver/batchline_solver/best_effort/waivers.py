"""Wait limits that can no longer be met. Each is stretched by degrees, so that parts go on soon."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from batchline.v1 import replan_pb2 as pb
from batchline_solver.checker import Audit, Rule
from batchline_solver.model import Item, Problem
from batchline_solver.model.variants import with_orders

_DEGREES = 5  # at the last, the limit is gone
_GROWTH = 4


class Waivers:
    def __init__(self) -> None:
        self._degrees: dict[tuple[str, int], int] = {}  # by order and step

    def __bool__(self) -> bool:
        return bool(self._degrees)

    def widen(self, problem: Problem, index: int) -> bool:
        """For an order that finds no place. False if there is nothing more to waive for it."""
        order = problem.orders[index]
        limited = [k for k, step in enumerate(order.item.route) if step.max_wait is not None]
        under_way = _waiting_since(problem, index)
        pressing = [step for step in limited if step in under_way]
        later = [step for step in limited if step > min(under_way, default=step)]
        for steps in pressing, later:
            if steps := [k for k in steps if self._degrees.get((order.id, k), 0) < _DEGREES]:
                for step in steps:
                    self._degrees[order.id, step] = self._degrees.get((order.id, step), 0) + 1
                return True
        return False

    def lift(self, problem: Problem, index: int) -> bool:
        """All that `widen` would come to, at once."""
        has_widened = False
        while self.widen(problem, index):
            has_widened = True
        return has_widened

    def applied_to(self, problem: Problem) -> Problem:
        waived = {name for name, _ in self._degrees}
        changed = {
            index: replace(order, item=self._stretched(problem, index))
            for index, order in enumerate(problem.orders)
            if order.id in waived
        }
        return with_orders(problem, changed) if changed else problem

    def _stretched(self, problem: Problem, index: int) -> Item:
        order, under_way = problem.orders[index], _waiting_since(problem, index)
        route = list(order.item.route)
        for number, step in enumerate(route):
            if (degree := self._degrees.get((order.id, number))) and step.max_wait is not None:
                so_far = max(step.max_wait, problem.now - under_way.get(number, problem.now))
                more = (1 + max(step.durations.values()) // 2) * _GROWTH ** (degree - 1)
                route[number] = replace(
                    step, max_wait=None if degree == _DEGREES else so_far + more
                )
        return replace(order.item, route=tuple(route))


def _waiting_since(problem: Problem, index: int) -> dict[int, int]:
    """By step, when the first of the order's parts came to it, or will from a fixed batch."""
    order = problem.orders[index]
    arrivals = [(entry.step, entry.since) for entry in order.progress]
    arrivals += [
        (lot.step + 1, b.end) for b in problem.fixed for lot in b.lots if lot.order == index
    ]
    left = problem.parts_to_plan[index]
    return {k: t for k, t in sorted(arrivals, reverse=True) if k < len(left) and left[k]}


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
