"""One period of a large plan as a small problem, so that a method can change just that period."""

from collections import defaultdict
from dataclasses import replace

from batchline_solver.calendar import FIRST_TICK, LAST_TICK, Window
from batchline_solver.method import Budget, Listener, Method, Outcome
from batchline_solver.plan import Batch, Plan
from batchline_solver.problem import Problem
from batchline_solver.what_if.variants import down_outside, only_orders, renumber


def within(period: Window, plan: Plan, method: Method) -> Method:
    """The method, held to replanning the batches of `plan` that start in the period.

    It proves nothing about the whole problem. Its plans need checking: a new neighbour can lengthen
    the setup of a batch that stays, which the method sees as fixed and so as free of calendars.
    """

    def solve(problem: Problem, budget: Budget, start: Plan | None, listener: Listener) -> Outcome:
        excerpt = _Excerpt(problem, plan, period)
        outcome = method(
            excerpt.problem,
            budget,
            None if start is None else excerpt.cut(start),
            lambda news: listener(excerpt.paste(news)),
        )
        return excerpt.paste(outcome)

    return solve


class _Excerpt:
    """The period's orders, between the nearest batch before and after it on each machine."""

    def __init__(self, problem: Problem, plan: Plan, period: Window) -> None:
        sequences: dict[int, list[Batch]] = defaultdict(list)
        for batch in sorted(plan):
            sequences[batch.machine].append(batch)
        machines, orders = list(problem.machines), set()
        for index, batches in sequences.items():
            opens = max((b.start for b in batches if b.start < period.start), default=FIRST_TICK)
            closes = min((b.start for b in batches if b.start > period.end), default=LAST_TICK)
            machines[index] = down_outside(machines[index], opens, closes)
            orders |= {lot.order for b in batches if opens <= b.start <= closes for lot in b.lots}
        fixed = set(problem.fixed)
        self._staying = tuple(
            batch
            for batch in plan
            if batch in fixed or not period.start <= batch.start <= period.end
        )
        self._orders = sorted(orders)
        pinned = replace(problem, machines=tuple(machines), fixed=self._staying)
        self.problem = only_orders(pinned, self._orders)

    def cut(self, plan: Plan) -> Plan:
        return renumber(plan, {old: new for new, old in enumerate(self._orders)})

    def paste(self, outcome: Outcome) -> Outcome:
        if outcome.plan is None:
            return Outcome(outcome.method)
        fixed = set(self.problem.fixed)
        moved = (batch for batch in outcome.plan if batch not in fixed)
        return Outcome(
            outcome.method, self._staying + renumber(moved, dict(enumerate(self._orders)))
        )
