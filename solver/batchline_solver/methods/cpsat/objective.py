"""The metrics as sums over the model's variables.

Ship times, lateness, underload, idle time and the makespan are only bounded from below. No weight
is negative, so a solution never understates its plan's cost, and the best one states it exactly.
"""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from batchline_solver.methods.cpsat.candidates import Stay
from batchline_solver.methods.cpsat.constraints.flow import route_ends
from batchline_solver.methods.cpsat.energy import energy_costs
from batchline_solver.methods.cpsat.sat import Expr, Model, Total
from batchline_solver.methods.cpsat.scope import FlowTimeCuts, Scope
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Order

_Sum: TypeAlias = list[tuple[int, Expr]]


class Costs(NamedTuple):
    """As in a `Rank`. In a window, these leave out what the window cannot change."""

    tardiness: Total
    shortfall: Total
    objective: Total
    flow_time: Total  # without its weight

    def blend(self, weight: int) -> Total:
        """One goal that stands in for the rank. Tardiness outweighs shortfall."""
        lateness = self.shortfall.plus(10 if self.shortfall.weights else 1, self.tardiness)
        return self.objective.plus(weight, lateness)


def add_costs(variables: Variables) -> Costs:
    """Adds the variables that the metrics need, and returns their sums."""
    model, problem = variables.model, variables.problem
    weights = problem.weights
    tardiness: _Sum = []
    shortfall: _Sum = []
    objective: _Sum = []
    flow_times: dict[int, _Sum] = {}
    last_ends: list[Expr] = []
    for index, first_step, last_step in route_ends(variables):
        order, ends = problem.orders[index], [stay.end for stay in last_step]
        last_ends += ends
        may_be_late = order.allow_late or any(stay.fixed is not model.false for stay in last_step)
        delay = _excess(model, ends, order.due) if may_be_late else 0
        tardiness.append((order.priority, delay))
        if order.margin and (problem.shortfall_first or weights.shortfall):
            shortfall.append((order.priority, _excess(model, ends, order.due - order.margin)))
        flow_times[index] = _flow_time(variables, order, first_step, delay)
        if weights.lead_time:
            lead_time = _excess(model, ends, order.release)
            objective.append((weights.lead_time * order.priority, lead_time))
        if weights.late_orders:
            objective.append((weights.late_orders * order.priority, _late(model, delay)))
    flow_time = _total_flow_time(model, flow_times, _usable_cuts(variables.scope))
    objective += _scaled(weights.actual_flow_time, flow_time)
    objective += _scaled(weights.tardiness, tardiness) + _scaled(weights.shortfall, shortfall)
    objective += _scaled(weights.machine_time, _machine_time(variables))
    if weights.makespan:
        objective.append((weights.makespan, _makespan(variables, last_ends)))
    if weights.energy_cost:
        objective += _scaled(weights.energy_cost, energy_costs(variables))
    if weights.batch_cost:
        costs = (
            (problem.machines[run.machine].batch_cost, run.used) for run in variables.each_run()
        )
        objective += _scaled(weights.batch_cost, costs)
    if weights.underload:
        objective += _scaled(weights.underload, _underload(variables))
    for run in variables.each_run():
        for setup, chosen in run.setups.items():
            price = weights.setup_time * setup.duration + weights.setup_cost * setup.cost
            objective.append((price, chosen))
    return Costs(
        Total.of(tardiness if problem.tardiness_first else []),
        Total.of(shortfall if problem.shortfall_first else []),
        Total.of(objective),
        Total.of(flow_time),
    )


def _scaled(weight: int, terms: Iterable[tuple[int, Expr]]) -> _Sum:
    return [(weight * factor, expr) for factor, expr in terms]


def _at_least(model: Model, exprs: list[Expr]) -> Expr:
    """A value no less than any of these."""
    ranges = [model.range_of(expr) for expr in exprs]
    least, most = max(each.start for each in ranges), max(each.end for each in ranges)
    if least == most:
        return most
    largest = model.integer(least, most)
    for expr in exprs:
        model.require(largest >= expr)
    return largest


def _excess(model: Model, ticks: list[Expr], date: int) -> Expr:
    """How long after the date the last of the ticks comes, or 0."""
    return _at_least(model, [0, *(tick - date for tick in ticks)])


def _flow_time(variables: Variables, order: Order, first_step: Sequence[Stay], delay: Expr) -> _Sum:
    fresh, ships = order.parts_at(0), order.due + delay
    terms: _Sum = [(fresh, ships), *((-stay.quantity, stay.start) for stay in first_step)]
    if order.progress:
        held = _excess(variables.model, [ships], variables.problem.now)
        terms.append((order.quantity - fresh, held))
    return _scaled(order.item.holding_cost, terms)


def _usable_cuts(scope: Scope) -> FlowTimeCuts:
    """Where parts overtake, the model gives a group's first orders starts earlier than their own.

    That overstates their flow time and understates the others', so only cuts from the front hold.
    """
    if not any(group.overtaking and len(group.orders) > 1 for group in scope.free):
        return scope.cuts
    from_the_front = {key: least for key, least in scope.cuts.least.items() if key[0] == 0}
    return scope.cuts._replace(least=from_the_front)


def _total_flow_time(model: Model, by_order: dict[int, _Sum], cuts: FlowTimeCuts) -> _Sum:
    """Adds up the clusters in running totals, so that each cut is a difference of two.

    CP-SAT then carries a cut through to the objective without a linear relaxation.
    """
    totals: list[Expr] = [0]
    for cluster in cuts.clusters:
        cost = model.variable_for(Total.of(term for order in cluster for term in by_order[order]))
        totals.append(model.variable_for(Total.of([(1, totals[-1]), (1, cost)])))
    for (first, end), least in cuts.least.items():
        model.require(totals[end] - totals[first] >= least)
    clustered = {order for cluster in cuts.clusters for order in cluster}
    others = (term for order, terms in by_order.items() if order not in clustered for term in terms)
    return [(1, totals[-1]), *others]


def _late(model: Model, delay: Expr) -> Expr:
    if isinstance(delay, int):
        return int(delay > 0)
    late = model.boolean()
    model.require(delay <= 0, ~late)
    return late


def _machine_time(variables: Variables) -> Iterator[tuple[int, Expr]]:
    """Time per part is the same in any planned batch."""
    yield from ((run.duration, run.used) for run in variables.planned_runs())
    fixed = (batch for run, batch in variables.standing_runs.items() if run.fixed)
    yield sum(map(variables.problem.machine_time_of, fixed)), 1
    for operation in variables.each_operation():
        if operation.part_time:
            yield operation.part_time, 1 - operation.fixed


def _makespan(variables: Variables, ends: list[Expr]) -> Expr:
    if variables.scope.other_work_ends is not None:
        ends = [*ends, variables.scope.other_work_ends]
    return _at_least(variables.model, ends or [0])


def _underload(variables: Variables) -> Iterator[tuple[int, Expr]]:
    model = variables.model
    for run in variables.planned_runs():
        if least := variables.problem.machines[run.machine].min_load:
            missing = model.integer(0, least)
            model.require(missing + run.sum_of(attrgetter("size")) >= least, run.used)
            yield 1, missing
