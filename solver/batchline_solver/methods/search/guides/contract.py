"""What the race asks of a guide."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.memory import Ints
from batchline_solver.methods.search.time_slice import TimeSlice


class StartingPoints(NamedTuple):
    """What the search has found so far."""

    draft: Draft | None  # of the best plan
    sequences: Sequence[Ints]  # of the jobs, first to last in real time


class Suggestion(NamedTuple):
    """What a guide has found."""

    draft: Draft  # its sequences count, and its times are a first guess
    sequence: Ints | None = None  # of the jobs, first to last in real time


class Guide(Protocol):
    """A search method for a simplified shop."""

    name: str
    improves: bool  # whether it goes on from the starting points, rather than from nothing

    def suggest(self, known: StartingPoints, time_slice: TimeSlice, seed: int) -> Suggestion | None:
        """Searches for the time given. Several threads may call it at once."""
