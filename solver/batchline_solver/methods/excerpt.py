"""One period of a large plan as a small problem, so that a method can change just that period."""

from itertools import groupby

from batchline_solver.methods.contract import Budget, Listener, Method, Outcome
from batchline_solver.model import FIRST_TICK, LAST_TICK, Plan, Problem, Window
from batchline_solver.model.subproblem import Subproblem


def within(period: Window, plan: Plan, method: Method) -> Method:
    """The method, held to replanning the batches of `plan` that start in the period.

    It proves nothing about the whole problem. Its plans need checking: the method sees a batch that
    stays as fixed, so its setup is free of calendars and crews, and its use of tools
    and storage is fact.
    """

    def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
        excerpt = _excerpt(problem, plan, period)

        def paste(news: Outcome) -> Outcome:
            whole = None if news.plan is None else excerpt.staying + excerpt.replacement(news.plan)
            return Outcome(news.method, whole)

        own_start = None if start is None else excerpt.cut(start)
        return paste(method(excerpt.problem, budget, own_start, lambda news: listener(paste(news))))

    return solve


def _excerpt(problem: Problem, plan: Plan, period: Window) -> Subproblem:
    """The period's orders, between the nearest batch before and after it on each machine."""
    windows, orders = {}, set()
    for machine, sequence in groupby(sorted(plan), lambda batch: batch.machine):
        batches = list(sequence)
        opens = max((b.start for b in batches if b.start < period.start), default=FIRST_TICK)
        closes = min((b.start for b in batches if b.start > period.end), default=LAST_TICK)
        windows[machine] = Window(opens, closes)
        orders |= {lot.order for b in batches if opens <= b.start <= closes for lot in b.lots}
    orders |= {i.order for o in orders for i in (*problem.orders[o].inputs, *problem.consumers[o])}
    if problem.resources or problem.stores:  # any order may have what the period needs
        orders = set(range(len(problem.orders)))
    free = {b for b in plan if period.start <= b.start <= period.end} - set(problem.fixed)
    return Subproblem(problem, plan, free, orders, windows)
