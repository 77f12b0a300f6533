"""Trades a part of the objective for a lower running cost: in a new plan, or in a repair."""

from dataclasses import replace

from batchline.field_errors import InvalidInputError
from batchline.power_units import PowerUnits
from batchline.v1.instance_pb2 import Instance, Objective
from batchline_solver.checker import Audit, audit
from batchline_solver.engine.call import Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.engine.methods import Solver, get_ready
from batchline_solver.model import Plan, Terms
from batchline_solver.model.objective import weighted
from batchline_solver.model.running_cost import running_rates, with_running_price
from batchline_solver.replanning.first_plan import FirstPlan, find_first_plan
from batchline_solver.replanning.parameters import FULLER_LOADS
from batchline_solver.replanning.repair.repairing import Repair
from batchline_solver.replanning.request import Request


def filled_anew(
    first: FirstPlan, repair: Repair, is_best: bool, stopwatch: Stopwatch
) -> Plan | None:
    """Any load that is not held may change. None if the search is not compiled yet."""
    if get_ready(Solver.SEARCH, stopwatch) is not Solver.SEARCH:
        return None
    from batchline_solver.methods import search

    problem, share = first.repairer.with_fixed(repair.held), first.reading.aims.fuller_loads
    if not is_best:
        share -= min(FULLER_LOADS.most_reserve, FULLER_LOADS.reserve_share * share)
    budget = stopwatch.budget(0)
    budget = replace(budget, work=(1 - FULLER_LOADS.first_share) * budget.work)
    start = audit(problem, repair.plan)
    return search.fill_loads(problem, budget, start, share, _rates(first, start.metrics))


def filled_calmly(
    request: Request, first: FirstPlan, repair: Repair, stopwatch: Stopwatch, guard: Guard
) -> Plan:
    """The repair made again with a price on running, so that new work joins loads."""
    problem, metrics = first.problem, first.repairer.audit(repair.plan, repair.held).metrics
    share = first.reading.aims.fuller_loads
    weights = with_running_price(problem.weights, _rates(first, metrics), metrics, share).weights
    if max(weights) >= 2**63:
        return repair.plan
    (instance := Instance()).CopyFrom(first.situation.instance)
    instance.objective.CopyFrom(Objective(**weights._asdict()))
    situation = replace(first.situation, instance=instance)
    try:
        again = find_first_plan(
            replace(request, situation=situation, solver=Solver.HEURISTIC), stopwatch, guard
        )
    except InvalidInputError:  # the weight would overflow the objective
        return repair.plan
    is_alike = again.repair and again.repair.held == repair.held and not again.left_out
    return again.repair.plan if again.repair and is_alike else repair.plan


def is_fair_trade(first: FirstPlan, best: Audit, fuller: Audit) -> bool:
    """Whether the second plan is legal and runs cheaper, for no more than the share and no date."""
    share, rates = first.reading.aims.fuller_loads, _rates(first, best.metrics)
    costs = rates._replace(machine_time=0)
    before, after = (first.problem.objective(each.metrics) for each in (best, fuller))
    spans = zip(best.orders, fuller.orders, strict=True)
    return (
        not fuller.violations
        and weighted(rates, fuller.metrics) < weighted(rates, best.metrics)
        and weighted(costs, fuller.metrics) <= weighted(costs, best.metrics)
        and after - before <= share * abs(before)
        and all(
            new.lateness <= old.lateness and new.shortfall <= old.shortfall
            for old, new in spans
            if old and new
        )
    )


def _rates(first: FirstPlan, metrics: Terms) -> Terms:
    per_money = PowerUnits.of(first.reading.instance).energy_cost_per_money
    return running_rates(first.problem.weights, metrics, per_money)
