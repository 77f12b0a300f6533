"""The runs of one machine in order of time, and the gaps between them."""

from bisect import bisect_left, bisect_right

from batchline_solver.methods.heuristic.sublots import FOREVER, Booking, DraftBatch, StepSpec
from batchline_solver.methods.heuristic.supplies import Supplies
from batchline_solver.model import NO_SETUP, Problem, Setup


class Timeline:
    """Gap i lies between runs i and i + 1. The first and last runs only mark the ends of time."""

    def __init__(self, problem: Problem, machine: int, shortest: int, supplies: Supplies) -> None:
        subject = problem.machines[machine]
        self.capacity = subject.capacity
        self.limits = subject.limits
        self.min_load = subject.min_load
        self.calendar = subject.calendar
        self._always_open = subject.calendar.always_open
        self._supplies = supplies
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

    def latest(
        self, spec: StepSpec, duration: int, first: int, last: int, cautious: bool
    ) -> tuple[int, int] | None:
        """The last start from `first` to `last` for a new run, and its gap.

        A run at the very start of a shift would bar every run before it that makes its setup
        longer. If `cautious`, it keeps open time for the longest setup while such runs may come.
        """
        runs, starts, wide, recipe = self.runs, self._starts, self._wide, spec.recipe
        gap = bisect_right(starts, last)
        while (gap := wide.rfind(1, 0, gap)) >= 0:
            before, after = runs[gap], runs[gap + 1]
            if after.start - duration < first:
                break
            if after.start - before.end < duration:
                continue
            setup = self.setup(before.recipe, recipe).duration
            next_setup = self.setup(recipe, after.recipe).duration
            wanted = min(last, after.start - next_setup - duration)
            floor = max(first, before.end + setup, self._now + setup)
            if wanted < floor or not self._has_time(after, next_setup):
                continue
            start = self.calendar.latest_start(wanted, setup, duration)
            if cautious and start is not None and self._holds_a_run(before.end, start - setup):
                longest = self._setups.longest_before(recipe)
                start = self.calendar.latest_start(start, longest, duration)
            if spec.needs or self._setup_needs:
                start = self._staffed(spec, setup, duration, start, floor, forward=False)
            if start is not None and start >= floor:
                return start, gap
        return None

    def earliest(
        self, spec: StepSpec, duration: int, first: int, last: int
    ) -> tuple[int, int] | None:
        """The first start from `first` to `last` for a new run, and its gap."""
        runs, starts, wide, recipe = self.runs, self._starts, self._wide, spec.recipe
        gap = bisect_right(starts, first) - 2
        while (gap := wide.find(1, gap + 1)) >= 0:
            before, after = runs[gap], runs[gap + 1]
            if before.end > last:
                break
            if after.start - before.end < duration:
                continue
            setup = self.setup(before.recipe, recipe).duration
            next_setup = self.setup(recipe, after.recipe).duration
            wanted = max(first, before.end + setup, self._now + setup)
            ceiling = min(last, after.start - next_setup - duration)
            if wanted <= ceiling:
                start = self.calendar.earliest_start(wanted, setup, duration)
                if spec.needs or self._setup_needs:
                    start = self._staffed(spec, setup, duration, start, ceiling, forward=True)
                if start is not None and start <= ceiling and self._has_time(after, next_setup):
                    return start, gap
        return None

    def added_setup(self, gap: int, recipe: int) -> tuple[int, int]:
        """How much setup time and cost a new run in this gap adds."""
        after = self.runs[gap + 1]
        own, next_one = self.setup(self.runs[gap].recipe, recipe), self.setup(recipe, after.recipe)
        return own[0] + next_one[0] - after.setup[0], own[1] + next_one[1] - after.setup[1]

    def neighbours(self, run: DraftBatch) -> tuple[DraftBatch, DraftBatch]:
        index = self._index(run)
        return self.runs[index - 1], self.runs[index + 1]

    def around(self, moment: int) -> list[DraftBatch]:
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
            and self.calendar.earliest_start(run.start, setup, end - run.start) == run.start
            and (not run.setup_bookings or self._supplies.can_bear(run.setup_bookings))
        )

    def insert(self, run: DraftBatch) -> None:
        index = self._index(run)
        self.runs.insert(index, run)
        self._starts.insert(index, run.start)
        self._wide.insert(index, 0)
        self.machine_time += run.end - run.start
        self._refresh(index - 1)
        self._refresh(index)

    def remove(self, run: DraftBatch) -> tuple[DraftBatch, DraftBatch]:
        """Take a run off, and return the two that now meet: their setup may no longer fit."""
        index = self._index(run)
        del self.runs[index], self._starts[index], self._wide[index]
        self.machine_time -= run.end - run.start
        self._set_setup(run, NO_SETUP)
        self._refresh(index - 1)
        return self.runs[index - 1], self.runs[index]

    def set_end(self, run: DraftBatch, end: int) -> None:
        self.machine_time += end - run.end
        run.end = end
        self._refresh(self._index(run))

    def reindex(self) -> None:
        """Catch up with runs that have moved in time but kept their order and length."""
        self._starts = [run.start for run in self.runs]
        for gap in range(len(self._wide)):
            self._refresh(gap)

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
        uses = [(need, -setup, setup) for need in self._setup_needs]
        uses += [(need, 0, length) for need in spec.needs]
        opened = self.calendar.earliest_start if forward else self.calendar.latest_start
        while start is not None and (start <= limit if forward else start >= limit):
            wanted = start
            for (resource, quantity), offset, ticks in uses:
                profile = self._supplies[resource]
                nearest = profile.earliest if forward else profile.latest
                wanted = nearest(wanted + offset, ticks, quantity) - offset
            if wanted == start:
                return start
            start = opened(wanted, setup, length)
        return None

    def _has_time(self, run: DraftBatch, setup: int) -> bool:
        """Whether the calendar, the crews and `now` leave a run time for another setup."""
        if (run.fixed and not run.held) or setup <= run.setup.duration:
            return True
        start = self.calendar.earliest_start(run.start, setup, run.end - run.start)
        added = run.start - setup, run.start - run.setup.duration
        return (
            start == run.start
            and start - setup >= self._now
            and all(self._supplies[r].least_free(*added) >= need for r, need in self._setup_needs)
        )

    def _refresh(self, gap: int) -> None:
        before, after = self.runs[gap], self.runs[gap + 1]
        setup = self.setup(before.recipe, after.recipe)
        if setup is not after.setup:
            self._set_setup(after, setup)
        self._wide[gap] = self._holds_a_run(before.end, after.start)

    def _set_setup(self, run: DraftBatch, setup: Setup) -> None:
        self.setup_time += setup.duration - run.setup.duration
        self.setup_cost += setup.cost - run.setup.cost
        run.setup = setup
        if self._setup_needs and (run.held or not run.fixed):
            begins, old = run.start - setup.duration, run.setup_bookings
            run.setup_bookings = [Booking(r, begins, run.start, n) for r, n in self._setup_needs]
            self._supplies.replace(old, run.setup_bookings)

    def _holds_a_run(self, since: int, until: int) -> bool:
        last = until - self._shortest
        if last < since:
            return False
        if self._always_open:
            return self._now <= last
        start = self.calendar.earliest_start(max(since, self._now), 0, self._shortest)
        return start is not None and start <= last
