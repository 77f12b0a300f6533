"""A first plan for a problem that is too large for the full model, one order at a time."""

from typing import NamedTuple

from batchline_solver.methods.cpsat import settings
from batchline_solver.methods.cpsat.budget import OutOfBudgetError, RunningBudget
from batchline_solver.methods.cpsat.formulation import Formulation
from batchline_solver.methods.cpsat.runner import solve_model
from batchline_solver.methods.cpsat.scope import FreeOrder
from batchline_solver.methods.cpsat.size import scope_size
from batchline_solver.methods.cpsat.sublots import cuts_of_loads, cuts_of_lots, sublots_between
from batchline_solver.methods.cpsat.working_plan import Cutout, WorkingPlan
from batchline_solver.model import Plan, Problem, Window, route_times

_WORK_TO_OPTIMISE = 0.02
_WORK_TO_SUCCEED = 1.0
_TARDINESS_WEIGHT = 1_000


class _Freedom(NamedTuple):
    width: int  # how far from its due date the order may lie, in its own lengths
    pieces: int  # sublots in a full load
    shifts: bool  # whether other batches may make way


_ATTEMPTS = (
    _Freedom(2, 1, False),
    _Freedom(8, 1, False),
    _Freedom(2**32, 1, False),
    _Freedom(8, 4, False),
    _Freedom(8, 2, True),
    _Freedom(2**32, 8, True),
)


def construct(problem: Problem, budget: RunningBudget) -> Plan | None:
    """Place the orders with the least choice first. It can miss plans that exist."""
    working = WorkingPlan(problem, problem.fixed)
    # Begun orders come first, then those that may not be late.
    choice = [(not working.of_order[i], o.allow_late, o.due) for i, o in enumerate(problem.orders)]
    try:
        for order in sorted(range(len(choice)), key=choice.__getitem__):
            if not any(_place(working, _cut(working, order, each), budget) for each in _ATTEMPTS):
                return None
    except (OutOfBudgetError, OverflowError):
        return None
    return working.plan()


def _cut(working: WorkingPlan, index: int, freedom: _Freedom) -> Cutout:
    problem = working.problem
    order, fixed = problem.orders[index], working.batches_of(index)
    cuts = cuts_of_loads(problem, order, freedom.pieces) | cuts_of_lots(index, fixed)
    sublots = sublots_between(cuts, order.quantity)
    reach = freedom.width * route_times(problem, order.item).length * len(sublots)
    target = max(order.due, order.release, problem.now)
    last = min(target + reach, problem.horizon) if order.allow_late else order.due
    span = Window(max(problem.now, target - reach), max([last, *(batch.end for batch in fixed)]))
    others = working.plan() if freedom.shifts else ()
    movable = {batch for batch in others if span.start <= batch.start < span.end}
    return working.cut((FreeOrder(index, sublots, span),), movable, reach)


def _place(working: WorkingPlan, cutout: Cutout, budget: RunningBudget) -> bool:
    problem = working.problem
    if budget.exhausted():
        raise OutOfBudgetError
    if not scope_size(problem, cutout.scope).buildable_in(budget.seconds_left()):
        return False
    formulation = Formulation(problem, cutout.scope, budget)
    model = formulation.model
    model.minimise(formulation.costs.blend(problem, _TARDINESS_WEIGHT))
    solution, _, finished = solve_model(model, settings.QUICK, budget.at_most(_WORK_TO_OPTIMISE))
    if not solution and not finished:
        solution = solve_model(model, settings.FIRST_SOLUTION, budget.at_most(_WORK_TO_SUCCEED))[0]
    if solution:
        working.replace(cutout.batches, formulation.batches(solution))
    return bool(solution)
