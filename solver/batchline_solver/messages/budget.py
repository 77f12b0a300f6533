"""Reads what a request may spend."""

import math

from batchline import platforms
from batchline.ticks import SECOND
from batchline.v1 import scheduler_service_pb2
from batchline_solver.engine.call import Allowance
from batchline_solver.messages.clock import read_duration
from batchline_solver.messages.errors import Errors

_DEFAULT_SECONDS = 10.0
# CP-SAT's portfolio is designed for this many.
_MOST_DEFAULT_WORKERS = 8


def read_budget(budget: scheduler_service_pb2.Budget, errors: Errors) -> Allowance:
    """The budget with its defaults filled in. What is out of range goes to `errors`."""
    workers = errors.at_least(0, budget.workers, "budget", "workers")
    errors.within("max_workers", workers, "budget.workers", "workers")
    if not 0 <= budget.work_limit < math.inf:
        description = f"must be a finite number, 0 or more, not {budget.work_limit}"
        errors.add("budget.workLimit", description, "OUT_OF_RANGE")
    return Allowance(
        seconds=read_time_limit(budget, errors),
        work=budget.work_limit or math.inf,
        workers=workers
        or min(platforms.usable_cores(), _MOST_DEFAULT_WORKERS, errors.limits.max_workers),
        seed=errors.at_least(0, budget.seed, "budget", "seed"),
    )


def read_time_limit(budget: scheduler_service_pb2.Budget, errors: Errors) -> float:
    """The limit in seconds. A work limit alone gets the longest time that is allowed."""
    field, most = "budget.timeLimit", errors.limits.max_time_limit
    if not budget.HasField("time_limit"):
        return most if budget.work_limit else min(_DEFAULT_SECONDS, most)
    nanoseconds = read_duration(budget.time_limit, field, errors)
    if nanoseconds is None:
        return most
    if nanoseconds <= 0:
        errors.add(field, "must be above 0", "OUT_OF_RANGE")
    errors.within("max_time_limit", nanoseconds / SECOND, field, "seconds")
    return nanoseconds / SECOND
