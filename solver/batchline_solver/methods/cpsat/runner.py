"""Runs CP-SAT within a budget."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import NamedTuple

from ortools.sat.python import cp_model

from batchline_solver.methods.cpsat.budget import OutOfBudgetError, RunningBudget
from batchline_solver.methods.cpsat.params import MODEL
from batchline_solver.methods.cpsat.sat import Model, Solution
from batchline_solver.methods.cpsat.settings import ALWAYS

POLL_SECONDS = 0.02
# CP-SAT can be slow to stop. After this long we answer without it, and its thread ends later.
_GRACE_SECONDS = 0.15


class Result(NamedTuple):
    """Values and bounds leave out the goal's offset."""

    solution: Solution | None = None
    bound: int | None = None
    finished: bool = False  # the solution is the model's best, or the model has none


def solve_model(
    model: Model,
    settings: str,
    budget: RunningBudget,
    on_progress: Callable[[Result], None] = lambda _: None,
) -> Result:
    """Solve with these `SatParameters`, given as text. Progress arrives on the calling thread.

    CP-SAT runs on another, so that this one can watch the budget and handle signals. If it is
    left running, OutOfBudgetError keeps the caller from touching the model again.
    """
    if budget.exhausted():
        return Result()
    # Passing over solutions saves time, but which ones would depend on the clock.
    job = _SolverThread(
        model, _parameters(settings, budget), may_skip=math.isinf(budget.limits.work)
    )
    give_up_at = math.inf
    try:
        while not job.ended:
            if time.monotonic() > give_up_at:
                raise OutOfBudgetError
            if budget.limits.expired():
                job.stop()  # again and again: it has no effect before the solve has started
                give_up_at = min(give_up_at, time.monotonic() + _GRACE_SECONDS)
            if job.await_news():
                on_progress(job.known)
    finally:
        job.stop()
    size = len(model.proto.constraints)
    budget.charge(
        job.effort * MODEL.work_per_deterministic_second + size * MODEL.work_per_constraint
    )
    return job.known


def _parameters(settings: str, budget: RunningBudget) -> cp_model.SatParameters:
    parameters = cp_model.SatParameters()
    parameters.num_workers = budget.limits.workers
    for text in ALWAYS, settings:
        if not parameters.merge_text_format(text):
            raise ValueError(f"not CP-SAT parameters: {text}")
    parameters.random_seed = budget.limits.seed % 2**31
    parameters.max_time_in_seconds = budget.limits.seconds_left()
    parameters.max_deterministic_time = budget.work_left() / MODEL.work_per_deterministic_second
    return parameters


class _SolverThread(cp_model.CpSolverSolutionCallback):
    """One solve on a thread of its own."""

    def __init__(self, model: Model, parameters: cp_model.SatParameters, *, may_skip: bool) -> None:
        super().__init__()
        self.known = Result()
        self.ended = False
        self.effort = 0.0
        self._may_skip = may_skip
        self._events: SimpleQueue[Result | Exception | None] = SimpleQueue()
        self._solver = cp_model.CpSolver()
        self._solver.parameters = parameters
        Thread(target=self._run, args=(model,), name="cp-sat").start()

    def stop(self) -> None:
        self._solver.stop_search()

    def await_news(self) -> bool:
        """Wait briefly for the solver. Returns whether more is known now."""
        before = self.known
        with suppress(Empty):
            self._note(self._events.get(timeout=POLL_SECONDS))
            while self._may_skip:
                self._note(self._events.get_nowait())
        return self.known is not before

    def _note(self, event: Result | Exception | None) -> None:
        if isinstance(event, Exception):
            raise event
        if event is None:
            self.ended = True
            return
        bounds = [bound for bound in (self.known.bound, event.bound) if bound is not None]
        solution = event.solution or self.known.solution
        self.known = Result(solution, max(bounds, default=None), event.finished)

    def on_solution_callback(self) -> None:
        self._events.put(Result(solution=list(self.response_proto.solution)))

    def _run(self, model: Model) -> None:
        events = self._events
        self._solver.best_bound_callback = lambda bound: events.put(_rounded_down(bound))
        try:
            self._solver.solve(model.cp_model, self)
            response = self._solver.response_proto
            self.effort = response.deterministic_time
            events.put(_final(response))
            events.put(None)
        except Exception as error:
            events.put(error)


def _rounded_down(bound: float) -> Result:
    """Bounds arrive as floats, which may have been rounded up."""
    if not math.isfinite(bound):
        return Result()
    return Result(bound=math.ceil(bound - 1e-6 - abs(bound) * 1e-12))


def _final(response: cp_model.CpSolverResponse) -> Result:
    if response.status == cp_model.MODEL_INVALID:
        reason = response.solution_info
        raise OverflowError(reason) if "overflow" in reason else RuntimeError(reason)
    if response.status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        finished = response.status == cp_model.OPTIMAL
        return Result(list(response.solution), response.inner_objective_lower_bound, finished)
    # Without a solution, the response's bound may be a default and not a bound.
    return Result(finished=response.status == cp_model.INFEASIBLE)
