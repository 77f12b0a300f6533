"""Marks the runs that a sublot has chosen so far, so that its later steps keep clear of them."""

from typing import TypeAlias

from batchline_solver.methods.heuristic.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.sublots import Booking, DraftBatch, StepSpec

# The run if it is marked, its end from before, and what was booked with it.
_Mark: TypeAlias = tuple[DraftBatch | None, int, list[Booking]]


class Pencil:
    """One mark for each step. They are rubbed out last first, which restores the schedule."""

    def __init__(self, schedule: PartialSchedule, marks_runs: bool) -> None:
        """Without `marks_runs`, only what is booked counts."""
        self._schedule, self._marks_runs = schedule, marks_runs
        self._marks: list[_Mark] = []

    def mark(self, run: DraftBatch, spec: StepSpec, end: int) -> None:
        if run.fixed or not self._marks_runs:
            self._marks.append((None, run.end, []))
            return
        bookings = run.needs_added(spec, end) if spec.needs or run.bookings else []
        self._marks.append((run, run.end, bookings))
        if bookings:
            self._schedule.supplies.replace((), bookings)
        line = self._schedule.timelines[run.machine]
        if not run.members:
            line.insert(run)
        elif end != run.end:
            line.set_end(run, end)

    def book(self, booking: Booking) -> None:
        """Adds to the last mark."""
        self._marks[-1][2].append(booking)
        self._schedule.supplies.replace((), [booking])

    def keep_only(self, steps: int) -> None:
        while len(self._marks) > steps:
            run, old_end, bookings = self._marks.pop()
            if bookings:
                self._schedule.supplies.replace(bookings)
            if run and not run.members:
                self._schedule.timelines[run.machine].remove(run)
            elif run and run.end != old_end:
                self._schedule.timelines[run.machine].set_end(run, old_end)
