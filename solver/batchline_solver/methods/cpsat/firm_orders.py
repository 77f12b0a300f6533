"""Orders that end by their due date in every plan worth having.

Their flow time depends only on when their parts start, so bounds for sets of them add up.
"""

from collections.abc import Container, Iterable, Iterator
from functools import cached_property
from itertools import groupby

from batchline_solver.bounds import Survey
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.model import Batch, Criterion, Problem

# Where no plan exists a bound can be as good as infinite, which CP-SAT cannot hold.
UNREACHABLE = 2**62


class FirmOrders:
    """Those that have not begun, and cannot be late in a plan as good as the best known."""

    def __init__(self, best: BestKnown) -> None:
        self.best = best
        self.survey = Survey(best.problem, best.rank)
        self.deadlines = {
            work.index: work.deadline
            for work in self.survey.works
            if not work.is_begun and work.deadline is not None and work.deadline <= work.order.due
        }

    @property
    def are_most(self) -> bool:
        """Whether a bound on their flow time can be of use for the whole problem."""
        return 2 * len(self.deadlines) > len(self.best.problem.orders)

    def clusters(self) -> list[list[int]]:
        """The orders with each deadline, the earliest first."""
        by_deadline = sorted(self.deadlines, key=self.deadlines.__getitem__)
        return [list(orders) for _, orders in groupby(by_deadline, self.deadlines.get)]

    def raise_bound(self, flow_time: int, method: str) -> None:
        """Takes a bound on the flow time of them all into the bound on the objective."""
        weight = self.best.problem.weights.actual_flow_time
        if (bound := weight * flow_time + self._other_costs) < UNREACHABLE:
            self.best.raise_bound(Criterion.OBJECTIVE, bound, method)

    def offer(self, orders: Container[int], batches: Iterable[Batch], method: str) -> bool:
        """Offers the best known plan, with these batches in place of the orders' old ones."""
        problem = self.best.problem
        others = without_orders(problem, self.best.plan or problem.fixed, orders)
        return self.best.offer((*others, *batches), method)

    @cached_property
    def _other_costs(self) -> int:
        return self.survey.objective_without(self.survey.works[index] for index in self.deadlines)


def flow_time_in(problem: Problem, batches: Iterable[Batch], orders: Container[int]) -> int:
    """That of these firm orders."""
    return sum(
        quantity * problem.orders[order].item.holding_cost * (problem.orders[order].due - start)
        for _, start, _, lots in batches
        for order, step, quantity in lots
        if not step and order in orders
    )


def without_orders(
    problem: Problem, plan: Iterable[Batch], orders: Container[int]
) -> Iterator[Batch]:
    """The batches without these orders' lots, and as long as what is left makes them."""
    for batch in plan:
        lots = tuple(lot for lot in batch.lots if lot.order not in orders)
        if lots == batch.lots:
            yield batch
        elif lots:
            end = problem.end_of(lots, batch.machine, batch.start)
            yield batch._replace(end=end, lots=lots)
