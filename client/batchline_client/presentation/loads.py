"""What lots and batches hold, in the planner's units."""

from batchline.amount_text import amount_text
from batchline.v1.instance_pb2 import Instance, Item, Step, Unit
from batchline.v1.schedule_pb2 import Batch, Lot

_MOST_LOTS = 4


class Loads:
    def __init__(self, instance: Instance) -> None:
        items = {item.id: item for item in instance.items}
        self.orders = {order.id: order for order in instance.orders}
        self.item_of = {order.id: items[order.item] for order in instance.orders}
        self.machines = {m.id: m for stage in instance.stages for m in stage.machines}
        self._rooms = {m.id: s.capacity_unit for s in instance.stages for m in s.machines}
        self._measures = instance.measure_units
        self.field_names = sorted({name for o in instance.orders for name in o.custom_fields})

    def step_of(self, lot: Lot) -> Step:
        return self.item_of[lot.order].route[lot.step]

    def recipe_of(self, lot: Lot) -> str:
        return self.step_of(lot).recipe or self.item_of[lot.order].id

    def unit_of(self, order: str) -> Unit:
        """An old plan may hold an order that has gone."""
        return self.item_of.get(order, Item()).quantity_unit

    def quantity_text(self, order: str, quantity: int) -> str:
        return amount_text(quantity, self.unit_of(order))

    def total_text(self, batch: Batch) -> str:
        """The batch's quantities added up, or nothing if their units differ."""
        first, *others = (self.unit_of(lot.order) for lot in batch.lots)
        total = sum(lot.quantity for lot in batch.lots)
        return amount_text(total, first) if all(unit == first for unit in others) else ""

    def contents_text(self, batch: Batch) -> str:
        """Such as "12 x A-1, 8.5 kg x A-2 (step 4)"."""
        lots = ", ".join(
            f"{self.quantity_text(lot.order, lot.quantity)} x {lot.order}{self._visit(lot)}"
            for lot in batch.lots[:_MOST_LOTS]
        )
        others = len(batch.lots) - _MOST_LOTS
        return f"{lots} and {others:,} more" if others > 0 else lots

    def fill(self, batch: Batch) -> float:
        return self._room_taken(batch) / self.machines[batch.machine].capacity

    def load_text(self, batch: Batch) -> str:
        """Such as "40 of 60; weight 412.5 of 500 kg"."""
        machine = self.machines[batch.machine]
        shares = [_share(self._room_taken(batch), machine.capacity, self._rooms[machine.id])]
        for name, limit in sorted(machine.limits.items()):
            each = (self.item_of[lot.order].measures.get(name, 0) for lot in batch.lots)
            taken = sum(part * lot.quantity for part, lot in zip(each, batch.lots, strict=True))
            shares.append(f"{name} {_share(taken, limit, self._measures.get(name, Unit()))}")
        return "; ".join(shares)

    def capacity_text(self, machine: str) -> str:
        return amount_text(self.machines[machine].capacity, self._rooms[machine])

    def needs_text(self, batch: Batch) -> str:
        """The crews and tools that it takes, such as "2 x Operator, 12 x Mould"."""
        taken: dict[str, int] = {}
        for need in (need for lot in batch.lots for need in self.step_of(lot).needs):
            taken[need.resource] = max(need.quantity or 1, taken.get(need.resource, 0))
        for lot in batch.lots:
            for tool in self.item_of[lot.order].tools:
                last = tool.to_step if tool.HasField("to_step") else lot.step
                if tool.from_step <= lot.step <= last:
                    held = lot.quantity * (tool.quantity or 1)
                    taken[tool.resource] = held + taken.get(tool.resource, 0)
        return ", ".join(name if n == 1 else f"{n} x {name}" for name, n in taken.items())

    def _visit(self, lot: Lot) -> str:
        """The step, where the stage alone does not tell it."""
        stages = [step.stage for step in self.item_of.get(lot.order, Item()).route]
        returns = 0 <= lot.step < len(stages) and stages.count(stages[lot.step]) > 1
        return f" (step {lot.step + 1})" if returns else ""

    def _room_taken(self, batch: Batch) -> int:
        return sum(
            lot.quantity * (self.step_of(lot).size or self.item_of[lot.order].size or 1)
            for lot in batch.lots
        )


def _share(taken: int, most: int, unit: Unit) -> str:
    return f"{amount_text(taken, Unit(decimals=unit.decimals))} of {amount_text(most, unit)}"
