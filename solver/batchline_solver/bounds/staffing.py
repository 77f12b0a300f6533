"""A machine's calendar together with the shifts of the crews that a run needs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from batchline_solver.bounds.params import PARAMS
from batchline_solver.model import LAST_TICK, Calendar, Resource, Window
from batchline_solver.model.calendar import join

_Find = Callable[[Calendar, int, int, int], int | None]


class StaffedCalendar(NamedTuple):
    """It answers as a `Calendar` does. The crews' calendars are open while there are enough."""

    machine: Calendar
    running: tuple[Calendar, ...]
    setting_up: tuple[Calendar, ...]

    def earliest_start(self, not_before: int, setup: int, duration: int) -> int | None:
        """No start from `not_before` on that suits the machine and the crews is sooner."""
        return self._agree(Calendar.earliest_start, not_before, setup, duration)

    def latest_start(self, not_after: int, setup: int, duration: int) -> int | None:
        """No start up to `not_after` that suits the machine and the crews is later."""
        return self._agree(Calendar.latest_start, not_after, setup, duration)

    def end_of(self, start: int, length: int) -> int:
        """As the machine's."""
        return self.machine.end_of(start, length)

    def start_to_end_by(self, end: int, length: int) -> int:
        """As the machine's."""
        return self.machine.start_to_end_by(end, length)

    def _agree(self, find: _Find, start: int, setup: int, duration: int) -> int | None:
        for _ in range(PARAMS.calendar_rounds):
            before = start
            for calendar, lead, pause, length in self._parts(setup, duration):
                found = find(calendar, start - lead, pause, length)
                if found is None:
                    return None
                start = found + lead
            if start == before:
                break
        return start

    def _parts(self, setup: int, duration: int) -> Iterator[tuple[Calendar, int, int, int]]:
        """What each calendar must hold: how long before the start, its setup, and its length."""
        yield self.machine, 0, setup, duration
        yield from ((crew, 0, 0, duration) for crew in self.running)
        if setup:
            yield from ((crew, setup, 0, setup) for crew in self.setting_up)


def levels_of(resource: Resource) -> Iterator[tuple[int, int, int]]:
    """Starts, ends and levels, with the most wherever the shifts are not worked out."""
    known = resource.opened_when_unknown()
    return zip(known.ticks, (*known.ticks[1:], LAST_TICK), known.levels, strict=True)


def while_enough(resource: Resource, quantity: int) -> Calendar:
    """A calendar that is open while the resource has at least this quantity."""
    spans = ((start, end) for start, end, level in levels_of(resource) if level >= quantity)
    return Calendar(tuple(Window(*span) for span in join(spans)))
