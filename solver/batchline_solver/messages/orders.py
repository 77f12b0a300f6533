"""Reads the orders and what to minimise for them."""

from batchline.v1 import instance_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.plant import Plant
from batchline_solver.model import Item, Order, Terms

_REFUSED_ITEM = Item("", holding_cost=0, route=())
_DEFAULT_WEIGHTS = Terms(actual_flow_time=1)


class OrderBook:
    """The orders by index and by id."""

    def __init__(self, plant: Plant, clock: Clock, errors: Errors) -> None:
        self._items = plant.items
        self._clock = clock
        self._errors = errors
        self.orders: list[Order] = []
        self.index: dict[str, int] = {}

    def read(self, order: instance_pb2.Order, path: str) -> None:
        errors, clock = self._errors, self._clock
        if errors.is_new_id(order.id, self.index, path, "order"):
            self.index[order.id] = len(self.orders)
        item = self._items.get(order.item)
        if item is None:
            errors.unknown(f"{path}.item", "item", order.item, self._items)
        release = 0
        if order.WhichOneof("release_at"):
            release = clock.read_tick(order, "release", path, errors, up=True)
        priority = order.priority if order.HasField("priority") else 1
        self.orders.append(
            Order(
                id=order.id,
                item=item or _REFUSED_ITEM,
                quantity=errors.at_least(1, order.quantity, path, "quantity"),
                due=clock.read_tick(order, "due", path, errors, up=False),
                release=release,
                allow_late=order.allow_late,
                priority=errors.at_least(0, priority, path, "priority"),
            )
        )


def read_weights(objective: instance_pb2.Objective, errors: Errors) -> Terms:
    given = {
        field.name: errors.at_least(0, weight, "instance.objective", field.json_name)
        for field, weight in objective.ListFields()
    }
    return Terms(**given) if given else _DEFAULT_WEIGHTS
