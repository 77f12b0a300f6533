"""Every number of an instance that depends on a unit, and the power of ten that it is kept in.

An item that is counted in tenths has ten times the quantity, and so a tenth of the size, weight,
time and cost for each of its parts. The plans of the scaled instance are those of the typed one.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from batchline.power_units import PowerUnits
from batchline.v1.instance_pb2 import Instance, Item, Step, Unit

# The path of a message in a request, its field, and the key if the field is a map.
Address = tuple[str, str, str | None]

_DEFAULT_TO_ONE = ("size", "holding_cost", "quantity")


class Slot(NamedTuple):
    message: Any
    path: str
    field: str
    key: str | None
    exponent: int  # the stored number is the typed one times ten to this power
    units: Sequence[tuple[str, Unit]] = ()  # those that it is measured in, with their owners' names
    factor: int = 1  # and times this

    @property
    def scale(self) -> Fraction:
        return self.factor * Fraction(10) ** self.exponent

    @property
    def address(self) -> Address:
        return self.path, self.field, self.key

    @property
    def is_set(self) -> bool:
        if self.key is None and self.message.DESCRIPTOR.fields_by_name[self.field].has_presence:
            return bool(self.message.HasField(self.field))
        return self.key is not None or getattr(self.message, self.field) != 0

    @property
    def stored(self) -> int:
        """With the model's default."""
        value = getattr(self.message, self.field)
        if self.key is not None:
            return int(value[self.key])
        has_presence = self.message.DESCRIPTOR.fields_by_name[self.field].has_presence
        return 1 if has_presence and not self.is_set and self.field in _DEFAULT_TO_ONE else value

    def store(self, number: int) -> None:
        if self.key is None:
            setattr(self.message, self.field, number)
        else:
            getattr(self.message, self.field)[self.key] = number


def all_slots(instance: Instance) -> Iterator[Slot]:
    for kind in (quantity_slots, room_slots, measure_slots, power_slots, price_slots, rate_slots):
        yield from kind(instance)


def all_units(instance: Instance) -> Iterator[tuple[str, Unit]]:
    """With their paths."""
    for index, stage in enumerate(instance.stages):
        yield f"instance.stages[{index}].capacityUnit", stage.capacity_unit
    for path, item in _items(instance):
        yield f"{path}.quantityUnit", item.quantity_unit
    for unit in instance.measure_units.values():
        yield "instance.measureUnits", unit
    yield "instance.powerUnit", instance.power_unit
    yield "instance.priceUnit", instance.price_unit


def is_scaled(instance: Instance) -> bool:
    """Whether some of its numbers may differ from the typed ones."""
    return bool(instance.price_unit.symbol) or any(u.decimals for _, u in all_units(instance))


def quantity_slots(instance: Instance) -> Iterator[Slot]:
    units = {item.id: [(item.id, item.quantity_unit)] for item in instance.items}
    item_of = {order.id: order.item for order in instance.orders}

    def slot(message: Any, path: str, item: str, field: str = "quantity") -> Slot:
        own = units.get(item, ())
        return Slot(message, path, field, None, own[0][1].decimals if own else 0, own)

    for index, order in enumerate(instance.orders):
        path = f"instance.orders[{index}]"
        yield slot(order, path, order.item)
        yield slot(order, path, order.item, "booked")
        for number, entry in enumerate(order.progress):
            yield slot(entry, f"{path}.progress[{number}]", order.item)
    for index, batch in enumerate(instance.fixed_batches):
        for number, lot in enumerate(batch.lots):
            path = f"instance.fixedBatches[{index}].lots[{number}]"
            yield slot(lot, path, item_of.get(lot.order, ""))


