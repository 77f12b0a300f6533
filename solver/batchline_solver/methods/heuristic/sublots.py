"""The working form of a plan: batches that can change, and the lots that pass through them."""

from dataclasses import dataclass, field
from typing import Self

from batchline_solver.model import NO_SETUP, Problem, Setup, Step

FOREVER = 2**40  # longer than any wait or batch


@dataclass(frozen=True, slots=True)
class StepSpec:
    """A step of a route, with what placing it needs close at hand."""

    stage: int
    recipe: int
    size: int
    durations: dict[int, int]  # by usable machine
    shortest: int
    max_duration: int
    min_wait: int
    max_wait: int

    @classmethod
    def of(cls, problem: Problem, step: Step) -> Self:
        durations = problem.usable_machines(step)
        return cls(
            step.stage,
            step.recipe,
            step.size,
            durations,
            min(durations.values(), default=FOREVER),
            FOREVER if step.max_duration is None else step.max_duration,
            step.min_wait,
            FOREVER if step.max_wait is None else step.max_wait,
        )


@dataclass(eq=False, slots=True)
class DraftBatch:
    """A batch. Unless it is fixed, it is on its machine only while it has members."""

    machine: int
    start: int
    end: int
    recipe: int | None  # None only in the batches that mark the ends of time
    room: int
    fixed: bool = False
    setup: Setup = NO_SETUP
    members: dict["Sublot", int] = field(default_factory=dict)  # the step each is at


@dataclass(eq=False, slots=True)
class Sublot:
    """Parts of one order that stay together, and their run at each step.

    If every sublot keeps to the wait limits, then so does first in, first out: swapping two parts
    that overtake each other brings both waits between the old ones.
    """

    order: int
    quantity: int
    route: tuple[StepSpec, ...]
    runs: list[DraftBatch]

    def allows_end(self, step: int, end: int) -> bool:
        """Whether the next step still follows within its wait limits."""
        if step + 1 == len(self.runs):
            return True
        following = self.route[step + 1]
        return following.min_wait <= self.runs[step + 1].start - end <= following.max_wait
