"""Running a method on a side question."""

import time
from dataclasses import replace

from batchline_solver.method import Budget, Method, Outcome
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem


def ignore(_: Outcome) -> None:
    """A listener for when only the final outcome matters."""


def run_briefly(
    method: Method, problem: Problem, budget: Budget, start: Plan | None, share: float
) -> Outcome:
    """Gives the method this share of the time, or as much more as its first plan takes."""
    enough = time.monotonic() + (share and share * budget.seconds_left())
    has_plan = False

    def listen(outcome: Outcome) -> None:
        nonlocal has_plan
        has_plan = has_plan or outcome.plan is not None

    def cancelled() -> bool:
        return budget.cancelled() or (has_plan and time.monotonic() >= enough)

    return method(problem, replace(budget, cancelled=cancelled), start, listen)
