"""Why some orders found no place in a plan, where nothing proves that they have none."""

from collections.abc import Sequence

from batchline_solver.explanations.relaxations import rule_in_the_way
from batchline_solver.methods.contract import Budget, Method
from batchline_solver.model import Problem, variants
from batchline_solver.support.wording import Wording

_NO_PLACE = "No place was found for it, though none was ruled out."


def why_no_place(
    problem: Problem, orders: Sequence[int], budget: Budget, quick: Method, wording: Wording
) -> dict[str, str]:
    """A reason for each order, by its id. It names the rule in the way, if one is found in time.

    Each order is tried alone. If that shows nothing, it is tried beside those that have a place.
    """
    reasons = dict.fromkeys((problem.orders[order].id for order in orders), _NO_PLACE)
    placed = set(range(len(problem.orders))).difference(orders)
    for order in orders if problem.features in variants.DROPPING_ORDERS else ():
        for kept in dict.fromkeys([(order,), tuple(sorted([order, *placed]))]):
            if budget.expired():
                return reasons
            variant = variants.only_orders(problem, kept)
            if finding := rule_in_the_way(variant, budget, [quick], wording):
                reasons[problem.orders[order].id] = f"{_NO_PLACE} {finding.message}"
                break
    return reasons
