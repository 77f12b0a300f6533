"""A first plan for a problem that is too large for the full model, one order at a time."""

from collections.abc import Iterator
from typing import NamedTuple

from batchline_solver.methods.cpsat import settings
from batchline_solver.methods.cpsat.budget import OutOfBudgetError, RunningBudget
from batchline_solver.methods.cpsat.formulation import Formulation
from batchline_solver.methods.cpsat.params import WINDOW
from batchline_solver.methods.cpsat.runner import solve_model
from batchline_solver.methods.cpsat.size import scope_size
from batchline_solver.methods.cpsat.sublots import (
    cuts_of_loads,
    cuts_of_lots,
    cuts_of_progress,
    group_of_one,
    sublots_between,
)
from batchline_solver.methods.cpsat.working_plan import Cutout, WorkingPlan
from batchline_solver.model import Plan, Problem, Window, route_times
from batchline_solver.model.inputs import linked_first


class _Freedom(NamedTuple):
    width: int  # how far from its due date the order may lie, in its own lengths
    pieces: int  # sublots in a full load
    shifts: bool  # whether other batches may make way
    punctual: bool = False  # whether it must end by its due date less its margin


_PUNCTUAL_ATTEMPTS = tuple(_Freedom(width, 1, False, True) for width in (2, 8, 2**32))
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
    waiting = [index for index, parts in enumerate(problem.parts_to_plan) if any(parts)]
    waiting.sort(key=lambda index: _urgency(working, index), reverse=True)
    # They are taken from the end, and each is placed as late as it can go: so consumers come first.
    unplaced = set(waiting)
    waiting = [o for o in linked_first(waiting[::-1], problem.consumers)[::-1] if o in unplaced]
    try:
        while waiting:
            for orders in _orders_to_place_together(problem, waiting):
                first = problem.orders[orders[0]]
                attempts = (
                    _PUNCTUAL_ATTEMPTS if first.allow_late or first.margin else ()
                ) + _ATTEMPTS
                if any(_place(working, _cut(working, orders, each), budget) for each in attempts):
                    break
            else:
                return None
            for order in orders:
                waiting.remove(order)
    except (OutOfBudgetError, OverflowError):
        return None
    return working.plan()


def _urgency(working: WorkingPlan, index: int) -> tuple[bool, bool, int, int]:
    """Begun orders come first, then those that may not be late."""
    order = working.problem.orders[index]
    return not (working.of_order[index] or order.progress), order.allow_late, order.due, index


def _orders_to_place_together(problem: Problem, waiting: list[int]) -> Iterator[list[int]]:
    """The next order alone. Then, as it may be too small for a load, with others of its recipes."""
    *others, first = waiting
    yield [first]
    if any(map(problem.required_load, range(len(problem.machines)))):
        recipes = {(step.stage, step.recipe) for step in problem.orders[first].item.route}
        alike = [
            index
            for index in reversed(others)
            if any(
                (step.stage, step.recipe) in recipes for step in problem.orders[index].item.route
            )
        ]
        for count in sorted({min(count, len(alike)) for count in WINDOW.load_mates} - {0}):
            yield [first, *alike[:count]]


def _cut(working: WorkingPlan, orders: list[int], freedom: _Freedom) -> Cutout:
    problem = working.problem
    cuts = {}
    reach = 0
    for index in orders:
        order = problem.orders[index]
        cuts[index] = cuts_of_loads(problem, order, freedom.pieces) | cuts_of_progress(order)
        cuts[index] |= cuts_of_lots(problem, index, working.batches_of(index))
        sublots = sublots_between(cuts[index], order.parts_at(len(order.item.route) - 1))
        part_time = order.quantity * sum(step.duration_per_part for step in order.item.route)
        length = route_times(problem, order.item).length * len(sublots) + part_time
        reach += freedom.width * length
    spans = [_span(working, index, reach, punctual=freedom.punctual) for index in orders]
    first, last = min(span.start for span in spans), max(span.end for span in spans)
    free = tuple(
        group_of_one(problem, index, cuts[index], Window(first, span.end))
        for index, span in zip(orders, spans, strict=True)
    )
    others = working.plan() if freedom.shifts else ()
    return working.cut(free, {batch for batch in others if first <= batch.start < last}, reach)


def _span(working: WorkingPlan, index: int, reach: int, *, punctual: bool) -> Window:
    problem, order = working.problem, working.problem.orders[index]
    target = max(order.due, order.release, problem.now)
    last = min(target + reach, problem.horizon) if order.allow_late else order.due
    if punctual:
        last = order.due - order.margin
    first = problem.now if order.progress else max(problem.now, target - order.margin - reach)
    return Window(first, max([first, last, *(batch.end for batch in working.of_order[index])]))


def _place(working: WorkingPlan, cutout: Cutout, budget: RunningBudget) -> bool:
    problem = working.problem
    if budget.exhausted():
        raise OutOfBudgetError
    if not scope_size(problem, cutout.scope).buildable_in(budget.seconds_left()):
        return False
    formulation = Formulation(problem, cutout.scope, budget)
    model = formulation.model
    model.minimise(formulation.costs.blend(WINDOW.lateness_weight))
    solution, _, finished = solve_model(
        model, settings.QUICK, budget.at_most(WINDOW.work_to_place_well)
    )
    if not solution and not finished:
        solution = solve_model(
            model, settings.FIRST_SOLUTION, budget.at_most(WINDOW.work_to_place)
        )[0]
    if solution:
        working.replace(cutout.batches, formulation.batches(solution))
    return bool(solution)
