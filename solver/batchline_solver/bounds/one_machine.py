"""The least weighted tardiness of families of like parts on one batch machine.

It is a dynamic programme over how many parts of each family are done, searched cheapest first.
Three exchange arguments keep it small, and none loses every optimum:

- The parts of a family are alike, so they go in the order of their releases.
- A batch takes every part of its family that is released, as far as it has room.
- No batch begins so late that a whole other batch could have run before it.
"""

import heapq
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from batchline_solver.bounds.step_timing import NEVER


class Family(NamedTuple):
    """Parts that can share a batch with each other, and with those of no other family."""

    releases: Sequence[int]  # one for each part, ascending
    dues: Sequence[int]  # the j-th part to end pays for each tick that it ends after the j-th
    weight: int
    capacity: int
    setup_before: int
    setup_after: int  # where time runs backward, a setup follows its batch
    end_of: Callable[[int], int]  # the earliest end of a batch that starts no sooner than this


def least_cost(families: Sequence[Family], spend: Callable[[int], bool]) -> int:
    """The optimum, or a lower bound on it once `spend`, told of the batches tried, says False."""
    sizes = tuple(len(family.releases) for family in families)
    # The cost so far, the parts left, when the machine is free, and the parts done of each family.
    queue = [(0, sum(sizes), -NEVER, (0,) * len(sizes))]
    soonest: dict[tuple[int, ...], int] = {}
    while True:
        cost, left, free, done = heapq.heappop(queue)
        if not left:
            return cost
        if done in soonest and soonest[done] <= free:
            continue  # the same parts were done as soon, and at no more cost
        soonest[done] = free
        batches = list(_next_batches(families, done, free))
        if not (batches and spend(len(batches))):
            return cost
        for index, until, end in batches:
            family, first = families[index], done[index]
            late = sum([end - due for due in family.dues[first:until] if due < end])
            after = (*done[:index], until, *done[index + 1 :])
            entry = cost + family.weight * late, left - until + first, end + family.setup_after
            heapq.heappush(queue, (*entry, after))


def _next_batches(
    families: Sequence[Family], done: Sequence[int], free: int
) -> Iterator[tuple[int, int, int]]:
    """Each batch worth trying: its family, that family's parts done after it, and its end."""
    waiting = [(i, each) for i, each in enumerate(families) if done[i] < len(each.releases)]
    too_late = min(
        each.end_of(max(free + each.setup_before, each.releases[done[i]])) + each.setup_after
        for i, each in waiting
    )
    for index, family in waiting:
        until, releases = done[index], family.releases
        full = min(len(releases), until + family.capacity)
        while until < full:
            start = max(free + family.setup_before, releases[until])
            if start - family.setup_before >= too_late:
                break
            until = bisect_right(releases, start, until, full)
            yield index, until, family.end_of(start)
