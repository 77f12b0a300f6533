"""The one signature that all planning methods share, and ways to call one."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple, Self, TypeAlias

from batchline_solver.model import Criterion, Plan, Problem, Rank

# The name under which answers credit the `bounds` package.
QUICK_BOUNDS = "quick bounds"


@dataclass(frozen=True)
class Budget:
    """What a method may spend. It polls `expired`, and counts its own work."""

    deadline: float = math.inf  # on the clock of time.monotonic
    work: float = math.inf  # a count that repeats exactly; a unit is about a second on one core
    workers: int = 1
    seed: int = 0
    cancelled: Callable[[], bool] = field(default=lambda: False)
    # The heuristic stops at its first plan, and soon gives up: a search comes next.
    only_a_start: bool = False

    def seconds_left(self) -> float:
        """The seconds until the deadline, and 0 after it."""
        return max(0.0, self.deadline - time.monotonic())

    def expired(self) -> bool:
        """Whether time is up or the caller has cancelled. It knows nothing of work."""
        return self.cancelled() or time.monotonic() >= self.deadline

    def share(self, fraction: float) -> Self:
        """A budget with this fraction, above 0, of the time left and of the work."""
        deadline = time.monotonic() + fraction * self.seconds_left()
        return replace(self, deadline=deadline, work=fraction * self.work)


class Proof(Enum):
    """What a method has shown about the whole problem."""

    NONE = auto()
    OPTIMAL = auto()  # no plan has a lower rank
    INFEASIBLE = auto()


class Bound(NamedTuple):
    """The best plan, which is one of the lowest rank, has at least `value` of some criterion.

    It says nothing of other plans: one that is later than need be may have a lower objective.
    """

    value: int
    method: str = ""  # what proved it; empty if it needs no proof, such as a tardiness of 0


Bounds: TypeAlias = Mapping[Criterion, Bound]


def strongest(*known: Bounds) -> dict[Criterion, Bound]:
    """The highest bound on each criterion. Of equal ones, the first given keeps the credit."""
    highest: dict[Criterion, Bound] = {}
    for bounds in known:
        for criterion, bound in bounds.items():
            if criterion not in highest or bound.value > highest[criterion].value:
                highest[criterion] = bound
    return highest


def capped(bounds: Bounds, rank: Rank | None) -> dict[Criterion, Bound]:
    """The bounds, each lowered to the value of the plan in hand where that is less."""
    if rank is None:
        return dict(bounds)
    return {c: Bound(min(bound.value, rank[c]), bound.method) for c, bound in bounds.items()}


@dataclass(frozen=True)
class Outcome:
    """What a method knows. Proofs and bounds cover the whole problem, never a restriction of it."""

    method: str  # what found the plan
    plan: Plan | None = None
    bounds: Bounds = field(default_factory=dict)
    proof: Proof = Proof.NONE
    notes: tuple[str, ...] = ()
    # What set to work, whether or not it gained anything. Only a final outcome need say.
    methods_run: tuple[str, ...] = ()

    @property
    def lower_bound(self) -> int | None:
        """The bound on the objective, if there is one."""
        bound = self.bounds.get(Criterion.OBJECTIVE)
        return None if bound is None else bound.value


# Told of each better plan or bound. It may be called from any thread, one call at a time.
Listener: TypeAlias = Callable[[Outcome], None]

# The plan is a start: it obeys every rule. Only the heuristic also takes one that does not.
Method: TypeAlias = Callable[[Problem, Budget, Plan | None, Listener], Outcome]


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
