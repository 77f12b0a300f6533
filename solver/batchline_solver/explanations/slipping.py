"""Where one batch can slip to: the open time of its machine, and the shifts of its crews."""

from collections.abc import Mapping
from typing import NamedTuple

from batchline_solver.model import Batch, Calendar, Problem


class _Fit(NamedTuple):
    """A stretch of the batch or its setup that must obey a calendar."""

    calendar: Calendar
    lead: int  # by which the stretch begins before the batch
    setup: int
    duration: int


class Slipping:
    def __init__(self, problem: Problem, crews: Mapping[int, Calendar]) -> None:
        """`crews` holds, by resource, when there is any of it."""
        self._problem, self._crews = problem, crews
        self._calendars = [None if m.calendar.always_open else m.calendar for m in problem.machines]

    def latest_start(self, batch: Batch, setup: int, start_by: int) -> int:
        """It is never before the batch's own start, which must be legal."""
        fits, moved = self._fits(batch, setup), True
        while moved and start_by > batch.start:
            moved = False
            for calendar, lead, *run in fits:
                found = calendar.latest_start(start_by - lead, *run)
                fitting = batch.start if found is None else found + lead
                moved, start_by = moved or (fitting < start_by and len(fits) > 1), fitting
        return max(start_by, batch.start)

    def latest_without_break(self, batch: Batch, setup: int, start_by: int) -> int:
        """The batch can also start at every tick up to this one."""
        for calendar, lead, *run in self._fits(batch, setup):
            start_by = min(start_by, calendar.latest_in_stretch(batch.start - lead, *run) + lead)
        return start_by

    def _fits(self, batch: Batch, setup: int) -> list[_Fit]:
        calendar, duration = self._calendars[batch.machine], batch.end - batch.start
        fits = [] if calendar is None else [_Fit(calendar, 0, setup, duration)]
        if crews := self._crews:
            running = self._problem.needs_of(batch.lots)
            fits += [_Fit(crews[crew], 0, 0, duration) for crew in running if crew in crews]
            setting = self._problem.machines[batch.machine].setup_needs if setup else ()
            fits += [_Fit(crews[crew], setup, 0, setup) for crew, _ in setting if crew in crews]
        return fits
