"""Marks the runs that a sublot has chosen so far, so that its later steps keep clear of them."""

from typing import NamedTuple

from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.sublots import Booking, DraftBatch, StepSpec


class _Mark(NamedTuple):
    run: DraftBatch
    old_end: int
    bookings: list[Booking]


class Pencil:
    """One mark for each step. They are rubbed out last first, which restores the schedule."""

    def __init__(self, schedule: PartialSchedule) -> None:
        self._schedule = schedule
        self._marks: list[_Mark] = []

    def mark(self, run: DraftBatch, spec: StepSpec, end: int) -> None:
        self._marks.append(_Mark(run, run.end, []))
        if run.fixed:
            return
        line = self._schedule.timelines[run.machine]
        taken, wanted = {b.resource: b.quantity for b in run.bookings}, dict(spec.needs)
        for resource in taken | wanted:
            old = taken.get(resource, 0)
            new = max(old, wanted.get(resource, 0))
            self.book(Booking(resource, run.start, run.end, new - old))
            self.book(Booking(resource, run.end, end, new))
        if not run.members:
            line.insert(run)
        elif end != run.end:
            line.set_end(run, end)

    def book(self, booking: Booking) -> None:
        """Adds to the last mark."""
        self._marks[-1].bookings.append(booking)
        self._schedule.supplies.replace((), [booking])

    def keep_only(self, steps: int) -> None:
        while len(self._marks) > steps:
            run, old_end, bookings = self._marks.pop()
            self._schedule.supplies.replace(bookings)
            if not (run.fixed or run.members):
                self._schedule.timelines[run.machine].remove(run)
            elif run.end != old_end:
                self._schedule.timelines[run.machine].set_end(run, old_end)
