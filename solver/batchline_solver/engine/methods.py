"""Loads each method when it is first needed: OR-Tools and Numba take a while to import."""

import math
import threading
import time
from collections.abc import Callable
from enum import Enum
from importlib import import_module

from batchline_solver.engine.call import Call, Stopwatch
from batchline_solver.engine.params import PARAMS
from batchline_solver.methods.contract import Method
from batchline_solver.support.collector import collector_paused

STAND_IN_NOTE = "The search was still being compiled, so CP-SAT stood in for it."
_COMPILING = "Compiling the search. This happens once per install, and takes one to two minutes."
_POLL_SECONDS = 0.05


class Solver(Enum):
    """As the schema's enum of the same name. The values name the methods' modules."""

    AUTO = "auto"
    HEURISTIC = "heuristic"
    CP_SAT = "cpsat"
    SEARCH = "search"

    def load(self) -> Method:
        """Import the solver's module, and return its method."""
        method: Method = import_module(f"batchline_solver.methods.{self.value}").solve
        return method


def warm_up(announce: Callable[[str], None] = lambda text: None) -> None:
    """Load every method and compile the search, so that no solve waits for either."""
    from batchline_solver.methods import search

    if not search.is_compiled():
        announce(_COMPILING)
        _warm_up_kernels()
    load_methods()


def load_methods() -> None:
    """Like `warm_up`, but leaves the search alone unless it is compiled already."""
    from batchline_solver.methods import search

    for solver in Solver:
        solver.load()
    if search.is_compiled():
        _warm_up_kernels()


def get_ready(solver: Solver, stopwatch: Stopwatch) -> Solver:
    """The solver to run: the one asked for, or CP-SAT while the search is not compiled."""
    if solver not in (Solver.SEARCH, Solver.AUTO):
        return solver
    call, began = stopwatch.call, time.monotonic()
    with collector_paused():
        from batchline_solver.methods import search

        if search.is_compiled():
            _warm_up_kernels()
            # In a new process, loading could take all of a short time limit.
            charged = PARAMS.loading_share * stopwatch.allowance.seconds
            stopwatch.refund(max(0, time.monotonic() - began - charged) * call.may_compile)
            return solver
    if call.may_compile:
        call.announce(_COMPILING)
        # The compiler cannot be interrupted, so it works where a caller who leaves need not wait.
        compiler = threading.Thread(target=_warm_up_kernels, name="compiler", daemon=True)
        compiler.start()
        # Once per install, so not charged to the time limit.
        ready = _wait(
            lambda: not compiler.is_alive(), call.deadline - PARAMS.seconds_to_stand_in, call
        )
        stopwatch.refund(time.monotonic() - began)
    else:
        # A work limit promises the same answer every time, and so the same solver.
        repeatable = stopwatch.allowance.work < math.inf
        ready = repeatable and _wait(
            search.is_compiled, stopwatch.deadline - PARAMS.seconds_to_stand_in, call
        )
    return solver if ready else Solver.CP_SAT


def _warm_up_kernels() -> None:
    """The search comes last, so that `search.is_compiled` speaks for both."""
    from batchline_solver.methods import lagrangian, search

    lagrangian.warm_up()
    search.warm_up()


def _wait(done: Callable[[], bool], until: float, call: Call) -> bool:
    while not done():
        if time.monotonic() >= until or call.cancelled():
            return False
        time.sleep(_POLL_SECONDS)
    return True
