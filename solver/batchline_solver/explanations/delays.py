"""Later due dates with which a plan exists."""

import math
from dataclasses import replace

from batchline_solver.checker import check
from batchline_solver.explanations.findings import Delay
from batchline_solver.explanations.parameters import DIAGNOSIS
from batchline_solver.methods.contract import Budget, Method, Outcome, Proof, ignore, run_briefly
from batchline_solver.model import Plan, Problem, Terms
from batchline_solver.model.plan import completions
from batchline_solver.model.variants import with_orders, with_weights


def find_delays(
    problem: Problem, relaxed: Problem | None, budget: Budget, quick: Method, exact: Method | None
) -> tuple[tuple[Delay, ...], Plan] | None:
    """The delays, and a plan that passes the checker with them.

    `relaxed` is the problem with every order allowed to be late, and calendars that reach further.
    """
    if relaxed is None:
        return None
    extended = replace(relaxed, orders=problem.orders)
    outcome = _least_late(extended, budget, quick, exact)
    if outcome.plan is None:
        return None
    delays = _delays(problem, outcome.plan)
    if check(_delayed(extended, delays), outcome.plan):
        return None
    if delays and outcome.proof is not Proof.OPTIMAL:
        delays = _easy_to_meet(extended, delays, budget, quick)
    return delays, outcome.plan


def _least_late(problem: Problem, budget: Budget, quick: Method, exact: Method | None) -> Outcome:
    """Only the orders that may not be late count, each by its priority and at least once."""
    orders = tuple(
        replace(order, allow_late=True, priority=0 if order.allow_late else max(1, order.priority))
        for order in problem.orders
    )
    least_late = with_weights(replace(problem, orders=orders), Terms(tardiness=1))
    if budget.expired():
        return Outcome("heuristic")
    outcome = run_briefly(quick, least_late, budget, None, DIAGNOSIS.quick_delays_share)
    if exact is None or outcome.proof is not Proof.NONE or budget.expired():
        return outcome
    better = exact(least_late, budget.share(DIAGNOSIS.exact_delays_share), outcome.plan, ignore)
    return outcome if better.plan is None else better


def _easy_to_meet(
    problem: Problem, delays: tuple[Delay, ...], budget: Budget, quick: Method
) -> tuple[Delay, ...]:
    """Dates with nothing to spare are hard to meet again from scratch, as the planner will try to.

    So the delays grow until `quick` meets them unaided. If it never does, they stay as they are.
    """
    longest = max(due - problem.orders[index].due for index, due in delays)
    for margin in DIAGNOSIS.delay_margins:
        spare = math.ceil(margin * longest)
        padded = tuple(Delay(index, due + spare) for index, due in delays)
        if budget.expired() or max(due for _, due in padded) > problem.horizon:
            break
        share = budget.share(
            1 if margin == DIAGNOSIS.delay_margins[-1] else DIAGNOSIS.quick_delays_share
        )
        if run_briefly(quick, _delayed(problem, padded), share, None, 0).plan is not None:
            return padded
    return delays


def _delayed(problem: Problem, delays: tuple[Delay, ...]) -> Problem:
    moved = {index: replace(problem.orders[index], due=due) for index, due in delays}
    return with_orders(problem, moved)


def _delays(problem: Problem, plan: Plan) -> tuple[Delay, ...]:
    """A fixed batch may end after the due date, so only new batches of a last step count."""
    orders, fixed = problem.orders, set(problem.fixed)
    last_steps = (
        batch._replace(lots=(lot,))
        for batch in plan
        if batch not in fixed
        for lot in batch.lots
        if lot.step == len(orders[lot.order].item.route) - 1
    )
    return tuple(
        Delay(index, end)
        for index, end in sorted(completions(last_steps).items())
        if end > orders[index].due and not orders[index].allow_late
    )
