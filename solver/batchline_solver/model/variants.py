"""Changed copies of a problem, for asking "what if"."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace

from batchline_solver.model.calendar import Window
from batchline_solver.model.features import WORKS, Feature, UnlistedFeatureError
from batchline_solver.model.inputs import with_derived_dues
from batchline_solver.model.objective import Terms
from batchline_solver.model.orders import Order
from batchline_solver.model.plan import Batch, Lot, Plan
from batchline_solver.model.plant import Item, Machine
from batchline_solver.model.problem import Problem
from batchline_solver.model.resources import Resource

# Under these rules only batches and inputs name an order, so orders can be taken out.
DROPPING_ORDERS = WORKS
# Under these rules no weight but that of underload decides which plans are legal.
CHANGING_WEIGHTS = WORKS

_PLENTY = 2**31 - 1  # the largest supply that an instance can state


def with_orders(problem: Problem, changed: Mapping[int, Order]) -> Problem:
    """The orders at these indices replaced. Inputs without a date follow their due dates."""
    orders = with_derived_dues([changed.get(at, order) for at, order in enumerate(problem.orders)])
    horizon = max([problem.horizon, *(order.due for order in changed.values())])
    return replace(problem, orders=orders, horizon=horizon)


def only_orders(problem: Problem, kept: Sequence[int]) -> Problem:
    """Just these orders, which ascend. The others are taken out of fixed batches and inputs too.

    Raises UnlistedFeatureError unless `problem.features in DROPPING_ORDERS`.
    """
    _require(problem, DROPPING_ORDERS, "Orders cannot be dropped")
    numbers = {old: new for new, old in enumerate(kept)}

    def relinked(order: Order) -> Order:
        inputs = (i._replace(order=numbers[i.order]) for i in order.inputs if i.order in numbers)
        return replace(order, inputs=tuple(inputs)) if order.inputs else order

    orders = tuple(relinked(problem.orders[index]) for index in kept)
    return replace(problem, orders=orders, fixed=renumber(problem.fixed, numbers))


def renumber(batches: Iterable[Batch], numbers: Mapping[int, int]) -> Plan:
    """The batches with their orders renumbered, and without the orders that have no new number."""
    plan = []
    for machine, start, end, lots in batches:
        kept = tuple(Lot(numbers[order], step, n) for order, step, n in lots if order in numbers)
        if kept:
            plan.append(Batch(machine, start, end, kept))
    return tuple(plan)


def without_wait_limits(item: Item, steps: Container[int] | None = None) -> Item:
    """At these steps, or at all."""
    route = (
        replace(step, max_wait=None) if steps is None or index in steps else step
        for index, step in enumerate(item.route)
    )
    is_kept = steps is not None and 0 not in steps
    return replace(item, route=tuple(route), start_within=item.start_within if is_kept else None)


def no_later_than(problem: Problem, completions: Sequence[int | None]) -> Problem:
    """Each order must end by its due date less its margin, or by its completion if that is later.

    That becomes its due date, so the objective differs by a constant while it ships then.
    """
    changed = {}
    for index, (order, completion) in enumerate(zip(problem.orders, completions, strict=True)):
        due = max(order.due - order.margin, order.due if completion is None else completion)
        due = due if order.allow_late else min(due, order.due)
        changed[index] = replace(order, due=due, margin=0, allow_late=False, is_dated=True)
    return with_orders(problem, changed)


def with_downtime(machine: Machine, *windows: Window) -> Machine:
    """The machine, down in these windows as well."""
    downtime = tuple(sorted([*machine.calendar.downtime, *windows]))
    return replace(machine, calendar=replace(machine.calendar, downtime=downtime))


def with_weights(problem: Problem, weights: Terms) -> Problem:
    """The same legal plans, ranked by these weights alone, after any tardiness.

    Without its weight underload would be forbidden, and margins would outrank the new objective.
    Raises UnlistedFeatureError unless `problem.features in CHANGING_WEIGHTS`.
    """
    _require(problem, CHANGING_WEIGHTS, "The weights cannot be changed")
    if problem.weights.underload:
        problem = without_min_loads(problem)
    orders = tuple(replace(order, margin=0) if order.margin else order for order in problem.orders)
    return replace(problem, weights=weights, orders=orders)


def without_min_loads(problem: Problem) -> Problem:
    """The problem with every machine free to run any load, however small."""
    return replace(problem, machines=tuple(replace(m, min_load=0) for m in problem.machines))


def with_plenty(problem: Problem, plentiful: Container[int]) -> Problem:
    """These resources never run short."""
    resources = tuple(
        Resource.always(resource.id, _PLENTY) if index in plentiful else resource
        for index, resource in enumerate(problem.resources)
    )
    return replace(problem, resources=resources)


def without_storage_limits(problem: Problem, stages: Container[int]) -> Problem:
    """Any number of parts may wait after these stages."""
    changed = (replace(s, storage=None) if i in stages else s for i, s in enumerate(problem.stages))
    return replace(problem, stages=tuple(changed))


def _require(problem: Problem, listed: Feature, refusal: str) -> None:
    if problem.features not in listed:
        raise UnlistedFeatureError(f"{refusal}: the problem uses {problem.features!r}.")
