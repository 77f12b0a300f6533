"""What orders must add to flow time or lateness because a machine runs whole batches in turn.

The fluid bounds let recipes share a batch, and charge a half-empty batch half its time. Here one
machine at a time runs real batches, and every other step has each item to itself. Orders are taken
in groups of neighbouring dates, each group at its own worst machine, and disjoint groups add up.

Lateness is counted forward from the releases. Flow time is the same problem with time reversed:
a part is released at its deadline, and is late by how long before its ship time it starts.
Parts are only ever ranked (the j-th to end a step), so nothing assumes which part goes first.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate, groupby
from typing import NamedTuple

from batchline_solver.bounds.one_machine import Family, least_cost
from batchline_solver.bounds.params import PARAMS
from batchline_solver.bounds.remaining import Remaining
from batchline_solver.bounds.route_timing import RouteTiming
from batchline_solver.bounds.step_timing import NEVER, StepTiming


class _Job(NamedTuple):
    """An order that is not begun, in the direction in which time runs."""

    work: Remaining
    release: int
    date: int  # it pays for ending after this
    weight: int
    alone: int  # what it is known to cost by itself


class _TimedItem(NamedTuple):
    """Some orders of one item, with the plant to themselves."""

    excess: int  # what they cost by this timing, less what they cost one by one; may be negative
    families: dict[tuple[int, int], Family]  # by machine and recipe, where a step has one machine


def added_flow_time(
    works: Sequence[Remaining], alone: Sequence[int], expired: Callable[[], bool]
) -> int:
    """A bound on the flow time beyond `alone`, which holds each order's own by its index."""
    jobs = [
        _Job(work, -work.deadline, -work.ships, work.order.item.holding_cost, alone[work.index])
        for work in works
        if work.queues and work.deadline is not None
    ]
    return _Sequencer(backward=True, expired=expired).added_cost(jobs)


def added_lateness(
    works: Sequence[Remaining],
    dates: Mapping[int, int],
    alone: Sequence[int],
    expired: Callable[[], bool],
) -> int:
    """A bound on priority times the time past `dates`, beyond `alone`. Both go by order index."""
    jobs = [
        _Job(work, max(work.order.release, work.now), dates[at], work.order.priority, alone[at])
        for work in works
        if (at := work.index) in dates and work.order.priority
    ]
    return _Sequencer(backward=False, expired=expired).added_cost(jobs)


