"""What an instance asks for beyond its objective, and how much its work varies."""

from typing import NamedTuple

from batchline.ticks import SECOND
from batchline.v1 import instance_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.errors import Errors
from batchline_solver.model import Variation

ASSUMED_NOTE = (
    "The plant does not say how much its work varies. The chances assume that one load in ten "
    "overruns, by a quarter on average; that a machine breaks down for 5 h after running for "
    "800 h; and that one lot in a hundred has scrap."
)


class Aims(NamedTuple):
    """Shares run from 0 to 1."""

    fuller_loads: float = 0
    on_time: float | None = None
    variation: Variation | None = None  # set wherever `on_time` is
    is_assumed: bool = False  # the variation is not the plant's own


def read_aims(instance: instance_pb2.Instance, clock: Clock, errors: Errors) -> Aims:
    """What is wrong goes to `errors`."""

    def share(least: float, most: float, value: float, field: str) -> float:
        if not least <= value <= most:
            problem = f"must be {least:g} to {most:g} percent, not {value:g}"
            errors.add(f"instance.{field}", problem, "OUT_OF_RANGE")
            return least / 100
        return value / 100

    fuller_loads = share(0, 100, instance.fuller_loads_percent, "fullerLoadsPercent")
    on_time = None
    if instance.on_time_percent:
        on_time = share(50, 99, instance.on_time_percent, "onTimePercent")
    if not instance.HasField("variation"):
        hour = 3600 * SECOND / clock.unit
        assumed = Variation(0.1, 0.25, max(1, round(800 * hour)), round(5 * hour), 0.01)
        return Aims(fuller_loads, on_time, assumed if on_time else None, bool(on_time))
    given, path = instance.variation, "instance.variation"
    variation = Variation(
        share(0, 100, given.overrun_percent, "variation.overrunPercent"),
        share(0, 1000, given.mean_overrun_percent, "variation.meanOverrunPercent"),
        errors.at_least(0, given.time_between_breakdowns, path, "timeBetweenBreakdowns"),
        errors.at_least(0, given.repair_time, path, "repairTime"),
        share(0, 100, given.scrap_percent, "variation.scrapPercent"),
    )
    return Aims(fuller_loads, on_time, variation)
