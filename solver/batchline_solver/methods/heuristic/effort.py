"""Counts work, so that what the heuristic tries never depends on the clock."""

from batchline_solver.methods.contract import Budget

_CHECK_EVERY = 500  # units between two looks at the clock


class Effort:
    """A unit is about one look at one machine, which takes a few microseconds."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._next_check = _CHECK_EVERY
        self.spent = 0
        self.expired = False  # once it is, nothing more can be placed

    def spend(self, units: int) -> None:
        """Counts the units, and now and then looks whether the budget has expired."""
        self.spent += units
        if self.spent >= self._next_check:
            self._next_check = self.spent + _CHECK_EVERY
            self.expired = self.expired or self._budget.expired()

    def within(self, limit: float) -> bool:
        """Whether less than this has been spent in all, and there is time left."""
        return self.spent < limit and not self.expired
