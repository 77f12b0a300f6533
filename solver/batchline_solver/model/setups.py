"""The setup before a batch."""

from collections.abc import Mapping
from typing import NamedTuple


class Setup(NamedTuple):
    """How long a setup takes, and what it costs."""

    duration: int
    cost: int


NO_SETUP = Setup(0, 0)


class SetupTable:
    """One machine's setups: its stage's changeovers, and its own setup for every other pair."""

    def __init__(
        self,
        usual: int,
        changeovers: Mapping[tuple[int, int], Setup],
        longest_changeovers: Mapping[int, int],
    ) -> None:
        self.usual = Setup(usual, 0)
        self._changeovers, self._longest = changeovers, longest_changeovers
        self.longest = max([usual, *longest_changeovers.values()])

    def between(self, before: int | None, after: int | None) -> Setup:
        """None stands for no recipe yet, or for no batch after."""
        if before is None or after is None:
            return NO_SETUP
        return self._changeovers.get((before, after), self.usual)

    def longest_before(self, recipe: int) -> int:
        """No setup for the recipe takes longer, whatever ran before."""
        return max(self._longest.get(recipe, 0), self.usual.duration)
