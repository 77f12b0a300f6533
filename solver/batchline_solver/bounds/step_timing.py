"""One step of one item, and when it could run if no other order were in its way."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.params import PARAMS
from batchline_solver.bounds.staffing import StaffedCalendar
from batchline_solver.model import Calendar, Step

# Stands for "at no time". It is far outside the ticks, and stays so when durations are added.
NEVER = 2**80


class Option(NamedTuple):
    """A machine that can run the step."""

    duration: int  # of a batch of one part
    machine: int
    holds: int  # parts in one batch
    gap: int  # the least setup after another batch
    setup: int  # the least setup of any batch: 0 if it may be the machine's first
    calendar: Calendar | StaffedCalendar


class StepTiming:
    """A step with its options, the fastest first."""

    __slots__ = (
        "_machines",
        "_unlike",
        "cycle",
        "duration",
        "gap",
        "machines",
        "may_pause",
        "options",
        "step",
        "wave",
    )

    def __init__(self, plant: Availability, step: Step) -> None:
        self.step = step
        self.options: list[Option] = []
        self.wave = 0  # parts that all its machines hold at once
        self.duration = self.gap = NEVER
        self._machines = plant.problem.machines
        for machine, shared in step.durations.items():
            if holds := plant.problem.parts_per_batch(step, machine):
                duration = shared + step.duration_per_part
                gap = plant.least_setup(machine, step.recipe).duration
                setup = gap if plant.has_recipe[machine] else 0
                calendar = plant.calendar_for(machine, setup, duration, step.needs)
                self.options.append(Option(duration, machine, holds, gap, setup, calendar))
                self.wave += holds
                self.duration, self.gap = min(self.duration, duration), min(self.gap, gap)
        self.options.sort()
        # For timing one batch, one of each set of like machines will do.
        self._unlike = list(
            {(o.duration, o.setup, id(o.calendar)): o for o in self.options}.values()
        )
        self.machines = frozenset([option.machine for option in self.options])
        self.may_pause = any(plant.calendars[machine].pauses for machine in self.machines)
        self.cycle = self.duration + self.gap

    def capacity_of(self, machine: int) -> int:
        """The machine's capacity, in room rather than in parts."""
        return self._machines[machine].capacity

    def amount(self, size: int, capacity_of: Callable[[int], int]) -> int:
        """Room times time for one part. During its own time per part, it takes a whole machine."""
        own = self.step.duration_per_part
        whole = min(map(capacity_of, self.machines)) if own else 0
        return size * (self.cycle - own) + whole * own

    def earliest(self, not_before: int) -> tuple[int, int]:
        """The earliest start and the earliest end, which may be on different machines."""
        first_start = first_end = NEVER
        for duration, _, _, _, setup, calendar in self._unlike:
            start = calendar.earliest_start(not_before, setup, duration)
            if start is not None:
                end = calendar.end_of(start, duration)
                first_start, first_end = min(first_start, start), min(first_end, end)
                if end == not_before + duration:
                    break
        return first_start, first_end

    def latest_start(self, start_by: int, end_by: int) -> int:
        """The latest start that keeps both limits, or -NEVER."""
        latest = -NEVER
        for duration, _, _, _, setup, calendar in self._unlike:
            if min(start_by, end_by - duration) <= latest:
                break
            limit = min(start_by, calendar.start_to_end_by(end_by, duration))
            start = calendar.latest_start(limit, setup, duration)
            if start is not None and start > latest:
                latest = start
        return latest

    def latest_end(self, end_by: int) -> int:
        """Of a batch of any length."""
        ends = [-NEVER]
        for duration, _, _, _, setup, staffed in self._unlike:
            calendar = staffed.machine if isinstance(staffed, StaffedCalendar) else staffed
            if calendar.unattended or calendar.pauses:
                return end_by
            if (start := calendar.latest_start(end_by - duration, setup, duration)) is not None:
                ends.append(start + duration)
        return max(ends)

    def last_end(self, first_start: int, first_end: int, quantity: int) -> int:
        """The earliest time by which so many parts can all have done the step."""
        end = self._by_batches(first_start, first_end, quantity)
        if (own := self.step.duration_per_part) and end < NEVER:
            others = -(-quantity // len(self.options)) - 1  # some machine takes that many more
            return max(end, first_end + others * own)
        return end

    def _by_batches(self, first_start: int, first_end: int, quantity: int) -> int:
        if quantity <= self.wave or first_end >= NEVER:
            return first_end
        waves = -(-quantity // self.wave)
        if waves * len(self.options) > PARAMS.timed_batches:
            return first_end + (waves - 1) * self.cycle  # some machine runs that many batches
        ends = [(_end(option, first_start, option.setup), option) for option in self.options]
        heapq.heapify(ends)
        while True:
            end, option = ends[0]
            quantity -= option.holds
            if quantity <= 0 or end >= NEVER:
                return end
            heapq.heapreplace(ends, (_end(option, end + option.gap, option.gap), option))


def _end(option: Option, not_before: int, setup: int) -> int:
    start = option.calendar.earliest_start(not_before, setup, option.duration)
    return NEVER if start is None else option.calendar.end_of(start, option.duration)
