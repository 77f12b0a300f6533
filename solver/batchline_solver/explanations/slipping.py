"""Where one batch can slip to: the open time of its machine, and the shifts of its crews."""

from collections.abc import Mapping
from typing import TypeAlias

from batchline_solver.model import Batch, Calendar, Problem

# A stretch of a batch or its setup that must obey a calendar: by how much it begins before the
# batch, its setup and its duration.
_Fit: TypeAlias = tuple[Calendar, int, int, int]


class Slipping:
    def __init__(self, problem: Problem, crews: Mapping[int, Calendar]) -> None:
        """`crews` holds, by resource, when there is any of it."""
        self._problem, self._crews = problem, crews
        self._calendars = [None if m.calendar.always_open else m.calendar for m in problem.machines]

    def latest_start(self, batch: Batch, setup: int, start_by: int) -> int:
        """It is never before the batch's own start, which must be legal."""
        if not self._crews:
            machine, start, end, _ = batch
            if start_by <= start or (calendar := self._calendars[machine]) is None:
                return start_by if start_by > start else start
            found = calendar.latest_start(start_by, setup, end - start)
            return start if found is None or found < start else found
        fits, moved = self._fits(batch, setup), True
        while moved and start_by > batch.start:
            moved = False
            for calendar, lead, before, duration in fits:
                found = calendar.latest_start(start_by - lead, before, duration)
                fitting = batch.start if found is None else found + lead
                moved, start_by = moved or (fitting < start_by and len(fits) > 1), fitting
        return start_by if start_by > batch.start else batch.start

    def latest_without_break(self, batch: Batch, setup: int, start_by: int) -> int:
        """The batch can also start at every tick up to this one."""
        for calendar, lead, before, duration in self._fits(batch, setup):
            latest = calendar.latest_in_stretch(batch.start - lead, before, duration) + lead
            if latest < start_by:
                start_by = latest
        return start_by

    def _fits(self, batch: Batch, setup: int) -> list[_Fit]:
        calendar, duration = self._calendars[batch.machine], batch.end - batch.start
        fits = [] if calendar is None else [(calendar, 0, setup, duration)]
        if crews := self._crews:
            running = self._problem.needs_of(batch.lots)
            fits += [(crews[crew], 0, 0, duration) for crew in running if crew in crews]
            setting = self._problem.machines[batch.machine].setup_needs if setup else ()
            fits += [(crews[crew], setup, 0, setup) for crew, _ in setting if crew in crews]
        return fits
