"""The working form of a plan: batches that can change, and the sublots that pass through them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Self

from batchline_solver.model import NO_SETUP, Calendar, Item, Need, Problem, Setup, Tool
from batchline_solver.model.calendar import Span

FOREVER = 2**40  # longer than any wait or batch


@dataclass(slots=True)  # not frozen, which would make each several times as slow to build
class StepSpec:
    """A step of a route, with what placing it needs close at hand."""

    stage: int
    recipe: int
    size: int
    durations: dict[int, int]  # by usable machine, without the time per part
    lots: dict[int, int]  # by usable machine, the most parts in a batch
    largest_lot: int
    shortest: int
    max_duration: int
    min_wait: int
    max_wait: int
    per_part: int
    measures: Mapping[str, int]
    alone: bool
    needs: tuple[Need, ...]
    returns_tool: bool

    @classmethod
    def of(cls, problem: Problem, item: Item, index: int) -> Self:
        """For the step of the item's route with this index."""
        step = item.route[index]
        lots = problem.full_lots(step)
        durations = {machine: step.durations[machine] for machine in lots}
        return cls(
            step.stage,
            step.recipe,
            step.size,
            durations,
            lots,
            max(lots.values() or [0]),
            min(durations.values() or [FOREVER]) + step.duration_per_part,
            FOREVER if step.max_duration is None else step.max_duration,
            step.min_wait,
            FOREVER if step.max_wait is None else step.max_wait,
            step.duration_per_part,
            step.measures,
            step.alone,
            step.needs,
            bool(item.tools) and any(tool.to_step == index for tool in item.tools),
        )


class Booking(NamedTuple):
    """Some of a resource is taken for a time."""

    resource: int
    start: int
    end: int
    quantity: int
    is_fact: bool = False


@dataclass(eq=False, slots=True)
class DraftBatch:
    """A run: a batch in the making. Unless fixed, it is on its machine only with members."""

    machine: int
    start: int
    end: int
    recipe: int | None  # None only where it marks an end of time, or stands for progress
    room: int
    fixed: bool = False
    held: bool = False  # it is fixed, but its setup needs time and crews like any other
    joinable: bool = False  # it is on the list of those with room
    setup: Setup = NO_SETUP
    members: dict["Sublot", int] = field(default_factory=dict)  # the step each is at
    part_time: int = 0  # the share of its length that is time per part
    alone: int = 0  # how many members share with no other order
    bookings: Sequence[Booking] = ()
    setup_bookings: Sequence[Booking] = ()
    pausing: Calendar | None = None  # its machine's, if that pauses
    # The rest is kept only at a stage that limits its storage.
    put_out: int = FOREVER  # when the next setup on its machine begins
    blocked_until: int = -FOREVER  # when the last of its parts that fit no storage goes on
    puts_out_as_fact: bool = False
    waiting: dict[int, list[tuple[int, int]]] | None = None  # by order: when parts go on, and room
    stored: Sequence[Booking] = ()

    def length_to(self, end: int) -> int:
        """How long it runs, if it ends then."""
        return self.pausing.length_between(self.start, end) if self.pausing else end - self.start

    def end_after(self, length: int) -> int:
        """When it ends, if it runs for so long."""
        return self.pausing.end_of(self.start, length) if self.pausing else self.start + length

    def spans(self, start: int, end: int) -> list[Span]:
        """When it runs between these ticks."""
        return self.pausing.working_spans(start, end) if self.pausing else [(start, end)]

    def end_with(self, spec: StepSpec, parts: int) -> int:
        """When it would end if these parts joined."""
        length = spec.durations[self.machine] + self.part_time
        if self.members and (present := self.length_to(self.end)) > length:
            length = present
        return self.end_after(length + parts * spec.per_part)

    def needs_added(self, spec: StepSpec, end: int) -> list[Booking]:
        """What it would take beyond its bookings, if parts joined and it ended then."""
        taken, wanted = {b.resource: b.quantity for b in self.bookings}, dict(spec.needs)
        added = []
        for resource in taken | wanted:
            old = taken.get(resource, 0)
            new = max(old, wanted.get(resource, 0))
            if new > old:
                added += [
                    Booking(resource, *s, new - old) for s in self.spans(self.start, self.end)
                ]
            if end > self.end:
                added += [Booking(resource, *span, new) for span in self.spans(self.end, end)]
        return added

    def parts_to_join(self, spec: StepSpec, order: int, limits: Mapping[str, int]) -> int:
        """How many parts the load rules let in. `limits` are its machine's."""
        parts = self.room // spec.size
        if (spec.alone or self.alone) and any(member.order != order for member in self.members):
            return 0
        if limits:
            for measure, amount in spec.measures.items():
                if measure in limits:
                    parts = min(parts, (limits[measure] - self._measured(measure)) // amount)
        return parts

    def _measured(self, measure: str) -> int:
        members = self.members.items()
        return sum([s.quantity * s.route[step].measures.get(measure, 0) for s, step in members])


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
    bookings: Sequence[Booking] = ()

    def is_in_order(self) -> bool:
        """Whether its planned runs start in the order of its steps, whatever is fixed between."""
        return all(a < b for a, b in pairwise(run.start for run in self.runs if not run.fixed))

    def allows_end(self, step: int, end: int) -> bool:
        """Whether the next step still follows within its wait limits."""
        if step + 1 == len(self.runs):
            return True
        following = self.route[step + 1]
        return following.min_wait <= self.runs[step + 1].start - end <= following.max_wait

    def hold(self, tool: Tool) -> Booking:
        """What its parts take of the tool, and when."""
        first, last = self.runs[tool.from_step], self.runs[tool.to_step]
        quantity = self.quantity * tool.quantity
        return Booking(tool.resource, first.start, last.end, quantity, first.fixed)
