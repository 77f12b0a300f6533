"""Spends a budget on prices: first on a grid coarse enough for many rounds, then on finer ones."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from batchline_solver.bounds import Survey
from batchline_solver.checker import measure
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Listener, Outcome
from batchline_solver.methods.lagrangian.demands import batch_types_of, demands_of, supplies_of
from batchline_solver.methods.lagrangian.dual import Dual
from batchline_solver.methods.lagrangian.groups import machine_groups
from batchline_solver.methods.lagrangian.kernel.subgradient import run_round
from batchline_solver.methods.lagrangian.params import GRID, SUBGRADIENT
from batchline_solver.methods.lagrangian.sizing import Sizing, size_for
from batchline_solver.model import WORKS, Criterion, Feature, Plan, Problem

METHOD = "lagrangian"

# The subproblems state some of these rules. The others only rule plans out, so they may omit them.
_COVERED = WORKS & ~Feature.PAUSES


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
    seconds = min(budget.seconds_left(), budget.work, GRID.max_seconds_of_timing)
    survey = Survey(problem, best.rank, budget.expired, int(GRID.timed_steps_per_second * seconds))
    budget = replace(budget, work=budget.work - _work_to_set_up(problem))
    for bound in objective_bounds(survey, budget, measure(problem, start).actual_flow_time):
        best.raise_bound(Criterion.OBJECTIVE, bound, METHOD)
        # Prices on crews and tools take many rounds to show any gain.
        if (
            not problem.resources
            and last <= bound
            and bound + SUBGRADIENT.max_further_gain * (bound - last) < quick
        ):
            break
        last = bound
    return best.outcome()


def objective_bounds(survey: Survey, budget: Budget, flow_time: int = 0) -> Iterator[int]:
    """Bounds on the objective of the plans that the survey covers. They mostly rise.

    The `flow_time` of some plan only serves to judge the work.
    """
    if len(survey.works) < len(survey.problem.orders):
        return  # The machines' subproblems must know every recipe.
    orders = demands_of(survey)
    machines = machine_groups(survey, batch_types_of(orders))
    sizing = size_for(orders, machines, flow_time, min(budget.seconds_left(), budget.work))
    if sizing is None or budget.expired():
        return
    rest = survey.objective_without([order.work for order in orders])
    supplies = supplies_of(
        survey, orders, sizing.fine.origin + sizing.fine.width * sizing.fine.slots
    )
    dual_at = partial(Dual, orders, supplies, sizing.machines, sizing.fine)
    for least in _flow_times(dual_at, sizing, budget):
        yield survey.problem.weights.actual_flow_time * least + rest


def _flow_times(dual_at: Callable[[int], Dual], sizing: Sizing, budget: Budget) -> Iterator[int]:
    """A bound after each doubling of the rounds. Once they are enough, each halves the stride."""
    finest = dual_at(1)
    dual = finest if sizing.stride == 1 else dual_at(sizing.stride)
    work_left, last, next_evaluation = budget.work, 0, SUBGRADIENT.first_rounds
    for rounds in range(1, SUBGRADIENT.max_rounds + 1):
        dual.step()
        work_left -= sizing.work(dual.stride)
        is_over = budget.expired() or min(work_left, budget.seconds_left()) < 2 * sizing.work(1)
        if rounds < next_evaluation and not is_over:
            continue
        bound = finest.bound_at(dual)
        yield bound
        has_had_enough = rounds >= SUBGRADIENT.usual_rounds
        is_level = has_had_enough and abs(bound - last) <= SUBGRADIENT.min_gain * bound
        if is_over or (is_level and dual.stride == 1):
            return
        work_left, last, next_evaluation = work_left - sizing.work(1), bound, 2 * rounds
        if has_had_enough and dual.stride > 1:
            coarser = dual
            dual = finest if coarser.stride == 2 else dual_at(coarser.stride // 2)
            dual.take_prices(coarser)