class _Sequencer:
    def __init__(self, *, backward: bool, expired: Callable[[], bool]) -> None:
        self._backward, self._expired = backward, expired
        self._work_left = PARAMS.sequencing_work
        self._ends: dict[StepTiming, Callable[[int], int]] = {}

    def added_cost(self, jobs: list[_Job]) -> int:
        """The most that disjoint groups of the jobs add, of the groups that there is work for."""
        jobs = [job for job in jobs if not job.work.is_begun and job.work.route.length < NEVER]
        if 2 * _work_to_time(jobs) > self._work_left:
            return 0  # a few of the groups would not outdo the fluid, which covers all the orders
        jobs.sort(key=lambda job: job.date)
        by_date = [list(group) for _, group in groupby(jobs, lambda job: job.date)]
        ending_at: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for first, stop in _ranges(len(by_date)):
            group = [job for same in by_date[first:stop] for job in same]
            if not self._spend(_work_to_time(group)) or self._expired():
                break
            ending_at[stop].append((first, self._added_by(group)))
        best = [0]  # of the dates up to each
        for stop in range(1, len(by_date) + 1):
            best.append(max([best[-1], *(best[first] + more for first, more in ending_at[stop])]))
        return best[-1]

    def _spend(self, work: int) -> bool:
        self._work_left -= work
        return self._work_left >= 0

    def _added_by(self, group: list[_Job]) -> int:
        by_route: dict[RouteTiming, list[_Job]] = defaultdict(list)
        for job in group:
            by_route[job.work.route].append(job)
        items = [timed for each in by_route.items() if (timed := self._time(*each))]
        # Items of one recipe could share batches, so only that with the most parts is sequenced.
        machines: dict[int, dict[int, tuple[_TimedItem, Family]]] = defaultdict(dict)
        for item in items:
            for (machine, recipe), family in item.families.items():
                _, other = machines[machine].setdefault(recipe, (item, family))
                if len(family.releases) > len(other.releases):
                    machines[machine][recipe] = item, family
        added = [0]
        for chosen in (list(each.values()) for each in machines.values()):
            if len(chosen) <= PARAMS.sequenced_items:
                cost = least_cost([family for _, family in chosen], self._spend)
                if cost < NEVER // 2:
                    added.append(cost + sum(min(0, item.excess) for item, _ in chosen))
        return max(added) + sum(max(0, item.excess) for item in items)

    def _time(self, route: RouteTiming, jobs: list[_Job]) -> _TimedItem | None:
        """None if the calendars have no room for the parts, so that no plan exists."""
        steps = range(len(route.operations))[:: -1 if self._backward else 1]
        times = sorted(job.release for job in jobs for _ in range(job.work.order.quantity))
        releases: dict[int, list[int]] = {}
        for step in steps:
            wait = route.operations[step + self._backward].step.min_wait if releases else 0
            releases[step] = [time + wait for time in times]
            times = self._ends_alone(route.operations[step], releases[step])
        if times[-1] >= NEVER:
            return None
        dates, weight = self._dates_by_rank(jobs), min(job.weight for job in jobs)
        cost = weight * sum(max(0, end - date) for end, date in zip(times, dates, strict=True))
        # That cost is counted, so a machine is charged only for what it adds to these times.
        free_until = list(map(max, times, dates))
        families = {}
        # An item pays once, so a route that returns to a machine is sequenced at one of its visits.
        for step in {route.operations[step].machines: step for step in steps}.values():
            operation = route.operations[step]
            if len(operation.options) == 1:
                rest = route.heads[step] if self._backward else route.tails[step]
                setups = (0, operation.gap) if self._backward else (operation.gap, 0)
                dues, end_of = [time - rest for time in free_until], self._end_of(operation)
                family = Family(releases[step], dues, weight, operation.wave, *setups, end_of)
                families[operation.options[0].machine, operation.step.recipe] = family
        return _TimedItem(cost - sum(job.alone for job in jobs), families)

    def _dates_by_rank(self, jobs: list[_Job]) -> list[int]:
        """The date that the j-th part to end is measured against, or NEVER if it costs nothing.

        Every part has a flow time. But only an order's last part can be late, and the k-th order
        cannot end before the parts of the k smallest have. Sorted dates give the least sum.
        """
        quantities = [job.work.order.quantity for job in jobs]
        if self._backward:
            return [job.date for job, n in zip(jobs, quantities, strict=True) for _ in range(n)]
        dates = [NEVER] * sum(quantities)
        for job, parts in zip(jobs, accumulate(sorted(quantities)), strict=True):
            dates[parts - 1] = job.date
        return dates

    def _ends_alone(self, operation: StepTiming, releases: list[int]) -> list[int]:
        """Of more parts than all the machines hold, two are on one machine in different batches."""
        end_of, wave = self._end_of(operation), operation.wave
        ends = list(map(end_of, releases[:wave]))
        for rank in range(wave, len(releases)):
            ends.append(end_of(max(releases[rank], ends[rank - wave] + operation.gap)))
        return ends

    def _end_of(self, operation: StepTiming) -> Callable[[int], int]:
        def end_of(start: int) -> int:
            if self._backward:
                return -operation.latest_start(-start, -start)
            return operation.earliest(start)[1]

        if operation not in self._ends:
            self._ends[operation] = cache(end_of)
        return self._ends[operation]


def _work_to_time(jobs: list[_Job]) -> int:
    return sum(
        (job.work.order.quantity + PARAMS.work_per_step) * len(job.work.route.operations)
        for job in jobs
    )


def _ranges(count: int) -> Iterator[tuple[int, int]]:
    """Ranges of indices that overlap by half, of doubling lengths up to the whole `count`."""
    length = 1
    while length < count:
        stride = max(1, length // 2)
        for first in range(0, count - length + stride, stride):
            yield first, min(count, first + length)
        length *= 2
    yield 0, count
