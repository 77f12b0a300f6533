"""Lets sentences give amounts in the units that the planner typed."""

from batchline.amount_text import amount_text
from batchline.v1.instance_pb2 import Instance, Unit
from batchline_solver.messages.errors import LONGEST_ID, Errors
from batchline_solver.support.wording import Wording

_MOST_DECIMALS = 18


def check_unit(unit: Unit, path: str, errors: Errors) -> None:
    errors.between(0, _MOST_DECIMALS, unit.decimals, path, "decimals")
    if len(unit.symbol) > LONGEST_ID:
        errors.add(f"{path}.symbol", f"has more than {LONGEST_ID} characters", "OUT_OF_RANGE")


def with_units(wording: Wording, instance: Instance) -> Wording:
    parts = {i.id: i.quantity_unit for i in instance.items if i.HasField("quantity_unit")}
    rooms = {stage.id: stage.capacity_unit for stage in instance.stages}

    def spell_parts(item: str, quantity: int) -> str:
        unit = parts.get(item)
        return wording.parts(item, quantity) if unit is None else amount_text(quantity, unit)

    return wording._replace(
        parts=spell_parts,
        room=lambda stage, amount: amount_text(amount, rooms.get(stage, Unit())),
        measure=lambda name, amount: amount_text(amount, instance.measure_units.get(name, Unit())),
    )
