"""Improves a plan window by window. A window's optimum says nothing about the whole problem."""

import os
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

from batchline_solver.cpsat import settings
from batchline_solver.cpsat.board import Board, Cutout
from batchline_solver.cpsat.formulation import Formulation
from batchline_solver.cpsat.incumbent import WINDOWS, Incumbent
from batchline_solver.cpsat.meter import Meter, OutOfBudgetError
from batchline_solver.cpsat.neighbourhoods import Choice, Chooser
from batchline_solver.cpsat.runner import solve_model
from batchline_solver.cpsat.sat import Solution, Total
from batchline_solver.plan import Batch, Plan
from batchline_solver.problem import Problem

_LARGEST_WINDOW = 20_000  # by `model_size`
_WORK_PER_WINDOW = float(os.environ.get("WW", 0.1))
_WORK_TO_CHOOSE = 0.001
_FIRST_ORDER_COUNT = 3.0
_GROWTH = 1.05  # of the number of free orders, after a window is solved to the end
_SHRINKAGE = float(os.environ.get("SHR", 1.1))
_CHECKING_SHARE = 0.05  # of the time, for checking and reporting whole plans


class Attempt(NamedTuple):
    better: list[Batch] | None = None
    finished: bool = False


def solve_window(problem: Problem, cutout: Cutout, meter: Meter) -> Attempt:
    scope = cutout.scope
    if scope.size(problem) > _LARGEST_WINDOW:
        return Attempt()
    try:
        formulation = Formulation(problem, scope, meter)
        model, costs = formulation.model, formulation.costs
        model.minimise(costs.blend(problem, 1))
        old = formulation.start_from(cutout.batches, frozenset(problem.fixed))
        if old is None:
            return Attempt(finished=True)
        goal = _aim(problem, formulation, old)
    except (OutOfBudgetError, OverflowError):
        return Attempt()
    result = solve_model(model, settings.for_window(), meter.at_most(_WORK_PER_WINDOW))
    if result.solution and goal.value(result.solution) < goal.value(old):
        return Attempt(formulation.batches(result.solution), result.finished)
    return Attempt(finished=result.finished)


def _aim(problem: Problem, formulation: Formulation, old: Solution) -> Total:
    """With tardiness held to its old value, a lower goal always means a lower rank."""
    model, costs = formulation.model, formulation.costs
    goal = costs.blend(problem, abs(costs.objective.value(old)) + 1)
    model.minimise(goal, most=goal.value(old))
    if problem.tardiness_first:
        model.at_most(costs.tardiness, costs.tardiness.value(old))
    return goal


class WindowSearch:
    """Solves one window on each worker, and keeps each gain that still fits the plan."""

    def __init__(self, best: Incumbent, plan: Plan, meter: Meter) -> None:
        self._best = best
        self._meter = meter
        self._board = Board(best.problem, plan)
        self._chooser = Chooser(self._board, meter.budget.seed)
        self._order_count = _FIRST_ORDER_COUNT
        self._unreported = False
        self._report_seconds = len(plan) * 2e-5  # a guess, until one has been timed
        self._reported_at = time.monotonic()
        self.tried = self.gains = self._since_gain = 0

    def run(self, patience: float) -> None:
        """Go on until the budget ends, or so many windows in a row gain nothing."""
        if len(self._board.plan()) == len(self._board.fixed):
            return
        workers = min(self._meter.budget.workers, os.cpu_count() or 1)
        running: dict[Future[Attempt], tuple[Choice, Cutout]] = {}
        with ThreadPoolExecutor(workers) as pool:
            while True:
                while len(running) < workers and self._wants_more(patience):
                    choice = self._chooser.choose(round(self._order_count))
                    cutout = choice.cut_from(self._board)
                    future = pool.submit(
                        solve_window, self._best.problem, cutout, self._next_meter()
                    )
                    running[future] = choice, cutout
                if not running:
                    break
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._take(future.result(), *running.pop(future))
        self._report()

    def _wants_more(self, patience: float) -> bool:
        if self._meter.exhausted() or self._best.proven() or self._since_gain >= patience:
            return False
        return self._meter.budget.seconds_left() > self._report_seconds

    def _next_meter(self) -> Meter:
        """It leaves time to check the last plan."""
        self._meter.charge(_WORK_TO_CHOOSE)
        self.tried += 1
        budget = self._meter.budget
        deadline, work = budget.deadline - self._report_seconds, self._meter.work_left()
        seed = budget.seed + self.tried
        return Meter(replace(budget, deadline=deadline, work=work, seed=seed), self._meter)

    def _take(self, attempt: Attempt, choice: Choice, cutout: Cutout) -> None:
        count = self._order_count * _GROWTH if attempt.finished else self._order_count / _SHRINKAGE
        self._order_count = min(max(1.5, count), len(self._best.problem.orders))
        self._since_gain += 1
        # Another worker may have changed this part of the plan meanwhile.
        if attempt.better is not None and choice.cut_from(self._board) == cutout:
            self._board.replace(cutout.batches, attempt.better)
            self.gains += 1
            self._since_gain = 0
            self._unreported = True
        if (time.monotonic() - self._reported_at) * _CHECKING_SHARE >= self._report_seconds:
            self._report()

    def _report(self) -> None:
        if self._unreported:
            began = time.monotonic()
            self._best.offer(self._board.plan(), WINDOWS)
            self._unreported = False
            self._reported_at = time.monotonic()
            self._report_seconds = self._reported_at - began
