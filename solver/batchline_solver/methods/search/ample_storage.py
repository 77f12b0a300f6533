"""Leaves out of the search a storage that is far from full, since booking it slows every move."""

import math
from collections import Counter
from dataclasses import replace
from itertools import accumulate

from batchline_solver.checker import Wait, audit
from batchline_solver.methods.contract import Budget, Listener, Method, Outcome
from batchline_solver.model import Plan, Problem
from batchline_solver.model.variants import without_storage_limits

# A storage is ample if what waits after its stage in the starting plan takes at most this share.
_AMPLE_SHARE = 0.5


def without_ample_storage(
    search: Method, problem: Problem, budget: Budget, start: Plan | None, listener: Listener
) -> Outcome:
    """Every plan is checked against the whole problem. The first that overfills ends the attempt.

    When that is noticed depends on the clock, so under a work limit nothing is left out.
    """
    if start is None or budget.work < math.inf or not (ample := _ample_stages(problem, start)):
        return search(problem, budget, start, listener)
    best, has_overfilled = start, False

    def listen(outcome: Outcome) -> None:
        nonlocal best, has_overfilled
        if outcome.plan is not None and audit(problem, outcome.plan).violations:
            has_overfilled = True
        elif outcome.plan is not None:
            best = outcome.plan
            listener(Outcome(outcome.method, best))

    until_full = replace(budget, cancelled=lambda: has_overfilled or budget.cancelled())
    outcome = search(without_storage_limits(problem, ample), until_full, start, listen)
    if has_overfilled:
        again = search(problem, budget, best, listener)
        best = again.plan or best
    return replace(outcome, plan=None if best is start else best)


def _ample_stages(problem: Problem, plan: Plan) -> set[int]:
    waits = audit(problem, plan).waits if problem.stores else {}
    rooms = problem.stores.items()
    return {stage for stage, room in rooms if room and _peak(waits[stage]) <= _AMPLE_SHARE * room}


def _peak(waits: list[Wait]) -> int:
    changes = Counter[int]()
    for wait in waits:
        changes[wait.done] += wait.room
        changes[wait.goes_on] -= wait.room
    return max(accumulate(changes[tick] for tick in sorted(changes)), default=0)
