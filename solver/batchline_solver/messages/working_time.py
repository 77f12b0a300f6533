"""How long loads run, in a shop's times, on machines that may pause."""

from itertools import pairwise

from batchline.ticks import DAY, MILLISECOND
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.shop_terms import Scale
from batchline_solver.model import Window
from batchline_solver.shop.state import Moment, Span, end_after_pauses

# Shifts are laid out for so many times a load's length, and so much more. A machine that is open
# less than that has hardly begun the load by then.
_REACH_FACTOR, _REACH = 20, 60 * DAY // MILLISECOND


class WorkingTime:
    """Of one machine. Where that does not pause, a load's length is its end less its start."""

    def __init__(self, reading: Reading, machine: str) -> None:
        plant, self._scale = reading.plant, Scale(reading.clock)
        index = plant.machine_index.get(machine)
        self._hours = None if index is None or not plant.hours[index].pauses else plant.hours[index]

    def length(self, start: Moment, end: Moment) -> int:
        """Of a load with these times. One that ran wholly in overtime counts in full."""
        paused = (min(end, x.end) - max(start, x.start) for x in self._pauses(start, end))
        return end - start - sum(paused) or end - start

    def end(self, start: Moment, length: int) -> Moment:
        """Of a load of this length that starts then."""
        pauses = self._pauses(start, start + _REACH_FACTOR * length + _REACH)
        return end_after_pauses(start, length, pauses)

    def start(self, end: Moment, length: int) -> Moment:
        """Of a load of this length that ends then."""
        start = end - length
        for pause in reversed(self._pauses(end - _REACH_FACTOR * length - _REACH, end)):
            if pause.end > start:
                start -= min(end, pause.end) - pause.start
        return start

    def pauses(self, first_start: Moment, last_start: Moment, length: int) -> tuple[Span, ...]:
        """Those that a load of this length could meet, if it starts between these times."""
        return tuple(self._pauses(first_start, self.end(max(first_start, last_start), length)))

    def _pauses(self, since: Moment, until: Moment) -> list[Span]:
        """The gaps between open windows that reach into this time."""
        if self._hours is None:
            return []
        scale = self._scale
        period = Window(scale.down(since - _REACH), scale.up(until + _REACH))
        windows = self._hours.open_windows(scale.clock, period)
        gaps = (Span(scale.moment(a.end), scale.moment(b.start)) for a, b in pairwise(windows))
        return [
            gap for gap in gaps if since < gap.end and gap.start < until and gap.start < gap.end
        ]
