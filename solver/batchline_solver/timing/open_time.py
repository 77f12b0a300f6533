"""Where one batch fits in time: from now on, in its machine's open time and its crews' shifts."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from batchline_solver.model import Batch, Calendar, Problem

# A stretch of a batch or its setup that must obey a calendar: by how much it begins before the
# batch, its setup and its duration.
_Fit: TypeAlias = tuple[Calendar, int, int, int]


class OpenTime:
    """Maps the starts of a plan's batches to their ends, and finds the starts that are allowed.

    Each method takes a batch's position in the plan, and some the length of its setup.
    """

    def __init__(
        self, problem: Problem, batches: Sequence[Batch], setups_begun: Mapping[int, int]
    ) -> None:
        self.crews: dict[int, Calendar] = {}  # by resource that has breaks, when there is any of it
        self._problem, self._batches, self._setups_begun = problem, batches, setups_begun
        self._calendars = [None if m.calendar.always_open else m.calendar for m in problem.machines]
        self.lengths = [*map(problem.machine_time_of, batches), 0]  # the last is ORIGIN's
        # By position, the calendar of a machine that pauses.
        self.pausing = {
            node: calendar
            for node, batch in enumerate(batches)
            if (calendar := problem.machines[batch.machine].calendar).pauses
        }

    def end(self, node: int, start: int) -> int:
        """When the batch ends, if it starts then."""
        if node in self.pausing:
            return self.pausing[node].end_of(start, self.lengths[node])
        return start + self.lengths[node]

    def start_to_end_by(self, node: int, end: int) -> int:
        """The last start from which it ends by then. The start need not be allowed."""
        if node in self.pausing:
            return self.pausing[node].start_to_end_by(end, self.lengths[node])
        return end - self.lengths[node]

    def moved(self, node: int, start: int) -> Batch:
        """The batch with this start."""
        machine, own, _, lots = batch = self._batches[node]
        return batch if start == own else Batch(machine, start, self.end(node, start), lots)

    def earliest_start(self, node: int, setup: int, not_before: int) -> int | None:
        """The first allowed start from this tick on, or None if the calendars have none."""
        now = self._problem.now
        start = max(not_before, now, self._setups_begun.get(node, now) + setup)
        fits, moved = self._fits(node, setup), True
        while moved:
            moved = False
            for calendar, lead, before, duration in fits:
                found = calendar.earliest_start(start - lead, before, duration)
                if found is None:
                    return None
                moved, start = moved or (found + lead > start and len(fits) > 1), found + lead
        return start

    def latest_start(self, node: int, setup: int, not_after: int, own: int) -> int:
        """The last allowed start up to this tick. It is never before `own`, which is allowed."""
        machine = self._batches[node].machine
        if not_after <= own or not (self.crews or self._calendars[machine]):
            return not_after if not_after > own else own
        start, fits, moved = not_after, self._fits(node, setup), True
        while moved and start > own:
            moved = False
            for calendar, lead, before, duration in fits:
                found = calendar.latest_start(start - lead, before, duration)
                if found is None:
                    return own
                moved, start = moved or (found + lead < start and len(fits) > 1), found + lead
        return start if start > own else own

    def latest_without_break(self, node: int, setup: int, not_after: int) -> int:
        """The last start up to this tick such that every one since the batch's own is allowed."""
        own, start = self._batches[node].start, not_after
        for calendar, lead, before, duration in self._fits(node, setup):
            start = min(start, calendar.latest_in_stretch(own - lead, before, duration) + lead)
        return start

    def _fits(self, node: int, setup: int) -> list[_Fit]:
        (machine, _, _, lots), length = self._batches[node], self.lengths[node]
        calendar = self._calendars[machine]
        fits = [] if calendar is None else [(calendar, 0, setup, length)]
        if crews := self.crews:
            running = self._problem.needs_of(lots)
            fits += [(crews[crew], 0, 0, length) for crew in running if crew in crews]
            setting = self._problem.machines[machine].setup_needs if setup else ()
            fits += [(crews[crew], setup, 0, setup) for crew, _ in setting if crew in crews]
        return fits
