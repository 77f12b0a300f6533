"""Later due dates with which a plan exists."""

from dataclasses import replace

from batchline_solver.checker import check
from batchline_solver.diagnosis.findings import Delay
from batchline_solver.method import Budget, Method, Proof
from batchline_solver.paper import recognise
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem, Terms
from batchline_solver.variants import completions, with_orders


def find_delays(
    problem: Problem, relaxed: Problem | None, budget: Budget, quick: Method, exact: Method | None
) -> tuple[tuple[Delay, ...], Plan] | None:
    """The delays, and a plan that passes the checker with them.

    `relaxed` is the problem with every order allowed to be late, and calendars that reach further.
    """
    if relaxed is None:
        return None
    if line := recognise(replace(relaxed, weights=Terms(tardiness=1))):
        plan: Plan | None = line.plan()
    else:
        plan = _least_late(problem, relaxed, budget, quick, exact)
    if plan is None:
        return None
    delays = _delays(problem, plan)
    moved = {index: replace(problem.orders[index], due=due) for index, due in delays}
    if check(with_orders(replace(relaxed, orders=problem.orders), moved), plan):
        return None
    return delays, plan


def _least_late(
    problem: Problem, relaxed: Problem, budget: Budget, quick: Method, exact: Method | None
) -> Plan | None:
    """Only the orders that may not be late count, each by its priority and at least once."""
    orders = tuple(
        replace(order, allow_late=True, priority=0 if order.allow_late else max(1, order.priority))
        for order in problem.orders
    )
    least_late = replace(relaxed, orders=orders, weights=Terms(tardiness=1))
    plan = None
    for method in filter(None, (quick, exact)):
        if budget.expired():
            break
        outcome = method(least_late, budget, plan, lambda _: None)
        plan = plan if outcome.plan is None else outcome.plan
        if outcome.proof is not Proof.NONE:
            break
    return plan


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
