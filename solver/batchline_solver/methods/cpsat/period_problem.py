"""The problem that a period is solved in: one from whose plans any orders can be taken out."""

from dataclasses import replace
from typing import NamedTuple

from batchline_solver.methods.cpsat import horizon
from batchline_solver.methods.cpsat.exact_scope import exact_scope
from batchline_solver.methods.cpsat.sharing import Sharing
from batchline_solver.model import SHOP_FLOOR, Feature, Item, Problem
from batchline_solver.model.variants import without_min_loads

# `_may_take_orders_out` looks at each rule that an emptier batch, or one fewer, could break.
_COVERED = SHOP_FLOOR
# These rules only rule plans out, and often not the best. Each keeps some step from being filled.
_DROPPED = Feature.MAX_WAITS | Feature.MIN_LOADS | Feature.TOOLS | Feature.KEEP_WHOLE


class PeriodProblem(NamedTuple):
    """It has the same orders and machines as the true problem."""

    problem: Problem
    is_relaxed: bool  # it leaves rules out, so its optima may be lower than the true ones


def period_problem(problem: Problem, deadlines: dict[int, int]) -> PeriodProblem | None:
    """Leaves out rules if that at least halves the model. None if periods would prove nothing."""
    if problem.features not in _COVERED or not problem.weights.actual_flow_time:
        return None
    chosen = PeriodProblem(horizon.opened_when_unknown(problem), is_relaxed=False)
    if problem.features & _DROPPED:
        relaxed = _relaxed(chosen.problem)
        if 2 * _operations(relaxed, deadlines) <= _operations(chosen.problem, deadlines):
            chosen = PeriodProblem(relaxed, is_relaxed=True)
    return chosen if _may_take_orders_out(chosen.problem, max(deadlines.values())) else None


def _relaxed(problem: Problem) -> Problem:
    def plain(item: Item) -> Item:
        route = tuple(replace(step, max_wait=None, keep_whole=False) for step in item.route)
        return replace(item, route=route, tools=())

    items = {item: plain(item) for item in problem.items}
    orders = tuple(replace(order, item=items[order.item]) for order in problem.orders)
    return without_min_loads(replace(problem, orders=orders))


def _operations(problem: Problem, deadlines: dict[int, int]) -> float:
    scope = exact_scope(problem, deadlines)
    if scope is None:
        return float("inf")
    return sum(len(sublots) for group in scope.free for sublots in group.sublots)


def _may_take_orders_out(problem: Problem, until: int) -> bool:
    """Whether a plan stays legal without some of its orders, with every other start as it was."""
    sharing = Sharing(problem, range(len(problem.orders)), until)
    return not any(
        any(map(problem.required_load, problem.usable_machines(step)))
        or not sharing.may_remove_batch(step)
        or (step.max_wait is not None and sharing.length_varies(item.route[index - 1]))
        for item in problem.items
        for index, step in enumerate(item.route)
    )
