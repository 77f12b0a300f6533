"""Orders that may not be late, but are allowed to be where there is no other plan."""

from collections.abc import Collection
from dataclasses import replace

from batchline.v1 import replan_pb2 as pb
from batchline_solver.model import Problem, Terms
from batchline_solver.model.variants import CHANGING_WEIGHTS, with_orders, with_weights
from batchline_solver.support.wording import Wording


def on_time(problem: Problem, orders: Collection[int]) -> Problem:
    """These orders may not be late."""
    firm = {index: replace(problem.orders[index], allow_late=False) for index in orders}
    return with_orders(problem, firm) if firm else problem


def fewest_late(problem: Problem, firm: Collection[int]) -> Problem:
    """The same plans, ranked by how many of these orders are late, and then by how much."""
    if problem.features not in CHANGING_WEIGHTS:
        return problem
    orders = tuple(
        replace(order, priority=max(1, order.priority) if index in firm else 0)
        for index, order in enumerate(problem.orders)
    )
    weights = Terms(tardiness=1, late_orders=max(1, problem.horizon - problem.now))
    return with_weights(replace(problem, orders=orders), weights)


def late_order(name: str, lateness: int, wording: Wording) -> pb.Concession:
    """The concession that an order which may not be late is."""
    message = f"Order {name} ends {wording.duration(lateness)} after its due date."
    return pb.Concession(kind=pb.CONCESSION_KIND_ORDER_LATE, message=message, order=name)
