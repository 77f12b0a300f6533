"""A first plan for a problem that is too large for the full model, a few orders at a time."""

from batchline_solver.calendar import Window
from batchline_solver.cpsat import settings
from batchline_solver.cpsat.board import Board
from batchline_solver.cpsat.formulation import Formulation
from batchline_solver.cpsat.meter import Meter, OutOfBudgetError
from batchline_solver.cpsat.parcels import cuts_of_loads, cuts_of_lots, parcels_between
from batchline_solver.cpsat.runner import solve_model
from batchline_solver.cpsat.scope import FreeOrder
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem

_GROUP_SIZE = 3
_LARGEST_MODEL = 100_000  # by `model_size`
_WIDENINGS = (2, 8, 32, None)  # how far from its due date an order may lie, in its own lengths


def construct(problem: Problem, meter: Meter) -> Plan | None:
    """Place orders in whole loads, the last due first. It can miss plans that exist."""
    board = Board(problem, problem.fixed)
    orders = problem.orders
    started = {lot.order for batch in problem.fixed for lot in batch.lots}
    waiting = sorted(
        range(len(orders)), key=lambda i: (i not in started, orders[i].allow_late, -orders[i].due)
    )
    for first in range(0, len(waiting), _GROUP_SIZE):
        group = waiting[first : first + _GROUP_SIZE]
        fraction = len(group) / (len(waiting) - first)
        if not any(_place(board, group, width, meter, fraction) for width in _WIDENINGS):
            return None
    return board.plan()


def _place(board: Board, group: list[int], width: int | None, meter: Meter, share: float) -> bool:
    problem = board.problem
    if meter.exhausted():
        return False
    cutout = board.cut(tuple(_free(board, order, width) for order in group), (), 0)
    if cutout.scope.size(problem) > _LARGEST_MODEL:
        return False
    try:
        formulation = Formulation(problem, cutout.scope, meter)
        formulation.model.minimise(formulation.costs.blend(problem, 1000))
    except (OutOfBudgetError, OverflowError):
        return False
    result = solve_model(
        formulation.model, settings.for_window(), meter.share(share / 2).at_most(1)
    )
    if not result.solution and not result.finished:
        result = solve_model(formulation.model, settings.FIRST_SOLUTION, meter.share(0.3))
    if result.solution:
        board.replace(cutout.batches, formulation.batches(result.solution))
    return bool(result.solution)


def _free(board: Board, index: int, width: int | None) -> FreeOrder:
    problem = board.problem
    order = problem.orders[index]
    cuts = cuts_of_loads(problem, index) | cuts_of_lots(index, board.of_order[index])
    parcels = parcels_between(cuts, order.quantity)
    last = problem.horizon if order.allow_late else order.due
    span = Window(problem.now, max([last, *(batch.end for batch in board.of_order[index])]))
    if width is not None:
        steps = [min(step.durations.values()) + step.min_wait for step in order.item.route]
        reach = width * (sum(steps) + len(parcels) * max(steps))
        aim = max(order.due, order.release, problem.now)
        span = Window(max(span.start, aim - reach), min(span.end, aim + reach))
    return FreeOrder(index, parcels, span)
