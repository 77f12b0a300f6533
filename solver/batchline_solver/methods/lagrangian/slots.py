"""A grid of time, and calendars on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
