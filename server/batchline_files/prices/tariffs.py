"""Makes a table of prices the tariffs of a plant, for the time that the table covers."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

from batchline.ticks import Timeline
from batchline.v1.calendar_pb2 import Window
from batchline.v1.instance_pb2 import Instance, Tariff
from batchline_files import disk
from batchline_files.amounts.power import in_plant_units
from batchline_files.amounts.storing import store_amounts
from batchline_files.amounts.typed import typed_amounts
from batchline_files.cells.amounts import Amount, exact_number
from batchline_files.options import ReadOptions
from batchline_files.presentation.wording import counted
from batchline_files.prices.table import COLUMNS, Period, PriceTable, read_price_table
from batchline_files.reading import Reading
from batchline_files.sheets.sources import open_grids

Span = tuple[int, int]  # in nanoseconds since 1970

# Each decimal multiplies the objective by ten, and a hundredth of a cent moves no batch.
_DECIMALS = 4
_TARIFF_PATH = re.compile(r"instance\.tariffs\[([0-9]+)\]")


def with_prices(plant: Instance, path: Path, options: ReadOptions) -> Instance:
    """A copy of the plant, with the prices in the file."""
    (instance := Instance()).CopyFrom(plant)
    reading = Reading.beside(plant, options)
    reading.amounts = typed_amounts(plant)
    grids = [grid for grid in open_grids(path, COLUMNS, options) if grid.rows]
    if not grids:
        raise disk.refusal(path, "holds no prices")
    options.origins.forget("instance.tariffs")
    add_prices(instance, read_price_table(grids[0], reading), reading)
    reading.stop_if_errors()
    store_amounts(instance, reading.amounts, reading)
    reading.finish()
    return instance


def add_prices(instance: Instance, table: PriceTable, reading: Reading) -> None:
    """The amounts are left in the reading, to be stored.

    The instance's own tariffs hold only outside the table. If none of them goes on beyond it, the
    table's mean price does, since a price of nothing would draw all work there.
    """
    if reading.errors.count:
        return
    if not (instance.HasField("clock") and table.periods):
        problem = "holds no prices" if instance.HasField("clock") else "needs a plant with a clock"
        reading.error(table.source, problem, "REQUIRED")
        return
    periods, timeline = _in_plant_units(instance, table, reading), reading.timeline
    covered = _joined((period.start, period.end) for period in periods)
    tariffs = list(_own_tariffs(instance, covered, reading))
    first, last = (timeline.tick_text(timeline.scale.tick_down(t)) for t in _extent(covered))
    text = f"has prices from {first} to {last}. At other times "
    if any(not tariff.available or tariff.weekly_shifts for tariff, _ in tariffs):
        reading.notice(table.source, text + "the plant's own tariffs hold")
    else:
        length = sum(end - start for start, end in covered)
        mean = round(
            sum(p.price * (p.end - p.start) for p in periods) / Fraction(length), _DECIMALS
        )
        priced = [*covered, *(_span(w, timeline) for t, _ in tariffs for w in t.available)]
        tariffs.append((Tariff(closed=map(_window, _joined(priced))), Amount(mean)))
        reading.notice(table.source, text + f"their mean is taken, {exact_number(mean)}")
    by_price = defaultdict(list)
    for start, end, price in periods:
        by_price[price].append((start, end))
    for price, spans in sorted(by_price.items()):
        tariffs.append((Tariff(available=map(_window, _joined(spans))), Amount(price)))
    instance.ClearField("tariffs")
    reading.amounts = {at: a for at, a in reading.amounts.items() if not _TARIFF_PATH.match(at[0])}
    for index, (tariff, amount) in enumerate(tariffs):
        instance.tariffs.append(tariff)
        reading.assign(instance.tariffs[-1], f"instance.tariffs[{index}]", "price", amount)
    reading.options.origins.record("instance.tariffs", table.source)


def _in_plant_units(instance: Instance, table: PriceTable, reading: Reading) -> list[Period]:
    typed = [amount.symbol for at, amount in reading.amounts.items() if "power" in at[1]]
    instance.power_unit.symbol = instance.power_unit.symbol or next(filter(None, typed), "")
    unit = f"{table.money}/{table.energy}" if table.money else ""
    factor = in_plant_units(instance, unit, table.source, reading)
    if not unit:
        money, power = instance.price_unit.symbol or "money", instance.power_unit.symbol or "kW"
        per = f"{money} for each {power}h"
        reading.notice(table.source, f"names no unit, such as EUR/MWh, so it is taken to be {per}")
    if negative := sum(period.price < 0 for period in table.periods):
        reading.notice(table.source, f"{counted(negative, 'price')} below 0 are taken as 0")
    return [
        period._replace(price=round(max(Fraction(), period.price * factor), _DECIMALS))
        for period in table.periods
    ]


def _own_tariffs(
    instance: Instance, covered: list[Span], reading: Reading
) -> Iterator[tuple[Tariff, Amount]]:
    """Each with its typed price, and without the time that is covered."""
    timeline = reading.timeline
    for index, own in enumerate(instance.tariffs):
        price = reading.amounts.get((f"instance.tariffs[{index}]", "price", None))
        (tariff := Tariff()).CopyFrom(own)
        if own.weekly_shifts or not own.available:
            closed = _joined([*covered, *(_span(window, timeline) for window in own.closed)])
            tariff.ClearField("closed")
            tariff.closed.extend(map(_window, closed))
        else:
            spans = (_span(window, timeline) for window in own.available)
            tariff.ClearField("available")
            tariff.available.extend(_window(s) for span in spans for s in _outside(span, covered))
            if not tariff.available:
                continue
        yield tariff, price or Amount(Fraction(own.price))


def _outside(span: Span, covered: list[Span]) -> Iterator[Span]:
    start, end = span
    for first, last in covered:
        if start < min(first, end):
            yield start, min(first, end)
        start = max(start, last)
    if start < end:
        yield start, end


def _joined(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def _extent(spans: list[Span]) -> Span:
    return spans[0][0], spans[-1][1]


def _span(window: Window, timeline: Timeline) -> Span:
    start, end = (
        getattr(window, f"{name}_time").ToNanoseconds()
        if window.HasField(f"{name}_time")  # type: ignore[arg-type]
        else timeline.scale.moment(getattr(window, name))
        for name in ("start", "end")
    )
    return start, end


def _window(span: Span) -> Window:
    window = Window()
    window.start_time.FromNanoseconds(span[0])
    window.end_time.FromNanoseconds(span[1])
    return window
