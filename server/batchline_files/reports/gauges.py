"""The rows below a chart's machines: resources and storage in use, and the price of power."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeVar

from batchline.power_units import PowerUnits
from batchline.v1.instance_pb2 import Instance
from batchline.v1.report_pb2 import PriceLevel, ResourceLevel
from batchline_files.presentation.summary import Outcome
from batchline_files.presentation.wording import most_supply, room_text

Span = tuple[float, float]
_Step = TypeVar("_Step", ResourceLevel, PriceLevel)


class Level(NamedTuple):
    """One stretch of time in a row."""

    start: float
    end: float
    supply: int
    used: int
    most: int  # what the full height of its row stands for
    text: str = ""  # the amounts in words, where they have a unit
    dearness: float = 0  # of a price: 0 for the lowest that is shown, and 1 for the highest


class Gauge(NamedTuple):
    name: str
    kind: Literal["resource", "storage", "price"]
    levels: list[Level]


def gauges_of(instance: Instance, outcome: Outcome, span: Span) -> Iterator[Gauge]:
    """What is never used gets no row: a shop may have many moulds that no order needs."""
    for report in (report for report in outcome.resources if report.peak):
        most = max(report.peak, most_supply(report))
        levels = [Level(a, b, x.supply, x.used, most) for a, b, x in _within(report.levels, span)]
        yield Gauge(report.resource, "resource", levels)
    units = {stage.id: stage.capacity_unit for stage in instance.stages}
    for store in (store for store in outcome.storage if store.peak):
        most, unit = max(store.peak, most_supply(store)), units[store.stage]
        levels = [
            Level(a, b, x.supply, x.used, most, f"{room_text(x.used, x.supply, unit)} in use")
            for a, b, x in _within(store.levels, span)
        ]
        yield Gauge(f"Storage: {store.stage}", "storage", levels)
    if levels := _prices(PowerUnits.of(instance), outcome.energy.prices, span):
        yield Gauge("Price of power", "price", levels)


def _prices(units: PowerUnits, prices: Sequence[PriceLevel], span: Span) -> list[Level]:
    """A price that never changes has nothing to show."""
    steps = [(start, end, level.price) for start, end, level in _within(prices, span)]
    seen = {price for _, _, price in steps}
    if len(seen) < 2:
        return []
    least, most = min(seen), max(seen)
    return [
        Level(a, b, p, p, most, units.price_text(p), round((p - least) / (most - least), 2))
        for a, b, p in steps
    ]


def _within(steps: Sequence[_Step], span: Span) -> Iterator[tuple[float, float, _Step]]:
    ends = [*(step.start for step in steps[1:]), span[1]]
    for step, end in zip(steps, ends, strict=False):
        if end > span[0] and step.start < span[1]:
            yield max(step.start, span[0]), min(end, span[1]), step