def room_slots(instance: Instance) -> Iterator[Slot]:
    """An item's size is kept in the decimals of the first stage that goes by it.

    A step at a stage with other decimals has a slot although it has no size of its own.
    """
    units = {stage.id: stage.capacity_unit for stage in instance.stages}
    for index, stage in enumerate(instance.stages):
        decimals, own = stage.capacity_unit.decimals, [(stage.id, stage.capacity_unit)]
        yield Slot(stage, f"instance.stages[{index}]", "storage", None, decimals, own)
        for number, machine in enumerate(stage.machines):
            path = f"instance.stages[{index}].machines[{number}]"
            yield Slot(machine, path, "capacity", None, decimals, own)
            yield Slot(machine, path, "min_load", None, decimals, own)
    finest = max((unit.decimals for unit in units.values()), default=0)
    for path, item in _items(instance):
        per_part = item.quantity_unit.decimals
        steps = [(p, step) for p, step in _steps(path, item) if step.stage in units]
        users = [(step.stage, units[step.stage]) for _, step in steps if not step.HasField("size")]
        home = users[0][1].decimals if users else finest
        if users or item.HasField("size"):
            yield Slot(item, path, "size", None, home - per_part, users)
        for step_path, step in steps:
            unit = units[step.stage]
            if step.HasField("size") or unit.decimals != home:
                exponent = unit.decimals - per_part
                yield Slot(step, step_path, "size", None, exponent, [(step.stage, unit)])


def measure_slots(instance: Instance) -> Iterator[Slot]:
    def slots(message: Any, path: str, field: str, per_part: int = 0) -> Iterator[Slot]:
        for name in sorted(getattr(message, field)):
            unit = instance.measure_units.get(name, Unit())
            yield Slot(message, path, field, name, unit.decimals - per_part, [(name, unit)])

    for index, stage in enumerate(instance.stages):
        for number, machine in enumerate(stage.machines):
            yield from slots(machine, f"instance.stages[{index}].machines[{number}]", "limits")
    for path, item in _items(instance):
        yield from slots(item, path, "measures", item.quantity_unit.decimals)


def power_slots(instance: Instance) -> Iterator[Slot]:
    unit = instance.power_unit
    for index, stage in enumerate(instance.stages):
        for number, machine in enumerate(stage.machines):
            path = f"instance.stages[{index}].machines[{number}]"
            for field in "power", "idle_power":
                yield Slot(machine, path, field, None, unit.decimals, [("power", unit)])


def price_slots(instance: Instance) -> Iterator[Slot]:
    unit = instance.price_unit
    for index, tariff in enumerate(instance.tariffs):
        path = f"instance.tariffs[{index}]"
        yield Slot(tariff, path, "price", None, unit.decimals, [("price", unit)])


def rate_slots(instance: Instance) -> Iterator[Slot]:
    """Costs, times and tools for each part, and the objective's weights."""
    finest = max((item.quantity_unit.decimals for item in instance.items), default=0)
    for path, item in _items(instance):
        per_part = item.quantity_unit.decimals
        yield Slot(item, path, "holding_cost", None, finest - per_part)
        for step_path, step in _steps(path, item) if per_part else ():
            yield Slot(step, step_path, "duration_per_part", None, -per_part)
        for number, tool in enumerate(item.tools if per_part else ()):
            yield Slot(tool, f"{path}.tools[{number}]", "quantity", None, -per_part)
    scaled = {"actual_flow_time": finest, "underload": max(underload_decimals(instance), default=0)}
    scaled["energy_cost"] = instance.power_unit.decimals + instance.price_unit.decimals
    weights = {field.name: weight for field, weight in instance.objective.ListFields()}
    common = max((scaled.get(name, 0) for name, weight in weights.items() if weight), default=0)
    # A typed weight on energy is for money, and so for prices by the hour and not by the tick.
    units, per_hour = PowerUnits.of(instance), Fraction(1)
    if units.currency and units.ticks_per_hour and weights.get("energy_cost"):
        per_hour = units.ticks_per_hour
    for name in weights:
        exponent = common - scaled.get(name, 0)
        factor = per_hour.denominator if name == "energy_cost" else per_hour.numerator
        yield Slot(instance.objective, "instance.objective", name, None, exponent, (), factor)


def underload_decimals(instance: Instance) -> set[int]:
    return {
        stage.capacity_unit.decimals
        for stage in instance.stages
        if any(machine.min_load for machine in stage.machines)
    }


def _items(instance: Instance) -> Iterator[tuple[str, Item]]:
    return ((f"instance.items[{index}]", item) for index, item in enumerate(instance.items))


def _steps(path: str, item: Item) -> Iterator[tuple[str, Step]]:
    return ((f"{path}.route[{index}]", step) for index, step in enumerate(item.route))
