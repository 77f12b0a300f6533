"""The setup before a batch."""

from collections.abc import Mapping
from typing import NamedTuple


class Setup(NamedTuple):
    duration: int
    cost: int


NO_SETUP = Setup(0, 0)


class SetupTable:
    """One machine's setups: its stage's changeovers, and its own setup for every other pair."""

    def __init__(self, usual: int, changeovers: Mapping[tuple[int, int], Setup]) -> None:
        self.usual = Setup(usual, 0)
        self._changeovers = changeovers
        self._longest: dict[int, int] = {}
        for (_, after), setup in changeovers.items():
            self._longest[after] = max(self._longest.get(after, usual), setup.duration)
        self.longest = max(self._longest.values(), default=usual)

    def between(self, before: int | None, after: int | None) -> Setup:
        """None stands for no recipe yet, or for no batch after."""
        if before is None or after is None:
            return NO_SETUP
        return self._changeovers.get((before, after), self.usual)

    def longest_before(self, recipe: int) -> int:
        return self._longest.get(recipe, self.usual.duration)
