"""Times, amounts and steps as a planner types them. Errors name the flag."""

import re
from datetime import UTC, datetime, time, timedelta
from fractions import Fraction
from typing import Literal

import batchline_files as files
from batchline.field_errors import did_you_mean, quote, refusal
from batchline.ticks import TICKS, Timeline, date_text
from batchline.v1.instance_pb2 import Instance, Item
from batchline.v1.plant_pb2 import OrderInput
from batchline_files import layout
from batchline_files.cells.values import since_midnight
from batchline_files.exports.terms import decimal_text
from batchline_files.findings import BadCellError
from batchline_files.reading import Reading

# Which day a time with no date falls on, beside another time.
Day = Literal["same", "nearest", "next", "last"]

_TIME_OF_DAY = re.compile(r"[0-9]{1,2}(:[0-9]{2}(:[0-9]{2})?( ?[ap]m)?| ?[ap]m)", re.IGNORECASE)
_FEW_DIGITS = re.compile(r"[0-9]{1,6}|[0-9]{1,2}[.,][0-9]{1,2}")


class Typed:
    def __init__(self, model: Instance, options: files.ReadOptions) -> None:
        self._model, self._options, self._timeline = model, options, Timeline.of(model)

    def moment(
        self, flag: str, text: str, beside: datetime, day: Day, column: layout.Column = layout.NOW
    ) -> datetime:
        """`column` says what a date with no time means: by default, the start of that day."""
        if self._timeline.has_clock and _TIME_OF_DAY.fullmatch(text.strip()):
            return self._time_of_day(flag, text, beside, day)
        if self._timeline.has_clock and _FEW_DIGITS.fullmatch(text.strip()):
            raise refusal(
                flag, f"{quote(text)} is no time; type it as in 09:30 or 2027-03-01 09:30"
            )
        reading = Reading.beside(self._model, self._options)
        moment = reading.value(column, text, flag)
        reading.finish()
        try:
            stamp = self._timeline.timestamp(moment) if isinstance(moment, int) else moment
            found: datetime = stamp.ToDatetime(UTC)
            if self._timeline.tick(found, "up") in TICKS:
                return found
        except (OverflowError, ValueError):
            pass
        raise refusal(flag, "is too far from the clock's origin")

    def duration(self, flag: str, text: str) -> timedelta:
        return files.read_duration(text, self._model, self._options, flag) * self._timeline.unit

    def inputs(self, flag: str, text: str) -> list[OrderInput]:
        reading, unit = Reading.beside(self._model, self._options), self._timeline.unit
        found = reading.value(layout.INPUTS, text, flag) if text.strip() else []
        reading.finish()
        return [
            OrderInput(order=i.order, step=i.step, min_wait=i.min_wait * unit or None)
            for i in found
        ]

    def item(self, flag: str, name: str) -> Item:
        items = {item.id: item for item in self._model.items}
        if name not in items:
            raise refusal(flag, f"there is no item {quote(name)}{did_you_mean(name, items)}")
        return items[name]

    def quantity(self, flag: str, text: str, item: Item) -> str:
        parts = files.read_quantity(text, item, self._options, flag)
        return decimal_text(Fraction(parts, 10**item.quantity_unit.decimals))

    def step(self, flag: str, text: str, item: Item) -> int:
        """By its number from 1, or by its stage if the route visits that once."""
        stages = [step.stage for step in item.route]
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(stages):
            return int(text) - 1
        if stages.count(text) == 1:
            return stages.index(text)
        route = ", ".join(f"{number} {stage}" for number, stage in enumerate(stages, 1))
        raise refusal(flag, f"{quote(text)} is not one step of {quote(item.id)}: {route}")

    def _time_of_day(self, flag: str, text: str, beside: datetime, day: Day) -> datetime:
        try:
            since = since_midnight(text)
        except BadCellError as error:
            raise refusal(flag, f"{quote(text)} {error}") from None
        timeline, beside = self._timeline, beside.astimezone(UTC)
        midnight = datetime.combine(beside.astimezone(timeline.zone).date(), time())
        same, after, before = (
            timeline.localise(midnight + timedelta(days) + since).astimezone(UTC)
            for days in (0, 1, -1)
        )
        found = {
            "same": same,
            "next": same if same > beside else after,
            "last": same if same <= beside else before,
            "nearest": min(same, after, before, key=lambda moment: abs(moment - beside)),
        }[day]
        if found != same:
            self._options.notify(f"{flag} is taken as {date_text(found.astimezone(timeline.zone))}")
        return found
