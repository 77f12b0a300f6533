"""A grid of time, and calendars on it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchline_solver.bounds.fluid import Stretch
from batchline_solver.bounds.staffing import StaffedCalendar
from batchline_solver.model import LAST_TICK, Calendar


class SlotGrid(NamedTuple):
    """Slot k holds the ticks after the end of slot k - 1, up to `origin + k * width`."""

    origin: int
    width: int
    slots: int

    def slot_of(self, tick: int) -> int:
        """The slot that holds the tick. It may lie outside the grid."""
        return -((self.origin - tick) // self.width)

    def open_for(self, calendar: Calendar | StaffedCalendar, duration: int) -> NDArray[np.int64]:
        """By slot, the longest setup before a batch that starts in it; -1 if none can start."""
        if isinstance(calendar, StaffedCalendar):
            longest = self.open_for(calendar.machine, duration)
            for crew in calendar.running:
                longest[self.open_for(crew, duration) < 0] = -1
            for crew in calendar.setting_up:
                longest = np.minimum(longest, np.maximum(0, self.open_for(crew, 0)))
            return longest
        ends = self.origin + self.width * np.arange(self.slots)
        longest = np.full(self.slots, -1)
        for opens, last_start, closes in calendar.slots:
            if opens > ends[-1]:
                break
            last = min(last_start, closes - duration)
            if last >= max(opens, self.origin):
                within = slice(max(0, self.slot_of(opens)), self.slot_of(last) + 1)
                room = np.minimum(ends[within], last) - opens
                longest[within] = np.maximum(longest[within], room)
        return np.minimum(longest, LAST_TICK)

    def mean_amounts(self, stretches: Iterable[Stretch]) -> NDArray[np.float64]:
        """By slot, the mean of what is on offer from the end of the slot before to its own."""
        edges = self.origin + self.width * np.arange(-1, self.slots)
        rows = np.array(list(stretches), np.float64).reshape(-1, 3)
        ticks, places = np.unique(rows[:, :2].clip(edges[0], edges[-1]), return_inverse=True)
        changes = np.bincount(places.ravel(), np.c_[rows[:, 2], -rows[:, 2]].ravel())
        if len(ticks) < 2:
            return np.zeros(self.slots)
        supplied = np.r_[0, (changes.cumsum()[:-1] * np.diff(ticks)).cumsum()]
        return np.diff(np.interp(edges, ticks, supplied)) / self.width
