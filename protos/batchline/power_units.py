"""Reads an instance's power and prices as kWh and money, for the solver and the files alike."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Self

from batchline.amount_text import amount_text
from batchline.ticks import MINUTE
from batchline.v1.instance_pb2 import Instance, Unit

_MOST_DECIMALS = 18


@dataclass(frozen=True)
class PowerUnits:
    """A stored price is per unit of power and tick, and a price that people read is per hour."""

    power: Unit = field(default_factory=Unit)
    price: Unit = field(default_factory=Unit)
    ticks_per_hour: Fraction | None = None  # None without a clock

    @classmethod
    def of(cls, instance: Instance) -> Self:
        """A clock or a unit that is not valid is refused elsewhere, and here counts as none."""
        clock = instance.clock
        tick = clock.unit.ToNanoseconds() if clock.HasField("unit") else MINUTE
        is_dated = instance.HasField("clock") and tick > 0
        units = instance.power_unit, instance.price_unit
        power, price = (u if 0 <= u.decimals <= _MOST_DECIMALS else Unit() for u in units)
        return cls(power, price, Fraction(60 * MINUTE, tick) if is_dated else None)

    @property
    def currency(self) -> str:
        """Empty if costs are plain numbers."""
        return self.price.symbol if self.ticks_per_hour else ""

    @property
    def energy_cost_per_money(self) -> Fraction:
        """How much of `Metrics.energy_cost` makes one unit of money; 1 if it is not money."""
        if not (self.currency and self.ticks_per_hour):
            return Fraction(1)
        return self.ticks_per_hour * Fraction(10) ** (self.power.decimals + self.price.decimals)

    def energy_cost_text(self, cost: int) -> str:
        """Such as "1,234.50 EUR"."""
        if not self.currency:
            return f"{cost:,}"
        return f"{float(cost / self.energy_cost_per_money):,.2f} {self.currency}"

    def batch_cost_text(self, cost: int) -> str:
        """Batch costs are whole money."""
        return f"{cost:,} {self.currency}".rstrip()

    def energy_text(self, energy: int) -> str:
        """Power times ticks, such as "1,250 kWh"."""
        if not (self.power.symbol and self.ticks_per_hour):
            return f"{energy:,}"
        amount = float(energy / self.ticks_per_hour / 10**self.power.decimals)
        return f"{amount:,.{0 if amount >= 100 else 1}f} {self.power.symbol}h"

    def price_text(self, price: int) -> str:
        """Such as "0.2134 EUR/kWh"."""
        per = f"/{self.power.symbol}h" if self.currency and self.power.symbol else ""
        return amount_text(price, self.price) + per
