"""Improves a plan window by window. A window's optimum says nothing about the whole problem."""

import os
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

from batchline_solver.methods.best_known import BestKnown
from batchline_solver.methods.cpsat import settings
from batchline_solver.methods.cpsat.budget import OutOfBudgetError, RunningBudget
from batchline_solver.methods.cpsat.formulation import Formulation
from batchline_solver.methods.cpsat.neighbourhoods import Choice, Chooser
from batchline_solver.methods.cpsat.params import WINDOW
from batchline_solver.methods.cpsat.runner import solve_model
from batchline_solver.methods.cpsat.sat import Solution, Total
from batchline_solver.methods.cpsat.size import scope_size
from batchline_solver.methods.cpsat.working_plan import Cutout, WorkingPlan
from batchline_solver.model import Batch, Plan, Problem


class Improvement(NamedTuple):
    """Batches to put in place of a window's, and how much they lower its goal."""

    amount: int
    batches: list[Batch]


class _Attempt(NamedTuple):
    choice: Choice
    cutout: Cutout
    budget: RunningBudget


def solve_window(problem: Problem, cutout: Cutout, budget: RunningBudget) -> Improvement | None:
    """Better batches to put in place of the cutout's, if CP-SAT finds some quickly."""
    if scope_size(problem, cutout.scope).total > WINDOW.most_constraints:
        budget.charge(WINDOW.work_per_window / 10)
        return None
    try:
        formulation = Formulation(problem, cutout.scope, budget)
        formulation.model.minimise(formulation.costs.blend(1))
        old = formulation.start_from(cutout.batches)
        if old is None:
            return None
        goal = _set_goal(formulation, old)
        new, *_ = solve_model(
            formulation.model, settings.QUICK, budget.at_most(WINDOW.work_per_window)
        )
    except (OutOfBudgetError, OverflowError):
        return None
    if new is None or goal.value(new) >= goal.value(old):
        return None
    return Improvement(goal.value(old) - goal.value(new), formulation.batches(new))


def _set_goal(formulation: Formulation, old: Solution) -> Total:
    """With tardiness and shortfall held to their old values, a lower goal means a lower rank."""
    model, costs = formulation.model, formulation.costs
    goal = costs.blend(abs(costs.objective.value(old)) + 1)
    model.minimise(goal, most=goal.value(old))
    for cost in costs.tardiness, costs.shortfall:
        model.at_most(cost, cost.value(old))
    return goal


class WindowSearch:
    """Solves one window on each worker, and keeps each gain that still fits the plan."""

    def __init__(self, best: BestKnown, plan: Plan, budget: RunningBudget) -> None:
        self.tried = 0
        self.gains = 0
        self._best = best
        self._budget = budget
        self._working = WorkingPlan(best.problem, plan)
        self._chooser = Chooser(self._working, budget.limits.seed)
        self._since_gain = 0
        self._unreported = False
        self._report_work = len(plan) * WINDOW.work_to_check_a_batch
        self._report_seconds = self._report_work  # a guess, until a report has been timed
        self._next_report = 0.0  # in work done

    def run(self, patience: int) -> None:
        """Go on until the budget ends, or so many windows in a row gain nothing."""
        if not self._working.open_orders:
            return
        workers = min(self._budget.limits.workers, os.cpu_count() or 1)
        running: dict[Future[Improvement | None], _Attempt] = {}
        with ThreadPoolExecutor(workers) as pool:
            while running or self._wants_more(patience):
                while len(running) < workers and self._wants_more(patience):
                    _, cutout, budget = attempt = self._next_attempt()
                    running[pool.submit(solve_window, self._best.problem, cutout, budget)] = attempt
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._take(running.pop(future), future.result())
        self._report()

    def _wants_more(self, patience: int) -> bool:
        if self._budget.exhausted() or self._best.proven() or self._since_gain >= patience:
            return False
        return self._budget.limits.seconds_left() > self._report_seconds

    def _next_attempt(self) -> _Attempt:
        self.tried += 1
        whole = self._budget.limits
        limits = replace(
            whole,
            deadline=whole.deadline - self._report_seconds,  # the last plan must be checked too
            work=self._budget.work_left(),
            seed=whole.seed + self.tried,
        )
        budget = RunningBudget(limits, self._budget)
        budget.charge(WINDOW.work_to_choose)
        choice = self._chooser.choose()
        return _Attempt(choice, choice.cut_from(self._working), budget)

    def _take(self, attempt: _Attempt, gain: Improvement | None) -> None:
        attempt.choice.shape.record(gain.amount if gain else 0, attempt.budget.work_done)
        self._since_gain += 1
        # Another worker may have changed this part of the plan meanwhile.
        if gain and attempt.choice.cut_from(self._working) == attempt.cutout:
            self._working.replace(attempt.cutout.batches, gain.batches)
            self.gains += 1
            self._since_gain = 0
            self._unreported = True
        if self._budget.work_done >= self._next_report:
            self._report()

    def _report(self) -> None:
        if self._unreported:
            began = time.monotonic()
            self._best.offer(self._working.plan(), settings.WINDOWS)
            self._unreported = False
            self._report_seconds = time.monotonic() - began
            self._next_report = self._budget.work_done + self._report_work / WINDOW.checking_share
