"""By when each order ends in every plan that ranks no worse than the one in hand."""

from collections.abc import Callable, Iterable
from operator import attrgetter

from batchline_solver.bounds.remaining import Remaining
from batchline_solver.model import FIRST_TICK, Feature, Problem
from batchline_solver.model.inputs import linked_first


def limit_tardiness(works: list[Remaining], most: int) -> None:
    """Sets the deadlines of the plans with at most this tardiness."""
    _limit(works, most, attrgetter("lateness"), lambda work: work.order.due)


def limit_shortfall(works: list[Remaining], most: int) -> None:
    """Sets the deadlines of the plans with at most this shortfall."""
    with_margin = [work for work in works if work.order.margin]
    _limit(
        with_margin, most, attrgetter("shortfall"), lambda work: work.order.due - work.order.margin
    )


def limit_inputs(problem: Problem, works: list[Remaining]) -> None:
    """An input ends in time for the deadlines of the orders that it feeds."""
    if Feature.INPUTS not in problem.features or len(works) < len(problem.orders):
        return
    for work in (works[index] for index in linked_first(range(len(works)), problem.consumers)):
        if work.deadline is not None and not work.is_begun:
            for needed, step, wait in work.order.inputs:
                if (start := work.route.latest(work.deadline)[step]) >= FIRST_TICK:
                    works[needed].end_by(start - wait)


def _limit(
    works: Iterable[Remaining],
    most: int,
    least: Callable[[Remaining], int],
    date: Callable[[Remaining], int],
) -> None:
    """Any one order may have all the lateness that the others cannot help having left over."""
    works = [work for work in works if work.order.priority]
    spare = most - sum(work.order.priority * least(work) for work in works)
    for work in works:
        work.end_by(date(work) + least(work) + spare // work.order.priority)
