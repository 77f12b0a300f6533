"""Batches that should stay. Each is fixed at one place for a try, and gives way if that fails."""

from bisect import bisect_left, insort
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto

from batchline_solver.model import Batch, Problem, Window
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import PINS
from batchline_solver.replanning.parameters import REPAIR
from batchline_solver.replanning.repair.right_shift import RightShift
from batchline_solver.replanning.repair.trimming import with_length
from batchline_solver.replanning.situation import Situation
from batchline_solver.shop.state import Pin


class Firmness(IntEnum):
    """How firmly a batch is held, strongest first."""

    FIXED = auto()
    PINNED = auto()
    PINNED_TO_TIME = auto()
    PINNED_TO_MACHINE = auto()
    FROZEN = auto()
    SET_UP = auto()  # its setup has begun, which only a fixed batch gets credit for


_BY_PIN = {
    Pin.BOTH: Firmness.PINNED,
    Pin.TIME: Firmness.PINNED_TO_TIME,
    Pin.MACHINE: Firmness.PINNED_TO_MACHINE,
}
PIN_KINDS = {_BY_PIN[pin]: kind for kind, pin in PINS.items()}


def firmness_of(situation: Situation, frozen: range) -> dict[Load, Firmness]:
    """For each waiting load that is held. `frozen` holds the ticks of the frozen period."""
    found = dict.fromkeys(situation.set_up_from, Firmness.SET_UP)
    staying = set(situation.staying)
    for load in situation.waiting:
        if load in staying:
            found[load] = Firmness.FIXED
        elif load in situation.pins:
            found[load] = _BY_PIN[situation.pins[load]]
        elif load.start in frozen:
            found[load] = Firmness.FROZEN
    return found


@dataclass(eq=False)
class Hold:
    """A load that should stay, and the places that would do."""

    load: Load
    firmness: Firmness
    places: list[Batch]  # those yet to fail, the first in use


class Holds:
    """All the holds of one replan, strongest first."""

    def __init__(
        self,
        problem: Problem,
        batches: Mapping[Load, Batch],
        firmness: Mapping[Load, Firmness],
        set_up_from: Mapping[Load, int],
        reasons: dict[Load, str],
    ) -> None:
        """`batches` are the waiting loads, and `set_up_from` has the setups under way.

        When a load first has to give way, the reason is added to `reasons`.
        """
        self._problem, self._reasons = problem, reasons
        loads = [load for load in batches if load in firmness]
        loads.sort(key=lambda load: (firmness[load], batches[load].start, batches[load]))
        self._holds = [
            Hold(load, firmness[load], [*self._places_at_its_time(batches[load], firmness[load])])
            for load in loads
            if firmness[load] <= Firmness.PINNED_TO_TIME
        ]
        pinned = {hold.load: batch for hold, batch in self.places().items()}
        self.shift = RightShift(problem, batches, pinned, set_up_from)
        for load in loads[len(self._holds) :]:
            places = [*self._places_in_its_turn(load, firmness[load], batches[load])]
            if firmness[load] is Firmness.FROZEN and places != [batches[load]]:
                self._reasons[load] = "Its machine or its parts are not ready in time."
            self._holds.append(Hold(load, firmness[load], places))

    def places(self) -> dict[Hold, Batch]:
        """For each hold, its first place that the firmer ones leave it."""
        placed: dict[Hold, Batch] = {}
        taken: list[list[Window]] = [[] for _ in self._problem.machines]  # each in order of time
        for batch in sorted(self._problem.fixed) if self._holds else ():
            taken[batch.machine].append(Window(batch.start, batch.end))
        for hold in self._holds:
            while hold.places and (why := self._obstacle(hold, taken)):
                self.give_way([hold], why)
            if hold.places:
                placed[hold] = batch = hold.places[0]
                insort(taken[batch.machine], Window(batch.start, batch.end))
        return placed

    def give_way(self, holds: Iterable[Hold], why: str) -> None:
        """Each of these moves on to its next place, or is released if it has none."""
        for hold in holds:
            self._reasons.setdefault(hold.load, why)
            del hold.places[0]

    def make_room_for(self, stuck: Collection[int], why: str) -> bool:
        """The weakest holds on these orders give way, or else those on the machines they need.

        False if there is no hold left.
        """
        problem, placed = self._problem, self.places()
        steps = (step for order in stuck for step in problem.orders[order].item.route)
        machines = {machine for step in steps for machine in step.durations}
        for is_firm in False, True:
            holds = {h: b for h, b in placed.items() if (h.firmness < Firmness.FROZEN) == is_firm}
            own = [h for h, batch in holds.items() if any(lot.order in stuck for lot in batch.lots)]
            near = [hold for hold, batch in holds.items() if batch.machine in machines]
            if suspects := own or near or list(holds):
                weakest = max(hold.firmness for hold in suspects) if is_firm else Firmness.FROZEN
                self.give_way([hold for hold in suspects if hold.firmness >= weakest], why)
                return True
        return False

    def release_all(self, why: str, firmest: Firmness = Firmness.FIXED) -> None:
        """Releases the holds of this firmness, and all weaker ones."""
        for hold in self._holds:
            while hold.places and hold.firmness >= firmest:
                self.give_way([hold], why)

    def _places_at_its_time(self, batch: Batch, firmness: Firmness) -> Iterator[Batch]:
        yield batch
        if firmness is Firmness.PINNED_TO_TIME:
            for machine in self._problem.machines_for(batch.lots):
                if machine != batch.machine and (new := with_length(self._problem, batch, machine)):
                    yield new

    def _places_in_its_turn(self, load: Load, firmness: Firmness, own: Batch) -> Iterator[Batch]:
        """First where the load comes to lie if delays are passed on."""
        later = (self.shift.short if firmness is Firmness.FROZEN else self.shift.full).get(load)
        if firmness is Firmness.PINNED_TO_MACHINE:
            yield from self._places_from(later or own)
            if later and later != own:
                yield own
        elif later and (
            firmness is Firmness.FROZEN or later.start - load.setup < self._problem.now
        ):
            yield later

    def _places_from(self, batch: Batch) -> Iterator[Batch]:
        yield batch
        problem, length = self._problem, self._problem.machine_time_of(batch)
        setup = problem.setups[batch.machine].longest_before(problem.recipe_of(batch))
        calendar = problem.machines[batch.machine].calendar
        for lengths in REPAIR.later_places:
            wanted = max(batch.start, problem.now) + lengths * (setup + length)
            if (start := calendar.earliest_start(wanted, setup, length)) is not None:
                yield batch._replace(start=start, end=calendar.end_of(start, length))

    def _obstacle(self, hold: Hold, taken: list[list[Window]]) -> str | None:
        problem, batch = self._problem, hold.places[0]
        machine, spans = problem.machines[batch.machine], taken[batch.machine]
        if batch.start < problem.now:
            return "Its time has passed."
        earlier = bisect_left(spans, (batch.end,))
        if earlier and spans[earlier - 1].end > batch.start:
            return f"A running or pinned load has {machine.id} then."
        if hold.firmness is Firmness.FIXED:
            return None
        if batch.machine not in problem.machines_for(batch.lots):
            return f"Its lots do not make a load for {machine.id}."
        if (
            machine.calendar.earliest_start(batch.start, 0, problem.machine_time_of(batch))
            != batch.start
        ):
            return f"{machine.id} is down or closed then."
        return None
