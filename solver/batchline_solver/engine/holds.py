"""The batches of the plan in force that a promise must leave where they are."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from batchline_solver.model import Batch, Lot, Plan, Problem
from batchline_solver.shop.state import Pin


@dataclass(frozen=True, slots=True)
class Hold:
    """A batch that is pinned, in the frozen period, or both. It keeps its lots in any case."""

    batch: Batch
    position: int  # in the plan that was sent
    pin: Pin | None
    is_frozen: bool
    given_up: str = ""  # why it cannot stay even without the new order, as a sentence

    @property
    def keeps(self) -> Pin:
        """What must stay as it is."""
        return Pin.BOTH if self.is_frozen or self.pin is None else self.pin

    def allows(self, batch: Batch) -> bool:
        """Whether the hold is kept if its batch runs so."""
        return (self.keeps is Pin.TIME or batch.machine == self.batch.machine) and (
            self.keeps is Pin.MACHINE or batch.start == self.batch.start
        )


def places_in(plan: Plan, holds: Collection[Hold]) -> dict[Hold, Batch]:
    """For each hold that the plan keeps, the batch that keeps it. No batch keeps two."""
    if not holds:
        return {}
    unclaimed = set(plan)
    places = {hold: hold.batch for hold in holds if hold.batch in unclaimed}
    by_lots: dict[tuple[Lot, ...], list[Batch]] = defaultdict(list)
    for batch in sorted(unclaimed.difference(places.values())):
        by_lots[batch.lots].append(batch)
    moved = [hold for hold in holds if hold not in places]
    for hold in sorted(moved, key=lambda hold: hold.keeps is Pin.MACHINE):  # those have most choice
        alike = by_lots[hold.batch.lots]
        if place := next(filter(hold.allows, alike), None):
            places[hold] = place
            alike.remove(place)
    return places


def with_fixed(problem: Problem, batches: Iterable[Batch]) -> Problem:
    """The problem with these batches fixed too.

    A fixed batch is excused from most rules. So this is a relaxation of the problem in which they
    are held: its bounds and proofs carry over, but its plans must be checked against the original.
    """
    more = sorted(set(batches).difference(problem.fixed))
    return replace(problem, fixed=(*problem.fixed, *more)) if more else problem
