"""The storage after stages, and the parts that wait in it or in their machine."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from batchline_solver.methods.heuristic.schedule.sublots import FOREVER, Booking, DraftBatch, Sublot
from batchline_solver.methods.heuristic.schedule.supplies import Profile, Supplies
from batchline_solver.model import Problem, Resource
from batchline_solver.model.pairing import first_in_first_out


class Stores:
    """Books storage among the supplies. It is false if no stage limits its storage.

    A sublot's parts are at first taken to go on with that sublot. The rules pair them first in,
    first out instead, which `settle` makes good.
    """

    def __init__(
        self,
        problem: Problem,
        supplies: Supplies,
        sublots: Sequence[list[Sublot]],
        on_blocking: Callable[[DraftBatch], None],
    ) -> None:
        """`on_blocking` is told of each run whose `blocked_until` changes."""
        self._supplies, self._sublots, self._on_blocking = supplies, sublots, on_blocking
        self._storage = problem.stores
        self._resources = {stage: at for at, stage in enumerate(problem.stores, len(supplies))}
        supplies += (Profile(Resource.always("", room)) for room in problem.stores.values())
        self._runs: dict[int, dict[DraftBatch, int]] = {}  # by order: those it waits in, by stage
        self._unsettled: set[int] = set()
        self._changed: dict[DraftBatch, None] = {}

    def __bool__(self) -> bool:
        return bool(self._resources)

    def add(self, sublot: Sublot) -> None:
        """Books the waits of a sublot that has been attached."""
        for step in self._steps(sublot):
            left, entered = sublot.runs[step : step + 2]
            if entered.recipe is not None:  # or the parts did both steps before the plan
                self._wait(sublot, step, left, entered, sublot.quantity)
        self.unsettle(sublot.order)

    def unsettle(self, order: int) -> None:
        """Notes that the order's parts may now leave some step in another order."""
        if len(self._sublots[order]) > 1:
            self._unsettled.add(order)

    def pair(self, order: int) -> None:
        """Books the waits of the order's sublots anew, first in, first out."""
        self._unsettled.discard(order)
        for run, stage in self._runs.pop(order, {}).items():
            assert run.waiting is not None
            del run.waiting[order]
            self.book(run, stage)
        sublots = self._sublots[order]
        for step in self._steps(sublots[0]) if sublots else ():
            going = [s for s in sublots if s.runs[step + 1].recipe is not None]
            leaving, entering = (
                [(s.runs[at], s.quantity) for s in going] for at in (step, step + 1)
            )
            leaving.sort(key=lambda lot: (lot[0].recipe is not None, lot[0].end, lot[0].machine))
            entering.sort(key=lambda lot: lot[0].start)
            for parts, (left, entered) in first_in_first_out([deque(leaving), deque(entering)]):
                self._wait(sublots[0], step, left, entered, parts)

    def settle(self) -> list[DraftBatch]:
        """Of the runs whose waits have changed, those whose parts overfill the storage."""
        while self._unsettled:
            self.pair(self._unsettled.pop())
        overfull = [run for run in self._changed if not self._supplies.can_bear(run.stored)]
        self._changed = dict.fromkeys(overfull)
        return overfull

    def book(self, run: DraftBatch, stage: int) -> None:
        """Books what the run puts into storage, after a change to its parts or its machine."""
        old, resource, since = run.stored, self._resources[stage], run.put_out
        waits = ((until, room) for until, room in _waits(run) if until > since)
        run.stored = [Booking(resource, since, *wait, run.puts_out_as_fact) for wait in waits]
        if run.stored != old and (old or run.stored):
            self._supplies.replace(old, run.stored)
            self._changed[run] = None
        blocking = (until for until, room in _waits(run) if room > self._storage[stage])
        if (until := max(blocking, default=-FOREVER)) != run.blocked_until:
            run.blocked_until = until
            self._on_blocking(run)

    def room_until(self, stage: int, since: int, until: int, room: int) -> int:
        """How long so much room is free from the first tick on, as far as the second."""
        short = since < until and self._supplies[self._resources[stage]].shortage(
            since, until, room
        )
        return max(since, short[0]) if short else until

    def emptied_at(self, run: DraftBatch, stage: int) -> int:
        """The first tick from which the storage has room for the run's parts until they go on."""
        profile, clear, total = self._supplies[self._resources[stage]], run.end, 0
        for until, room in sorted(_waits(run), reverse=True):
            total, until = total + room, min(until, run.put_out)
            if clear < until and (short := profile.shortage(clear, until, total)):
                clear = min(short[1], until)
        return clear

    def _steps(self, sublot: Sublot) -> list[int]:
        return [at for at, spec in enumerate(sublot.route[:-1]) if spec.stage in self._resources]

    def _wait(
        self, sublot: Sublot, step: int, left: DraftBatch, entered: DraftBatch, parts: int
    ) -> None:
        spec, left.waiting = sublot.route[step], left.waiting or {}
        left.waiting.setdefault(sublot.order, []).append((entered.start, parts * spec.size))
        self._runs.setdefault(sublot.order, {})[left] = spec.stage
        self.book(left, spec.stage)


def _waits(run: DraftBatch) -> Iterator[tuple[int, int]]:
    return chain.from_iterable(run.waiting.values() if run.waiting else ())
