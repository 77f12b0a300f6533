"""How a plan uses the resources: supply and use over time, and the share that is taken."""

from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

from batchline_solver.checker import Use
from batchline_solver.model import Resource, Window


class ResourceLevel(NamedTuple):
    """How much of a resource there is, and how much is used, from a tick on."""

    start: int
    supply: int
    used: int


class ResourceUsage(NamedTuple):
    """One resource's levels over time, and the share of it that a plan takes."""

    levels: list[ResourceLevel]  # each holds until the next
    utilisation: float


def resource_usage(
    resource: Resource, uses: list[Use], worked: Window, shown: Window
) -> ResourceUsage:
    """The levels cover the time shown, and the utilisation the time worked. Both begin together."""
    found = levels(resource, uses, shown)
    ends = [*(level.start for level in found[1:]), shown.end]
    taken = offered = 0
    for (start, supply, used), end in zip(found, ends, strict=True):
        ticks = max(0, min(end, worked.end) - start)
        taken += ticks * min(used, supply)
        offered += ticks * supply
    return ResourceUsage(found, taken and taken / offered)


def levels(resource: Resource, uses: list[Use], period: Window) -> list[ResourceLevel]:
    """From the start of the period, at each change up to its end."""
    changes = Counter({period.start: 0})
    for use in uses:
        changes[max(use.start, period.start)] += use.quantity
        changes[max(use.end, period.start)] -= use.quantity
    first, last = (bisect_right(resource.ticks, tick) for tick in period)
    supplies = dict(zip(resource.ticks[first:last], resource.levels[first:last], strict=True))
    found: list[ResourceLevel] = []
    supply, used = resource.level_at(period.start), 0
    for tick in sorted(changes.keys() | supplies.keys()):
        supply, used = supplies.get(tick, supply), used + changes[tick]
        if tick <= period.end and (not found or found[-1][1:] != (supply, used)):
            found.append(ResourceLevel(tick, supply, used))
    return found
