"""The amounts of an instance as a planner would type them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from batchline.field_errors import refusal
from batchline.v1.instance_pb2 import Instance, Item, Step
from batchline_files.amounts.slots import Address, Slot, all_slots, all_units, is_scaled
from batchline_files.cells.amounts import Amount

MOST_DECIMALS = 18


def typed_amounts(instance: Instance) -> dict[Address, Amount]:
    """Those that differ from what the instance stores."""
    return {slot.address: Amount(number) for slot, number in _scaled(instance)}


class TypedNumbers:
    """The same, for whoever walks the instance's messages."""

    def __init__(self, instance: Instance) -> None:
        self._kept = list(_scaled(instance))  # a message keeps its identity while it is held
        self._numbers = {(id(s.message), s.field, s.key): number for s, number in self._kept}

    def get(self, message: Any, field: str, key: str | None = None) -> Fraction | None:
        """None where the stored number is the typed one."""
        return self._numbers.get((id(message), field, key))


def _scaled(instance: Instance) -> Iterator[tuple[Slot, Fraction]]:
    for path, unit in all_units(instance):
        if not 0 <= unit.decimals <= MOST_DECIMALS:
            raise refusal(path, f"must have 0 to {MOST_DECIMALS} decimals", "OUT_OF_RANGE")
    if not is_scaled(instance):
        return
    item_size = 1
    for slot in all_slots(instance):
        if isinstance(slot.message, Item) and slot.field == "size":
            item_size = slot.stored
        inherits = isinstance(slot.message, Step) and slot.field == "size" and not slot.is_set
        stored = item_size if inherits else slot.stored
        if inherits or (stored and slot.scale != 1):
            yield slot, stored / slot.scale
