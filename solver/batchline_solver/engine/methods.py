"""Loads each method when it is first needed: OR-Tools and Numba take a while to import."""

import threading
import time
from collections.abc import Callable
from enum import Enum
from importlib import import_module

from batchline_solver.engine.call import Stopwatch
from batchline_solver.method import Budget, Listener, Method, Outcome
from batchline_solver.plan import Plan
from batchline_solver.problem import Problem

_COMPILING = "Compiling the search. This happens once per install, and takes up to a minute."
_POLL_SECONDS = 0.05


class Solver(Enum):
    """As the schema's enum of the same name. The values name the methods' modules."""

    AUTO = "auto"
    HEURISTIC = "heuristic"
    CP_SAT = "cpsat"
    SEARCH = "search"

    def load(self) -> Method:
        method: Method = import_module(f"batchline_solver.{self.value}").solve
        return method

    def solve(
        self, problem: Problem, budget: Budget, start: Plan | None, listener: Listener
    ) -> Outcome:
        return self.load()(problem, budget, start, listener)


def warm_up(announce: Callable[[str], None] = lambda text: None) -> None:
    """Load every method and compile the search, so that no solve waits for either."""
    from batchline_solver import search

    if not search.is_compiled():
        announce(_COMPILING)
    search.warm_up()
    for solver in Solver:
        solver.load()


def compile_if_needed(solver: Solver, stopwatch: Stopwatch) -> bool:
    """Whether the solver is ready before the call ends. The time limit is not charged for this."""
    if solver not in (Solver.SEARCH, Solver.AUTO):
        return True
    from batchline_solver import search

    if search.is_compiled():
        return True
    call, began = stopwatch.call, time.monotonic()
    call.announce(_COMPILING)
    # The compiler cannot be interrupted, so it works on where a caller who leaves need not wait.
    compiler = threading.Thread(target=search.warm_up, name="compiler", daemon=True)
    compiler.start()
    give_up = call.deadline - 4 * _POLL_SECONDS
    while compiler.is_alive() and time.monotonic() < give_up and not call.cancelled():
        compiler.join(_POLL_SECONDS)
    stopwatch.refund(time.monotonic() - began)
    return not compiler.is_alive()
