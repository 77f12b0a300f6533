"""Spends a budget on prices: first on a grid coarse enough for many rounds, then on finer ones."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from batchline_solver.bounds import Survey
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.contract import Budget, Listener, Outcome
from batchline_solver.methods.lagrangian.exchange import Exchange
from batchline_solver.methods.lagrangian.kernel.ascent import trade
from batchline_solver.methods.lagrangian.sizing import ROUNDS, Sizing, size_for
from batchline_solver.methods.lagrangian.traders import (
    Buyer,
    buyers_of,
    sellers_of,
    services_of,
)
from batchline_solver.model import FLOW_SHOP, Criterion, Feature, Plan, Problem

METHOD = "lagrangian"

# The market states some of these rules. The others only rule plans out, so it may omit them.
_COVERED = (
    FLOW_SHOP | Feature.RETURNING_ROUTES | Feature.STEP_SIZES | Feature.LOAD_LIMITS
    | Feature.MIN_LOADS | Feature.TIME_PER_PART | Feature.KEEP_WHOLE | Feature.ALONE
    | Feature.SETUP_NEEDS | Feature.STEP_NEEDS | Feature.TOOLS | Feature.PROGRESS | Feature.MARGINS
)  # fmt: skip
_WORK_PER_OPERATION = 4e-5  # an order at a step
_FIRST_ROUNDS = 25
_HOPE = 3  # all further rounds may gain so many times what their last doubling did
_LAST_ROUND = 3200
_WORTH_MORE_ROUNDS = 0.002  # the gain from the last doubling of the rounds


def warm_up() -> None:
    """Compiles the kernel, or loads it from the cache."""
    trade.warm_up()


def is_worthwhile(problem: Problem, seconds: float) -> bool:
    """Whether flow time counts, and there is time to look at every order."""
    covered = problem.weights.actual_flow_time > 0 and problem.features in _COVERED
    return covered and 3 * _work_to_set_up(problem) <= seconds


def _work_to_set_up(problem: Problem) -> float:
    return _WORK_PER_OPERATION * sum(len(order.item.route) for order in problem.orders)


def prove(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
    """Only a bound, for a plan in hand. It ends once more rounds would gain little."""
    best = BestKnown(problem, start, listener, METHOD)
    if start is None or not is_worthwhile(problem, min(budget.seconds_left(), budget.work)):
        return best.outcome()
    best.methods_run.append(METHOD)
    quick, last = best.take_quick_bounds(budget.expired).objective, 0
    survey = Survey(problem, best.rank, budget.expired)
    budget = replace(budget, work=budget.work - _work_to_set_up(problem))
    for bound in objective_bounds(survey, budget):
        best.raise_bound(Criterion.OBJECTIVE, bound, METHOD)
        if last <= bound and bound + _HOPE * (bound - last) < quick:
            break
        last = bound
    return best.outcome()


def objective_bounds(survey: Survey, budget: Budget) -> Iterator[int]:
    """Each holds for the plans that the survey covers. They mostly rise."""
    if len(survey.works) < len(survey.problem.orders):
        return  # the sellers must know every recipe
    buyers = buyers_of(survey)
    services = services_of(buyers)
    sellers = sellers_of(survey, services)
    sizing = size_for(buyers, sellers, min(budget.seconds_left(), budget.work))
    if sizing is None or budget.expired():
        return
    rest = survey.objective_without([work for works in buyers.values() for work in works])
    for flow_time in _flow_times(buyers, sizing, budget):
        yield survey.problem.weights.actual_flow_time * flow_time + rest


def _flow_times(
    buyers: Mapping[Buyer, list[Remaining]], sizing: Sizing, budget: Budget
) -> Iterator[int]:
    """A bound after each doubling of the rounds. Once they are enough, each halves the stride."""
    finest = Exchange(buyers, sizing.sellers, sizing.fine, 1)
    exchange = Exchange(buyers, sizing.sellers, sizing.fine, sizing.stride)
    work_left, last, reading = budget.work, 0, _FIRST_ROUNDS
    for rounds in range(1, _LAST_ROUND + 1):
        exchange.move_prices()
        work_left -= sizing.work(exchange.stride)
        is_over = budget.expired() or min(work_left, budget.seconds_left()) < 2 * sizing.work(1)
        if rounds < reading and not is_over:
            continue
        finest.take_prices(exchange)
        bound = finest.bound()
        yield bound
        is_level = rounds >= ROUNDS and abs(bound - last) <= _WORTH_MORE_ROUNDS * bound
        if is_over or (is_level and exchange.stride == 1):
            return
        work_left, last, reading = work_left - sizing.work(1), bound, 2 * rounds
        if rounds >= ROUNDS and exchange.stride > 1:
            coarser = exchange
            exchange = Exchange(buyers, sizing.sellers, sizing.fine, coarser.stride // 2)
            exchange.take_prices(coarser)
