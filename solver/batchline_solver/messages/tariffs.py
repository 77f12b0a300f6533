"""Reads the tariffs, and adds them up to one price for each tick."""

from batchline.v1 import instance_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.hours import ALWAYS_OPEN, Hours, read_hours
from batchline_solver.messages.units import check_unit
from batchline_solver.model import LAST_TICK, Resource, Tariff, Window


class TariffBook:
    """Each tariff's price and hours. The prices are laid out later, for a period."""

    def __init__(self, instance: instance_pb2.Instance, clock: Clock, errors: Errors) -> None:
        self._clock = clock
        self.parts: list[tuple[int, Hours]] = []
        check_unit(instance.power_unit, "instance.powerUnit", errors)
        check_unit(instance.price_unit, "instance.priceUnit", errors)
        for index, tariff in enumerate(instance.tariffs):
            path = f"instance.tariffs[{index}]"
            price = errors.at_least(0, tariff.price, path, "price")
            self.parts.append((price, read_hours(tariff, path, clock, errors)))

    def lay_out(self, period: Window) -> Tariff:
        """The price at every tick of the period. Tariffs add up as supplies do."""
        if not self.parts:
            return Tariff()
        spans = [(price, hours.open_windows(self._clock, period)) for price, hours in self.parts]
        summed = Resource.of("", spans, LAST_TICK)
        is_weekly = any(price and hours.shifts for price, hours in self.parts)
        always = sum(price for price, hours in self.parts if hours is ALWAYS_OPEN)
        return Tariff(summed.ticks, summed.levels, period.end if is_weekly else LAST_TICK, always)
