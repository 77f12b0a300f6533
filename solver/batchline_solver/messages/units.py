"""Lets sentences give amounts in the units that the planner typed."""

from batchline.amount_text import amount_text
from batchline.power_units import PowerUnits
from batchline.v1.instance_pb2 import Instance, Unit
from batchline.v1.schedule_pb2 import Basis
from batchline_solver.messages.errors import LONGEST_ID, Errors
from batchline_solver.support.wording import Wording

MOST_DECIMALS = 18


def check_unit(unit: Unit, path: str, errors: Errors) -> None:
    """Report a unit with too many decimals or too long a symbol."""
    errors.between(0, MOST_DECIMALS, unit.decimals, path, "decimals")
    if len(unit.symbol) > LONGEST_ID:
        errors.add(f"{path}.symbol", f"has more than {LONGEST_ID} characters", "OUT_OF_RANGE")


def decimals_gained(basis: Basis, instance: Instance) -> dict[str, int]:
    """By order, how many more decimals its item has than when the plan was made; never 0."""
    decimals = {item.id: item.quantity_unit.decimals for item in instance.items}
    gains = ((o.order, decimals.get(o.item, o.decimals) - o.decimals) for o in basis.orders)
    return {order: gain for order, gain in gains if 0 < abs(gain) <= MOST_DECIMALS}


def rescaled(quantity: int, decimals: int) -> int:
    """With so many more decimals, rounded up."""
    return int(quantity * 10**decimals if decimals >= 0 else -(-quantity // 10**-decimals))


def with_units(wording: Wording, instance: Instance) -> Wording:
    """The wording, spelling parts, room, measures and costs in the instance's units."""
    parts = {i.id: i.quantity_unit for i in instance.items if i.HasField("quantity_unit")}
    rooms = {stage.id: stage.capacity_unit for stage in instance.stages}

    def spell_parts(item: str, quantity: int) -> str:
        unit = parts.get(item)
        return wording.parts(item, quantity) if unit is None else amount_text(quantity, unit)

    power = PowerUnits.of(instance)
    return wording._replace(
        energy_cost=power.energy_cost_text,
        batch_cost=power.batch_cost_text,
        parts=spell_parts,
        room=lambda stage, amount: amount_text(amount, rooms.get(stage, Unit())),
        measure=lambda name, amount: amount_text(amount, instance.measure_units.get(name, Unit())),
    )
