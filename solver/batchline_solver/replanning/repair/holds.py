"""Batches that should stay. Each is fixed at one place for a try, and gives way if that fails."""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from statistics import median_high

from batchline.v1 import replan_pb2 as pb
from batchline_solver import timing
from batchline_solver.model import LAST_TICK, Batch, Problem, Window
from batchline_solver.replanning.history.situation import Situation
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.repair.trimming import with_length

# A batch that is pinned to its machine alone is also tried so many of its lengths later.
_LATER = (1, 3, 8)


class Grip(IntEnum):
    """Why a batch stays. The first gives way last."""

    FIXED = auto()
    PINNED = auto()
    PINNED_TO_TIME = auto()
    PINNED_TO_MACHINE = auto()
    FROZEN = auto()
    SET_UP = auto()  # only a fixed batch can have its setup before now


_GRIPS = {
    pb.PIN_KIND_UNSPECIFIED: Grip.PINNED,
    pb.PIN_KIND_TIME: Grip.PINNED_TO_TIME,
    pb.PIN_KIND_MACHINE: Grip.PINNED_TO_MACHINE,
}
PIN_KINDS = {grip: kind for kind, grip in _GRIPS.items()}


def grips_on(
    situation: Situation, pins: Mapping[Load, "pb.PinKind.ValueType"], frozen: range
) -> dict[Load, Grip]:
    grips = dict.fromkeys(situation.set_up_from, Grip.SET_UP)
    for load in situation.waiting:
        if load in situation.staying:
            grips[load] = Grip.FIXED
        elif load in pins:
            grips[load] = _GRIPS[pins[load]]
        elif load.start in frozen:
            grips[load] = Grip.FROZEN
    return grips


def shifted(
    problem: Problem,
    batches: Mapping[Load, Batch],
    pinned: Container[Load],
    set_up_from: Mapping[Load, int],
    longest_delay: int = LAST_TICK,
) -> dict[Load, Batch]:
    """Right-shifting: each batch keeps its machine, lots and turn, and waits as long as it must.

    One that would wait longer than `longest_delay` is left out. The result may miss due dates.
    """
    plan = (*batches.values(), *problem.fixed)
    graph = timing.Graph(
        problem,
        plan,
        pinned={node for node, load in enumerate(batches) if load in pinned},
        setups_begun={n: set_up_from[x] for n, x in enumerate(batches) if x in set_up_from},
    )
    starts = timing.earliest_starts(graph, [Window(b.start, b.start + longest_delay) for b in plan])
    return {
        load: batch._replace(start=start, end=start + batch.end - batch.start)
        for (load, batch), start in zip(batches.items(), starts, strict=False)
        if start is not None
    }


def short_delay(batches: Mapping[Load, Batch]) -> int:
    """A batch that must wait longer than a usual batch lasts may as well lose its turn."""
    return median_high([batch.end - batch.start for batch in batches.values()] or [0])


@dataclass(eq=False)
class Hold:
    load: Load
    grip: Grip
    places: list[Batch]  # those yet to fail, the first in use


