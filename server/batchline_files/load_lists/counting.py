"""Turns a load list's typed quantities into parts, and says in its basis how they count."""

from collections import defaultdict
from collections.abc import Callable

from batchline.v1.instance_pb2 import Instance, Item
from batchline.v1.schedule_pb2 import Basis, OrderBasis
from batchline_files.amounts.quantities import stored_quantity
from batchline_files.cells.amounts import Amount
from batchline_files.reading import Reading

_MOST_EXTRA_DECIMALS = 6

_Typed = tuple[Amount, object, Callable[[int], None]]  # with its place, and what stores it


class Quantities:
    """An `outdated` list may be finer than today's orders, which the solver then converts."""

    def __init__(self, instance: Instance, basis: Basis, reading: Reading, outdated: bool) -> None:
        self._basis, self._reading, self._outdated = basis, reading, outdated
        self._items = {item.id: item for item in instance.items}
        self._ordered = {order.id: order.item for order in instance.orders}
        self._orders: dict[str, OrderBasis] = {}
        self._typed: dict[str, list[_Typed]] = defaultdict(list)

    def order(self, name: str, item: str | None = None) -> OrderBasis:
        """The list's own word for the item counts only for an order that is gone."""
        if name not in self._orders:
            self._orders[name] = self._basis.orders.add(order=name, item=self._ordered.get(name))
        if not self._orders[name].item and item in self._items:
            self._orders[name].item = item or ""
        return self._orders[name]

    def add(self, name: str, amount: Amount, place: object, store: Callable[[int], None]) -> None:
        self._typed[name].append((amount, place, store))

    def store(self) -> None:
        for name, entries in self._typed.items():
            order = self.order(name)
            item = self._items.get(order.item)
            if item and self._outdated:
                item = _fine_enough(item, [amount for amount, _, _ in entries])
            order.decimals = item.quantity_unit.decimals if item else 0
            for amount, place, store in entries:
                store(stored_quantity(amount, item, place, self._reading))


def _fine_enough(item: Item, amounts: list[Amount]) -> Item:
    finer = Item(id=item.id, quantity_unit=item.quantity_unit)
    for _ in range(_MOST_EXTRA_DECIMALS):
        if all((a.number * 10**finer.quantity_unit.decimals).denominator == 1 for a in amounts):
            return finer
        finer.quantity_unit.decimals += 1
    return item
