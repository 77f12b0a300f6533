"""What lots and batches hold, in the planner's units."""

from functools import cache, lru_cache
from typing import NamedTuple

from batchline.amount_text import amount_text
from batchline.v1.instance_pb2 import Instance, Item, Step, Unit
from batchline.v1.schedule_pb2 import Batch, Lot
from batchline_files.presentation.wording import room_text

_MOST_LOTS = 4

_Unit = tuple[int, str]  # decimals and symbol
_PLAIN: _Unit = (0, "")


class Load(NamedTuple):
    """What a batch's lots come to."""

    recipe: str
    fill: float
    total: str  # its quantities added up, or nothing if their units differ
    shares: str  # such as "40 of 60; weight 412.5 of 500 kg"
    needs: str  # the crews and tools that it takes, such as "2 x Operator, 12 x Mould"


class _Part(NamedTuple):
    """One part of an item at one step. Plain values are much quicker to read than messages."""

    recipe: str
    unit: _Unit
    size: int
    measures: dict[str, int]
    needs: list[tuple[str, int]]
    tools: list[tuple[str, int]]


class Loads:
    def __init__(self, instance: Instance) -> None:
        self._items = items = {item.id: item for item in instance.items}
        self.orders = {order.id: order for order in instance.orders}
        self.item_of = {order.id: items[order.item] for order in instance.orders}
        self.machines = {m.id: m for stage in instance.stages for m in stage.machines}
        self.field_names = sorted({name for o in instance.orders for name in o.custom_fields})
        self._item_ids = {order.id: order.item for order in instance.orders}
        self._units = {name: _plain(item.quantity_unit) for name, item in items.items()}
        self._rooms = {m.id: _plain(s.capacity_unit) for s in instance.stages for m in s.machines}
        self._measures = {name: _plain(unit) for name, unit in instance.measure_units.items()}
        # A large plan repeats a few kinds of part and of load.
        self._part, self._load = cache(self._read_part), cache(self._add_up)

    def step_of(self, lot: Lot) -> Step:
        return self.item_of[lot.order].route[lot.step]

    def recipe_of(self, lot: Lot) -> str:
        return self._part(self._item_ids[lot.order], lot.step).recipe

    def is_dated(self, order: str) -> bool:
        """False for an input that only follows the orders that it feeds."""
        return self.orders[order].WhichOneof("due_at") is not None

    def unit_of(self, order: str) -> Unit:
        return self.item_of[order].quantity_unit

    def quantity_text(self, order: str, quantity: int) -> str:
        """An old plan may hold an order that has gone."""
        unit = self._units[self._item_ids[order]] if order in self._item_ids else _PLAIN
        return _amount(quantity, unit)

    def capacity_text(self, machine: str) -> str:
        return _amount(self.machines[machine].capacity, self._rooms[machine])

    def contents_text(self, batch: Batch) -> str:
        """Such as "12 x A-1, 8.5 kg x A-2 (step 4)"."""
        lots = ", ".join(
            f"{self.quantity_text(lot.order, lot.quantity)} x {lot.order}{self._visit(lot)}"
            for lot in batch.lots[:_MOST_LOTS]
        )
        others = len(batch.lots) - _MOST_LOTS
        return f"{lots} and {others:,} more" if others > 0 else lots

    def load_of(self, batch: Batch) -> Load:
        lots = [(self._item_ids[lot.order], lot.step, lot.quantity) for lot in batch.lots]
        return self._load(batch.machine, tuple(lots))

    def _add_up(self, machine_id: str, lots: tuple[tuple[str, int, int], ...]) -> Load:
        machine = self.machines[machine_id]
        parts = [(self._part(item, step), quantity) for item, step, quantity in lots]
        first, room = parts[0][0], sum(part.size * quantity for part, quantity in parts)
        shares = [_share(room, machine.capacity, self._rooms[machine_id])]
        for name in sorted(machine.limits):
            taken = sum(part.measures.get(name, 0) * quantity for part, quantity in parts)
            share = _share(taken, machine.limits[name], self._measures.get(name, _PLAIN))
            shares.append(f"{name} {share}")
        is_one_unit = all(part.unit == first.unit for part, _ in parts)
        total = _amount(sum(quantity for _, quantity in parts), first.unit) if is_one_unit else ""
        return Load(first.recipe, room / machine.capacity, total, "; ".join(shares), _needs(parts))

    def _read_part(self, item_id: str, index: int) -> _Part:
        item = self._items[item_id]
        step = item.route[index]
        return _Part(
            recipe=step.recipe or item_id,
            unit=self._units[item_id],
            size=step.size or item.size or 1,
            measures=dict(item.measures),
            needs=[(need.resource, need.quantity or 1) for need in step.needs],
            tools=[
                (tool.resource, tool.quantity or 1)
                for tool in item.tools
                if tool.from_step <= index <= (tool.to_step if tool.HasField("to_step") else index)
            ],
        )

    def _visit(self, lot: Lot) -> str:
        """The step, where the stage alone does not tell it."""
        stages = [step.stage for step in self.item_of.get(lot.order, Item()).route]
        returns = 0 <= lot.step < len(stages) and stages.count(stages[lot.step]) > 1
        return f" (step {lot.step + 1})" if returns else ""


def _needs(parts: list[tuple[_Part, int]]) -> str:
    taken: dict[str, int] = {}
    for part, _ in parts:
        for name, count in part.needs:
            taken[name] = max(count, taken.get(name, 0))
    for part, quantity in parts:
        for name, count in part.tools:
            taken[name] = quantity * count + taken.get(name, 0)
    return ", ".join(name if count == 1 else f"{count} x {name}" for name, count in taken.items())


def _plain(unit: Unit) -> _Unit:
    return unit.decimals, unit.symbol


@lru_cache(maxsize=4096)
def _amount(amount: int, unit: _Unit) -> str:
    return amount_text(amount, Unit(decimals=unit[0], symbol=unit[1]))


@lru_cache(maxsize=4096)
def _share(taken: int, most: int, unit: _Unit) -> str:
    return room_text(taken, most, Unit(decimals=unit[0], symbol=unit[1]))
