"""What the race asks of a guide."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.compiled.memory import Words
from batchline_solver.methods.search.pace import Stint


class Suggestion(NamedTuple):
    draft: Draft  # its sequences count, and its times are a first guess
    sequence: Words | None = None  # of the jobs, first to last in real time


class Leads(NamedTuple):
    """What is known so far."""

    draft: Draft | None  # of the best plan
    sequences: Sequence[Words]


class Guide(Protocol):
    def suggest(self, leads: Leads, stint: Stint, seed: int) -> Suggestion | None:
        """It keeps nothing between calls, so several threads may call it at once."""
