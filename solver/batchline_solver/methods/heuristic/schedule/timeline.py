"""The runs of one machine in order of time, and the gaps between them.

A pass spends most of its time here and in `run_choice`, so both avoid calls to `min` and `max`.
"""

from bisect import bisect_left, bisect_right
from typing import TypeAlias

from batchline_solver.methods.heuristic.schedule.stores import Stores
from batchline_solver.methods.heuristic.schedule.sublots import (
    FOREVER,
    Booking,
    DraftBatch,
    StepSpec,
)
from batchline_solver.methods.heuristic.schedule.supplies import Profile, Supplies
from batchline_solver.model import NO_SETUP, Feature, Problem, Setup

# For a new run: its start, the setup time and cost that it adds, and when the next setup begins.
Opening: TypeAlias = tuple[int, int, int, int]
# Until when the parts of a new run must be able to wait, and the room that they take.
Stay: TypeAlias = tuple[int, int]


class Timeline:
    """Gap i lies between runs i and i + 1. The first and last runs only mark the ends of time."""

    def __init__(
        self, problem: Problem, machine: int, shortest: int, supplies: Supplies, stores: Stores
    ) -> None:
        subject = problem.machines[machine]
        self.capacity = subject.capacity
        self.limits = subject.limits
        self.min_load = subject.min_load
        self.calendar = subject.calendar
        self.pausing = subject.calendar if subject.calendar.pauses else None
        self._length = subject.calendar.length_between
        self._always_open = subject.calendar.always_open
        self._supplies = supplies
        self._problem, self._machine, self._stage = problem, machine, subject.stage
        self._stores = stores if subject.stage in problem.stores else None
        self._setup_needs = subject.setup_needs
        self._setups = problem.setups[machine]
        self.setup = self._setups.between
        self._now = problem.now
        self._shortest = shortest
        self.runs = [
            DraftBatch(machine, -FOREVER, -FOREVER, subject.initial_recipe, 0, fixed=True),
            DraftBatch(machine, FOREVER, FOREVER, None, 0, fixed=True),
        ]
        self._starts = [-FOREVER, FOREVER]
        # 1 for each gap that may hold a run, so that a search crosses busy time in one call.
        self._wide = bytearray([1])
        self.machine_time = self.setup_time = self.setup_cost = 0
        has_power = subject.power or subject.idle_power
        self._has_energy_cost = has_power and Feature.RUNNING_COSTS in problem.features
        self._price_of_running = 0  # of a unit of power, for all the runs

    def running_costs(self) -> tuple[int, int]:
        """Its share of the costs of batches and of energy, where those have a weight."""
        machine, runs, running = (
            self._problem.machines[self._machine],
            self.runs,
            self._price_of_running,
        )
        in_use = self._problem.tariff.between(runs[1].start, runs[-2].end) if len(runs) > 2 else 0
        energy = machine.power * running + machine.idle_power * (in_use - running)
        return machine.batch_cost * (len(runs) - 2), energy

    def latest(
        self,
        spec: StepSpec,
        duration: int,
        first: int,
        last: int,
        stay: Stay | None,
        reserves_setup: bool,
    ) -> Opening | None:
        """The last start from `first` to `last` for a new run.

        A run at the very start of a shift would bar every run before it that makes its setup
        longer. With `reserves_setup`, it leaves open time for the longest setup, as long as such
        runs may come.
        """
        runs, starts, wide, recipe = self.runs, self._starts, self._wide, spec.recipe
        gap = bisect_right(starts, last)
        while (gap := wide.rfind(1, 0, gap)) >= 0:
            before, after = runs[gap], runs[gap + 1]
            if after.start - duration < first:
                break
            if after.start - before.end < duration:
                continue
            setup, cost = self.setup(before.recipe, recipe)
            next_setup, next_cost = self.setup(recipe, after.recipe)
            wanted = after.start - next_setup - duration
            if self.pausing:
                wanted = self.pausing.start_to_end_by(after.start - next_setup, duration)
            if last < wanted:
                wanted = last
            if stay and not self._can_stay(after.start - next_setup, stay):
                break
            free = self._emptied_at(before) if before.waiting else before.end
            floor = (free if free > self._now else self._now) + setup
            if floor < first:
                floor = first
            old_setup, old_cost = after.setup
            if wanted < floor or (next_setup > old_setup and not self._has_time(after, next_setup)):
                continue
            start = self.calendar.latest_start(wanted, setup, duration)
            if start is None or start < floor:
                continue
            if reserves_setup:
                longest = self._setups.longest_before(recipe)
                if longest > setup and self._holds_a_run(before.end, start - setup):
                    start = self.calendar.latest_start(start, longest, duration)
            if spec.needs or self._setup_needs:
                start = self._staffed(spec, setup, duration, start, floor, forward=False)
            if start is not None and start >= floor:
                added = setup + next_setup - old_setup, cost + next_cost - old_cost
                return start, *added, after.start - next_setup
        return None

    def earliest(
        self, spec: StepSpec, duration: int, first: int, last: int, stay: Stay | None
    ) -> Opening | None:
        """The first start from `first` to `last` for a new run."""
        runs, starts, wide, recipe = self.runs, self._starts, self._wide, spec.recipe
        gap = bisect_right(starts, first) - 2
        while (gap := wide.find(1, gap + 1)) >= 0:
            before, after = runs[gap], runs[gap + 1]
            if before.end > last:
                break
            if after.start - before.end < duration:
                continue
            setup, cost = self.setup(before.recipe, recipe)
            next_setup, next_cost = self.setup(recipe, after.recipe)
            if stay and not self._can_stay(after.start - next_setup, stay):
                continue
            free = self._emptied_at(before) if before.waiting else before.end
            wanted = (free if free > self._now else self._now) + setup
            if wanted < first:
                wanted = first
            ceiling = after.start - next_setup - duration
            if self.pausing:
                ceiling = self.pausing.start_to_end_by(after.start - next_setup, duration)
            if last < ceiling:
                ceiling = last
            if wanted > ceiling:
                continue
            start = self.calendar.earliest_start(wanted, setup, duration)
            if spec.needs or self._setup_needs:
                start = self._staffed(spec, setup, duration, start, ceiling, forward=True)
            if start is None or start > ceiling:
                continue
            old_setup, old_cost = after.setup
            if next_setup <= old_setup or self._has_time(after, next_setup):
                added = setup + next_setup - old_setup, cost + next_cost - old_cost
                return start, *added, after.start - next_setup
        return None

    def neighbours(self, run: DraftBatch) -> tuple[DraftBatch, DraftBatch]:
        """The runs before and after one that is here."""
        index = self._index(run)
        return self.runs[index - 1], self.runs[index + 1]

    def around(self, moment: int) -> list[DraftBatch]:
        """The last two runs that start by then, and the next."""
        index = bisect_right(self._starts, moment)
        return self.runs[max(0, index - 2) : index + 1]

    def has_place_for(self, run: DraftBatch, end: int) -> bool:
        """Whether a run, here already or not, would overlap no other with this end."""
        index = self._index(run)
        following = self.runs[index + (self.runs[index] is run)]
        return self.runs[index - 1].end <= run.start and end <= following.start

    def fits(self, run: DraftBatch, end: int) -> bool:
        """Whether a run that is here, with this end, has its setup, open time and no overlap."""
        before, after = self.neighbours(run)
        setup = run.setup.duration
        return (
            run.start - setup >= max(before.end, self._now)
            and end + after.setup.duration <= after.start
            and self.calendar.earliest_start(run.start, setup, run.length_to(end)) == run.start
            and (not run.setup_bookings or self._supplies.can_bear(run.setup_bookings))
        )

    def begin_with(self, fixed: list[DraftBatch]) -> None:
        """Puts these runs, which are in order, on the empty timeline."""
        self.runs[1:1] = fixed
        self._starts = [run.start for run in self.runs]
        self._wide = bytearray(len(fixed) + 1)
        for run in fixed:
            self._count(run, run.end, 1)
        for gap in range(len(self._wide)):
            self._refresh(gap)

    def insert(self, run: DraftBatch) -> None:
        """Puts a run on. It must overlap no other."""
        index = self._index(run)
        self.runs.insert(index, run)
        self._starts.insert(index, run.start)
        self._wide.insert(index, 0)
        self._count(run, run.end, 1)
        self._refresh(index - 1)
        self._refresh(index)

    def remove(self, run: DraftBatch) -> tuple[DraftBatch, DraftBatch]:
        """Takes a run off, and returns the two that now meet: their setup may no longer fit."""
        index = self._index(run)
        del self.runs[index], self._starts[index], self._wide[index]
        self._count(run, run.end, -1)
        self._set_setup(run, NO_SETUP)
        self._refresh(index - 1)
        return self.runs[index - 1], self.runs[index]

    def set_end(self, run: DraftBatch, end: int) -> None:
        """Makes a run that is here longer or shorter."""
        self._count(run, run.end, -1)
        self._count(run, end, 1)
        run.end = end
        self.refresh_after(run)

    def refresh_after(self, run: DraftBatch) -> None:
        """Looks again at the gap after a run that is here."""
        self._refresh(self._index(run))

    def _count(self, run: DraftBatch, end: int, sign: int) -> None:
        self.machine_time += sign * self._length(run.start, end)
        if self._has_energy_cost:
            price = self._problem.price_of_running(self._machine, run.start, end)
            self._price_of_running += sign * price

    def _emptied_at(self, run: DraftBatch) -> int:
        return self._stores.emptied_at(run, self._stage) if self._stores else run.end

    def _can_stay(self, put_out: int, stay: Stay) -> bool:
        return not self._stores or self._stores.room_until(self._stage, put_out, *stay) == stay[0]

    def _index(self, run: DraftBatch) -> int:
        """Where the run is, or belongs: after any fixed run of no length that shares its start."""
        runs, index = self.runs, bisect_left(self._starts, run.start)
        while runs[index] is not run and runs[index].end == run.start:
            index += 1
        return index

    def _staffed(
        self, spec: StepSpec, setup: int, length: int, start: int | None, limit: int, forward: bool
    ) -> int | None:
        """The nearest start, in open time and not past the limit, at which the crews are free."""
        supplies, nearest = self._supplies, Profile.earliest if forward else Profile.latest
        opened = self.calendar.earliest_start if forward else self.calendar.latest_start
        while start is not None and (start <= limit if forward else start >= limit):
            wanted = start
            for resource, quantity in self._setup_needs:
                wanted = nearest(supplies[resource], wanted - setup, setup, quantity) + setup
            for resource, quantity in spec.needs:
                if self.pausing:
                    wanted = self._past_shortage(
                        supplies[resource], wanted, length, quantity, forward
                    )
                else:
                    wanted = nearest(supplies[resource], wanted, length, quantity)
            if wanted == start:
                return start
            start = opened(wanted, setup, length)
        return None

    def _past_shortage(
        self, crew: Profile, start: int, length: int, quantity: int, forward: bool
    ) -> int:
        """The nearest start of a run that pauses, if it avoids the shortages that it meets here."""
        spans = self.calendar.working_spans(start, self.calendar.end_of(start, length))
        short = [found for span in spans if (found := crew.shortage(*span, quantity))]
        if not short:
            return start
        return short[-1][1] if forward else self.calendar.start_to_end_by(short[0][0], length)

    def _has_time(self, run: DraftBatch, setup: int) -> bool:
        """Whether the calendar, the crews and `now` leave a run time for a longer setup."""
        if run.fixed and not run.held:
            return True
        start = self.calendar.earliest_start(run.start, setup, self._length(run.start, run.end))
        added = run.start - setup, run.start - run.setup.duration
        return (
            start == run.start
            and start - setup >= self._now
            and all(self._supplies[r].least_free(*added) >= need for r, need in self._setup_needs)
        )

    def _refresh(self, gap: int) -> None:
        before, after = self.runs[gap], self.runs[gap + 1]
        if after.start == FOREVER:
            self._wide[gap] = 1
        else:
            setup = self.setup(before.recipe, after.recipe)
            if setup is not after.setup:
                self._set_setup(after, setup)
            free = before.end if before.end > before.blocked_until else before.blocked_until
            self._wide[gap] = self._holds_a_run(free, after.start)
        if self._stores is not None:
            before.put_out = max(before.end, after.start - after.setup.duration)
            before.puts_out_as_fact = all(run.fixed and not run.held for run in (before, after))
            self._stores.book(before, self._stage)

    def _set_setup(self, run: DraftBatch, setup: Setup) -> None:
        self.setup_time += setup.duration - run.setup.duration
        self.setup_cost += setup.cost - run.setup.cost
        run.setup = setup
        if self._setup_needs and (run.held or not run.fixed):
            begins, old = run.start - setup.duration, run.setup_bookings
            run.setup_bookings = [Booking(r, begins, run.start, n) for r, n in self._setup_needs]
            self._supplies.replace(old, run.setup_bookings)

    def _holds_a_run(self, since: int, until: int) -> bool:
        if since < self._now:
            since = self._now
        last = until - self._shortest
        if last < since or self._always_open:
            return since <= last
        start = self.calendar.earliest_start(since, 0, self._shortest)
        return start is not None and start <= last
