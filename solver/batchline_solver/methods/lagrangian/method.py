"""Spends a budget on prices: first on a grid coarse enough for many rounds, then on finer ones."""

from collections.abc import Iterator
from dataclasses import replace

from batchline_solver.bounds import Survey
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Listener, Outcome
from batchline_solver.methods.lagrangian.dual import Dual
from batchline_solver.methods.lagrangian.groups import (
    OrderGroups,
    batch_types_of,
    machine_groups,
    order_groups,
)
from batchline_solver.methods.lagrangian.kernel.subgradient import run_round
from batchline_solver.methods.lagrangian.params import GRID, SUBGRADIENT
from batchline_solver.methods.lagrangian.sizing import Sizing, size_for
from batchline_solver.model import SHOP_FLOOR, Criterion, Plan, Problem

METHOD = "lagrangian"

# The subproblems state some of these rules. The others only rule plans out, so they may omit them.
_COVERED = SHOP_FLOOR


def warm_up() -> None:
    """Compiles the kernel, or loads it from the cache."""
    run_round.warm_up()


def is_worthwhile(problem: Problem, seconds: float) -> bool:
    """Whether flow time counts, and there is time to look at every order."""
    covered = problem.weights.actual_flow_time > 0 and problem.features in _COVERED
    return covered and GRID.min_budget_ratio * _work_to_set_up(problem) <= seconds


def _work_to_set_up(problem: Problem) -> float:
    return GRID.setup_seconds * sum(len(order.item.route) for order in problem.orders)


def prove(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """Gives only a bound, for a plan in hand. It ends once more rounds would gain little."""
    best = BestKnown(problem, start, listener, METHOD)
    if start is None or not is_worthwhile(problem, min(budget.seconds_left(), budget.work)):
        return best.outcome()
    best.methods_run.append(METHOD)
    quick, last = best.take_quick_bounds(budget.expired).objective, 0
    survey = Survey(problem, best.rank, budget.expired)
    budget = replace(budget, work=budget.work - _work_to_set_up(problem))
    for bound in objective_bounds(survey, budget):
        best.raise_bound(Criterion.OBJECTIVE, bound, METHOD)
        if last <= bound and bound + SUBGRADIENT.max_further_gain * (bound - last) < quick:
            break
        last = bound
    return best.outcome()


def objective_bounds(survey: Survey, budget: Budget) -> Iterator[int]:
    """Bounds on the objective of the plans that the survey covers. They mostly rise."""
    if len(survey.works) < len(survey.problem.orders):
        return  # The machines' subproblems must know every recipe.
    orders = order_groups(survey)
    batch_types = batch_types_of(orders)
    machines = machine_groups(survey, batch_types)
    sizing = size_for(orders, machines, min(budget.seconds_left(), budget.work))
    if sizing is None or budget.expired():
        return
    rest = survey.objective_without([work for works in orders.values() for work in works])
    for flow_time in _flow_times(orders, sizing, budget):
        yield survey.problem.weights.actual_flow_time * flow_time + rest


def _flow_times(orders: OrderGroups, sizing: Sizing, budget: Budget) -> Iterator[int]:
    """A bound after each doubling of the rounds. Once they are enough, each halves the stride."""
    finest = Dual(orders, sizing.machines, sizing.fine, 1)
    dual = Dual(orders, sizing.machines, sizing.fine, sizing.stride)
    work_left, last, next_evaluation = budget.work, 0, SUBGRADIENT.first_rounds
    for rounds in range(1, SUBGRADIENT.max_rounds + 1):
        dual.step()
        work_left -= sizing.work(dual.stride)
        is_over = budget.expired() or min(work_left, budget.seconds_left()) < 2 * sizing.work(1)
        if rounds < next_evaluation and not is_over:
            continue
        finest.take_prices(dual)
        bound = finest.bound()
        yield bound
        has_had_enough = rounds >= SUBGRADIENT.usual_rounds
        is_level = has_had_enough and abs(bound - last) <= SUBGRADIENT.min_gain * bound
        if is_over or (is_level and dual.stride == 1):
            return
        work_left, last, next_evaluation = work_left - sizing.work(1), bound, 2 * rounds
        if has_had_enough and dual.stride > 1:
            coarser = dual
            dual = Dual(orders, sizing.machines, sizing.fine, coarser.stride // 2)
            dual.take_prices(coarser)
