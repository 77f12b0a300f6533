"""The metrics as sums over the model's variables.

Ship times, lateness and the makespan are only bounded from below. No weight is negative, so a
solution never understates its plan's cost, and the best one states it exactly.
"""

from typing import NamedTuple, TypeAlias

from batchline_solver.methods.cpsat.sat import Expr, Model, Total
from batchline_solver.methods.cpsat.variables import Stay, Variables
from batchline_solver.model import Order, Problem

_Sum: TypeAlias = list[tuple[int, Expr]]


class Costs(NamedTuple):
    """In a window, these leave out what the window cannot change."""

    tardiness: Total
    objective: Total

    def blend(self, problem: Problem, tardiness_weight: int) -> Total:
        """One goal that stands in for the rank."""
        if not problem.tardiness_first:
            return self.objective
        return self.objective.plus(tardiness_weight, self.tardiness)


def add_costs(variables: Variables) -> Costs:
    model, problem = variables.model, variables.problem
    weights = problem.weights
    last_end = max((run.starts.end + run.duration for run in variables.each_run()), default=0)
    tardiness: _Sum = []
    objective: _Sum = []
    for index, steps in variables.stays().items():
        order = problem.orders[index]
        delay = _delay(model, order, steps[-1], last_end)
        tardiness.append((order.priority, delay))
        objective.append((weights.tardiness * order.priority, delay))
        objective += _flow_time(weights.actual_flow_time, order, steps[0], delay)
        if weights.late_orders:
            objective.append((weights.late_orders * order.priority, _late(model, delay)))
    if weights.makespan:
        objective.append((weights.makespan, _makespan(variables, last_end)))
    for run in variables.each_run():
        objective.append((weights.machine_time * run.duration, run.used))
        for setup, chosen in run.setups.items():
            price = weights.setup_time * setup.duration + weights.setup_cost * setup.cost
            objective.append((price, chosen))
    return Costs(Total.of(tardiness), Total.of(objective))


def _delay(model: Model, order: Order, last_step: list[Stay], last_end: int) -> Expr:
    """How long after its due date the order ships."""
    if not order.allow_late and last_step[0].fixed is model.false:
        return 0
    known_ends = [stay.end for stay in last_step if isinstance(stay.end, int)]
    delay = model.integer(0, max(last_end, order.due, *known_ends) - order.due)
    for stay in last_step:
        model.require(delay >= stay.end - order.due)
    return delay


def _flow_time(weight: int, order: Order, first_step: list[Stay], delay: Expr) -> _Sum:
    cost = weight * order.item.holding_cost
    shipping: _Sum = [(cost * order.quantity, order.due), (cost * order.quantity, delay)]
    return shipping + [(-cost * stay.quantity, stay.start) for stay in first_step]


def _late(model: Model, delay: Expr) -> Expr:
    if isinstance(delay, int):
        return int(delay > 0)
    late = model.boolean()
    model.require(delay <= 0, ~late)
    return late


def _makespan(variables: Variables, last_end: int) -> Expr:
    ends = [stay.end for steps in variables.stays().values() for stay in steps[-1]]
    if variables.scope.other_work_ends is not None:
        ends.append(variables.scope.other_work_ends)
    first_start = min((run.starts.start for run in variables.each_run()), default=0)
    most = max([last_end, *(end for end in ends if isinstance(end, int))])
    makespan = variables.model.integer(first_start, most)
    for end in ends:
        variables.model.require(makespan >= end)
    return makespan
