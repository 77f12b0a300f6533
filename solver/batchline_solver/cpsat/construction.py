"""A first plan for a problem that is too large for the full model, one order at a time."""

from typing import NamedTuple

from batchline_solver.calendar import Window
from batchline_solver.cpsat import settings
from batchline_solver.cpsat.board import Board, Cutout
from batchline_solver.cpsat.formulation import Formulation
from batchline_solver.cpsat.meter import Meter, OutOfBudgetError
from batchline_solver.cpsat.neighbourhoods import route_time
from batchline_solver.cpsat.parcels import cuts_of_loads, cuts_of_lots, parcels_between
from batchline_solver.cpsat.runner import solve_model
from batchline_solver.cpsat.scope import FreeOrder
from batchline_solver.cpsat.size import scope_size
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem

_WORK_TO_OPTIMISE = 0.02
_WORK_TO_SUCCEED = 1.0
_TARDINESS_WEIGHT = 1_000


class _Freedom(NamedTuple):
    width: int  # how far from its due date the order may lie, in its own lengths
    pieces: int  # parcels in a full load
    shifts: bool  # whether other batches may make way


_ATTEMPTS = (
    _Freedom(2, 1, False),
    _Freedom(8, 1, False),
    _Freedom(2**32, 1, False),
    _Freedom(8, 4, False),
    _Freedom(8, 2, True),
    _Freedom(2**32, 8, True),
)


def construct(problem: Problem, meter: Meter) -> Plan | None:
    """Place the orders with the least choice first. It can miss plans that exist."""
    board = Board(problem, problem.fixed)
    orders = problem.orders
    waiting = sorted(
        range(len(orders)),
        key=lambda index: (not board.of_order[index], orders[index].allow_late, orders[index].due),
    )
    try:
        for order in waiting:
            if not any(_place(board, _cut(board, order, each), meter) for each in _ATTEMPTS):
                return None
    except (OutOfBudgetError, OverflowError):
        return None
    return board.plan()


def _cut(board: Board, index: int, freedom: _Freedom) -> Cutout:
    problem = board.problem
    order, fixed = problem.orders[index], board.batches_of(index)
    cuts = cuts_of_loads(problem, index, freedom.pieces) | cuts_of_lots(index, fixed)
    parcels = parcels_between(cuts, order.quantity)
    reach = freedom.width * route_time(order) * len(parcels)
    aim = max(order.due, order.release, problem.now)
    last = min(aim + reach, problem.horizon) if order.allow_late else order.due
    span = Window(max(problem.now, aim - reach), max([last, *(batch.end for batch in fixed)]))
    others = board.plan() if freedom.shifts else ()
    movable = {batch for batch in others if span.start <= batch.start < span.end}
    return board.cut((FreeOrder(index, parcels, span),), movable, reach)


def _place(board: Board, cutout: Cutout, meter: Meter) -> bool:
    problem = board.problem
    if meter.exhausted():
        raise OutOfBudgetError
    if not scope_size(problem, cutout.scope).buildable_in(meter.seconds_left()):
        return False
    formulation = Formulation(problem, cutout.scope, meter)
    model = formulation.model
    model.minimise(formulation.costs.blend(problem, _TARDINESS_WEIGHT))
    solution, _, finished = solve_model(model, settings.QUICK, meter.at_most(_WORK_TO_OPTIMISE))
    if not solution and not finished:
        solution = solve_model(model, settings.FIRST_SOLUTION, meter.at_most(_WORK_TO_SUCCEED))[0]
    if solution:
        board.replace(cutout.batches, formulation.batches(solution))
    return bool(solution)
