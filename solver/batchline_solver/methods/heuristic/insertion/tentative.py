"""Reserves the runs that a sublot has chosen so far, so that its later steps keep clear of them."""

from typing import TypeAlias

from batchline_solver.methods.heuristic.schedule.partial_schedule import PartialSchedule
from batchline_solver.methods.heuristic.schedule.sublots import Booking, DraftBatch, StepSpec

# The run if it is reserved, its end from before, and what was booked with it.
_Entry: TypeAlias = tuple[DraftBatch | None, int, list[Booking]]


class TentativeRuns:
    """An undo stack with one entry for each step. Emptying it restores the schedule."""

    def __init__(self, schedule: PartialSchedule, reserves_runs: bool) -> None:
        """Without `reserves_runs`, only what is booked counts."""
        self._schedule, self._reserves_runs = schedule, reserves_runs
        self._entries: list[_Entry] = []

    def reserve(self, run: DraftBatch, spec: StepSpec, end: int) -> None:
        """Adds an entry: the step takes this run, which then has this end."""
        if run.fixed or not self._reserves_runs:
            self._entries.append((None, run.end, []))
            return
        bookings = run.needs_added(spec, end) if spec.needs or run.bookings else []
        self._entries.append((run, run.end, bookings))
        if bookings:
            self._schedule.supplies.replace((), bookings)
        line = self._schedule.timelines[run.machine]
        if not run.members:
            line.insert(run)
        elif end != run.end:
            line.set_end(run, end)

    def book(self, booking: Booking) -> None:
        """Books a resource, as part of the last entry."""
        self._entries[-1][2].append(booking)
        self._schedule.supplies.replace((), [booking])

    def keep_only(self, steps: int) -> None:
        """Undoes the entries after the first so many."""
        while len(self._entries) > steps:
            run, old_end, bookings = self._entries.pop()
            if bookings:
                self._schedule.supplies.replace(bookings)
            if run and not run.members:
                self._schedule.timelines[run.machine].remove(run)
            elif run and run.end != old_end:
                self._schedule.timelines[run.machine].set_end(run, old_end)
