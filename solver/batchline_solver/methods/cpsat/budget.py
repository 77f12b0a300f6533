"""A budget being spent."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from batchline_solver.methods.contract import Budget


class OutOfBudgetError(Exception):
    """The budget ended before a model was built, or CP-SAT has not stopped in time."""


@dataclass
class RunningBudget:
    limits: Budget
    parent: "RunningBudget | None" = None
    work_done: float = 0.0

    def work_left(self) -> float:
        return max(0.0, self.limits.work - self.work_done)

    def seconds_left(self) -> float:
        """By the clock or by the work limit, whichever is less."""
        return min(self.limits.seconds_left(), self.work_left())

    def exhausted(self) -> bool:
        return self.work_left() <= 0 or self.limits.expired()

    def check(self) -> None:
        if self.limits.expired():
            raise OutOfBudgetError

    def charge(self, work: float) -> None:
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
        return RunningBudget(replace(self.limits, work=min(work, self.work_left())), self)
