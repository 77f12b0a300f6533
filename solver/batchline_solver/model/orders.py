"""The work to plan."""

from dataclasses import dataclass
from typing import NamedTuple

from batchline_solver.model.plant import Item


class Progress(NamedTuple):
    """Parts that finished every step before `step`, outside the plan."""

    step: int  # from 1; the route's length if they are finished
    since: int  # not after now
    quantity: int


class Input(NamedTuple):
    """An order's `step` starts at least `min_wait` after another order has ended its route."""

    order: int  # the one at the other end
    step: int
    min_wait: int


@dataclass(frozen=True, slots=True)
class Order:
    """So many parts of one item, which ship together."""

    id: str
    item: Item
    quantity: int
    due: int
    release: int
    allow_late: bool
    priority: int
    margin: int = 0
    progress: tuple[Progress, ...] = ()  # sorted
    start_by: int | None = None  # the last start of a planned first step
    inputs: tuple[Input, ...] = ()
    # Without a date of its own, it has the earliest of the orders that it feeds. It may then be
    # late, and has no priority and no margin.
    is_dated: bool = True

    def parts_at(self, step: int) -> int:
        """How many parts a plan holds at the step, in fixed batches or planned ones."""
        if not self.progress:
            return self.quantity
        return self.quantity - sum(entry.quantity for entry in self.progress if entry.step > step)