class Holds:
    def __init__(
        self,
        problem: Problem,
        batches: Mapping[Load, Batch],
        grips: Mapping[Load, Grip],
        set_up_from: Mapping[Load, int],
    ) -> None:
        self._problem = problem
        self.excuses: dict[Load, str] = {}  # why each first had to give way
        self._holds: list[Hold] = []
        self.guide: Mapping[Load, Batch] = {}  # the old plan, with short delays passed on
        loads = sorted(
            grips.keys() & batches.keys(), key=lambda x: (grips[x], batches[x].start, batches[x])
        )
        for load in (load for load in loads if grips[load] <= Grip.PINNED_TO_TIME):
            self._holds.append(
                Hold(load, grips[load], [*self._anchors(batches[load], grips[load])])
            )
        anchors = {hold.load: batch for hold, batch in self.places().items()}
        if len(self._holds) == len(loads):
            return
        waiting = {load: b for load, b in batches.items() if with_length(problem, b, b.machine)}
        waiting |= anchors
        patient = shifted(problem, waiting, anchors, set_up_from)
        self.guide = shifted(problem, waiting, anchors, set_up_from, short_delay(waiting))
        for load in loads[len(self._holds) :]:
            later = (self.guide if grips[load] is Grip.FROZEN else patient).get(load)
            if grips[load] is Grip.FROZEN and later != batches[load]:
                self.excuses[load] = "Its machine or its parts are not ready in time."
            places = [*self._moorings(load, grips[load], batches[load], later)]
            self._holds.append(Hold(load, grips[load], places))

    def _anchors(self, batch: Batch, grip: Grip) -> Iterator[Batch]:
        yield batch
        for machine in (
            self._problem.machines_for(batch.lots) if grip is Grip.PINNED_TO_TIME else ()
        ):
            if machine != batch.machine and (other := with_length(self._problem, batch, machine)):
                yield other

    def _moorings(self, load: Load, grip: Grip, own: Batch, later: Batch | None) -> Iterator[Batch]:
        """`later` is where the batch comes to lie if everything waits its turn."""
        if grip is Grip.PINNED_TO_MACHINE:
            yield from self._on_its_machine(later or own)
            if later and later != own:
                yield own
            return
        if later and (grip is Grip.FROZEN or later.start - load.setup < self._problem.now):
            yield later

    def _on_its_machine(self, batch: Batch) -> Iterator[Batch]:
        yield batch
        problem, length = self._problem, batch.end - batch.start
        setup = problem.setups[batch.machine].longest_before(problem.recipe_of(batch))
        calendar = problem.machines[batch.machine].calendar
        for lengths in _LATER:
            wanted = max(batch.start, problem.now) + lengths * (setup + length)
            if (start := calendar.earliest_start(wanted, setup, length)) is not None:
                yield batch._replace(start=start, end=start + length)

    def places(self) -> dict[Hold, Batch]:
        """For each hold, its first place that the firmer ones leave it."""
        placed: dict[Hold, Batch] = {}
        taken: list[list[Batch]] = [[] for _ in self._problem.machines]
        for batch in self._problem.fixed:
            taken[batch.machine].append(batch)
        for hold in self._holds:
            while hold.places and (why := self._obstacle(hold, taken)):
                self.give_way([hold], why)
            if hold.places:
                placed[hold] = batch = hold.places[0]
                taken[batch.machine].append(batch)
        return placed

    def _obstacle(self, hold: Hold, taken: list[list[Batch]]) -> str | None:
        problem, batch = self._problem, hold.places[0]
        machine = problem.machines[batch.machine]
        if batch.start < problem.now:
            return "Its time has passed."
        if any(
            other.start < batch.end and batch.start < other.end for other in taken[batch.machine]
        ):
            return f"A running or pinned load has {machine.id} then."
        if hold.grip is Grip.FIXED:
            return None
        if batch.machine not in problem.machines_for(batch.lots):
            return f"Its lots do not make a load for {machine.id}."
        if machine.calendar.earliest_start(batch.start, 0, batch.end - batch.start) != batch.start:
            return f"{machine.id} is down or closed then."
        return None

    def give_way(self, holds: Iterable[Hold], why: str) -> None:
        for hold in holds:
            self.excuses.setdefault(hold.load, why)
            del hold.places[0]

    def make_room_for(self, stuck: Collection[int], why: str) -> bool:
        """The loosest holds on these orders give way, or else those on the machines they need."""
        problem, placed = self._problem, self.places()
        steps = (step for order in stuck for step in problem.orders[order].item.route)
        machines = {machine for step in steps for machine in step.durations}
        for is_firm in False, True:
            holds = {h: b for h, b in placed.items() if (h.grip < Grip.FROZEN) == is_firm}
            own = [h for h, batch in holds.items() if any(lot.order in stuck for lot in batch.lots)]
            near = [hold for hold, batch in holds.items() if batch.machine in machines]
            if suspects := own or near or list(holds):
                loosest = max(hold.grip for hold in suspects) if is_firm else Grip.FROZEN
                self.give_way([hold for hold in suspects if hold.grip >= loosest], why)
                return True
        return False

    def release_all(self, why: str, firmest: Grip = Grip.FIXED) -> None:
        for hold in self._holds:
            while hold.places and hold.grip >= firmest:
                self.give_way([hold], why)
