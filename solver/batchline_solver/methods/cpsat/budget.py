"""A budget being spent."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from batchline_solver.methods.contract import Budget


class OutOfBudgetError(Exception):
    """The budget ended before a model was built, or CP-SAT has not stopped in time."""


@dataclass
class RunningBudget:
    """Limits, and the work done against them. Work also counts against the parent."""

    limits: Budget
    parent: "RunningBudget | None" = None
    work_done: float = 0.0

    def work_left(self) -> float:
        """What remains of the work limit."""
        return max(0.0, self.limits.work - self.work_done)

    def seconds_left(self) -> float:
        """By the clock or by the work limit, whichever is less."""
        return min(self.limits.seconds_left(), self.work_left())

    def exhausted(self) -> bool:
        """Whether the time or the work has run out."""
        return self.work_left() <= 0 or self.limits.expired()

    def check(self) -> None:
        """Raises OutOfBudgetError if time is up. Work is charged only after a solve."""
        if self.limits.expired():
            raise OutOfBudgetError

    def charge(self, work: float) -> None:
        """Counts this work as done."""
        self.work_done += work
        if self.parent:
            self.parent.charge(work)

    def share(self, fraction: float) -> "RunningBudget":
        """This fraction of what is left. What it spends counts here too."""
        return RunningBudget(replace(self.limits, work=self.work_left()).share(fraction), self)

    def until(self, done: Callable[[], bool]) -> "RunningBudget":
        """All that is left, but cancelled once `done` says so."""
        limits = replace(
            self.limits, work=self.work_left(), cancelled=lambda: done() or self.limits.cancelled()
        )
        return RunningBudget(limits, self)

    def at_most(self, work: float) -> "RunningBudget":
        """The time that is left, with no more than this work."""
        return RunningBudget(replace(self.limits, work=min(work, self.work_left())), self)
