"""Machines as a fluid: room times time, which work may take in any shape and with any pauses.

A legal plan is one way to share out the fluid, so the best way bounds every plan. Measured in the
amount supplied so far, the machines are one machine of constant speed, where the classic rules for
preemptive scheduling are exact. All arithmetic is in integers and rounds to the safe side.
"""

import heapq
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

# Sums of mean times are kept in this fraction of a tick.
SCALE = 2**20


class Stretch(NamedTuple):
    """From `start` to `end`, so much is supplied in each tick. Stretches that overlap add up."""

    start: int
    end: int
    rate: int


class FluidSupply:
    """The amount on offer over time. A rate of 1 follows the last stretch, so all work ends."""

    def __init__(self, stretches: Iterable[Stretch]) -> None:
        changes: Counter[int] = Counter()
        for start, end, rate in stretches:
            changes[start] += rate
            changes[end] -= rate
        self._times = sorted(changes) or [0]
        self._rates, self._amounts, self._moments = [changes[self._times[0]]], [0], [0]
        for start, end in zip(self._times, self._times[1:], strict=False):
            amount = self._rates[-1] * (end - start)
            self._amounts.append(self._amounts[-1] + amount)
            self._moments.append(self._moments[-1] + amount * (start + end))
            self._rates.append(self._rates[-1] + changes[end])
        self._rates[-1] = 1
        self.peak = max(self._rates)

    def until(self, time: int) -> int:
        """The amount supplied before the time."""
        index = bisect_right(self._times, time) - 1
        if index < 0:
            return 0
        return self._amounts[index] + self._rates[index] * (time - self._times[index])

    def time_of(self, amount: int) -> int:
        """The first tick by which the amount, above 0, has been supplied."""
        index = bisect_left(self._amounts, amount) - 1
        return self._times[index] - (self._amounts[index] - amount) // self._rates[index]

    def moment(self, amount: int) -> int:
        """The integral of time over the first `amount` supplied, times SCALE, rounded down."""
        index = bisect_right(self._amounts, amount) - 1
        rest = amount - self._amounts[index]
        doubled = self._moments[index] + 2 * rest * self._times[index]
        return (doubled * SCALE + rest * rest * SCALE // self._rates[index]) // 2


class FluidJob(NamedTuple):
    """An amount of work that may be interrupted at any time."""

    release: int  # a tick
    rank: int  # the lowest is served first
    amount: int  # above 0


# A job's index, and the amounts supplied when one service of it begins and ends.
Service = tuple[int, int, int]


def busy_periods(supply: FluidSupply, jobs: Sequence[FluidJob]) -> Iterator[list[Service]]:
    """Always serves the released job of the lowest rank. Yields the services between idle times."""
    arrivals = sorted(((supply.until(job.release), i) for i, job in enumerate(jobs)), reverse=True)
    left = [job.amount for job in jobs]
    while arrivals:
        position = arrivals[-1][0]
        queue: list[tuple[int, int]] = []
        services = []
        while True:
            while arrivals and arrivals[-1][0] <= position:
                index = arrivals.pop()[1]
                heapq.heappush(queue, (jobs[index].rank, index))
            if not queue:
                break
            index = queue[0][1]
            until = position + left[index]
            if arrivals and arrivals[-1][0] < until:
                until = arrivals[-1][0]
            else:
                heapq.heappop(queue)
            left[index] -= until - position
            services.append((index, position, until))
            position = until
        yield services


def weighted_mean_times(
    supply: FluidSupply, demands: Sequence[tuple[int, int, int]]
) -> Iterator[tuple[list[int], int]]:
    """For demands of (release, weight, amount): groups, each with its least sum of weight x time.

    A demand's time is the mean of the times at which it is served, times SCALE. Serving the most
    weight per amount first gives the least sum. That holds for each busy period
    taken alone, so every group's sum is a bound by itself.
    """
    # Wide enough that unequal ratios never round to one rank.
    shift = 2 * max((amount for _, _, amount in demands), default=0).bit_length()
    jobs = [FluidJob(at, -((weight << shift) // amount), amount) for at, weight, amount in demands]
    for services in busy_periods(supply, jobs):
        moments: dict[int, int] = {}
        before = supply.moment(services[0][1])
        for index, _, until in services:
            after = supply.moment(until)
            moments[index] = moments.get(index, 0) + after - before - 1
            before = after
        total = sum(demands[i][1] * moment // demands[i][2] for i, moment in moments.items())
        yield list(moments), total
