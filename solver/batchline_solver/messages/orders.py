"""Reads the orders and what to minimise for them."""

from collections.abc import Collection, Iterable, Mapping

from batchline.v1 import instance_pb2
from batchline_solver.messages.clock import Clock
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.plant import Plant
from batchline_solver.model import Item, Order, Progress, Terms
from batchline_solver.model.variants import without_wait_limits
from batchline_solver.support.wording import Wording

_REFUSED_ITEM = Item("", holding_cost=0, route=())
_DEFAULT_WEIGHTS = Terms(actual_flow_time=1)


class OrderBook:
    """The orders by index and by id."""

    def __init__(
        self, plant: Plant, clock: Clock, wording: Wording, errors: Errors, *, now: int, margin: int
    ) -> None:
        self._now, self._margin = now, margin
        self._waived: dict[tuple[Item, frozenset[int]], Item] = {}
        self._items = plant.items
        self._clock, self._wording = clock, wording
        self._errors = errors
        self.orders: list[Order] = []
        self.index: dict[str, int] = {}
        self.undated: list[int] = []  # the positions in the instance of those with no due date
        self.custom_fields: dict[str, Mapping[str, str]] = {}  # by id, for orders that have some

    def read(self, order: instance_pb2.Order, path: str) -> None:
        """Add the order. A refused value is reported and replaced, so that reading can go on."""
        errors, clock = self._errors, self._clock
        if errors.is_new_id(order.id, self.index, path, "order"):
            self.index[order.id] = len(self.orders)
        if order.custom_fields:
            self.custom_fields[order.id] = order.custom_fields
        item = self._items.get(order.item)
        if item is None:
            errors.unknown(f"{path}.item", "item", order.item, self._items)
        elif order.waived_waits and item.route:
            item = self._waive(item, order, path)
        errors.at_least(0, order.booked, path, "booked")
        release, start_by = 0, None
        if order.WhichOneof("release_at"):
            release = clock.read_tick(order, "release", path, errors, up=True)
            if item and item.start_within is not None:
                start_by = release + item.start_within
        priority = order.priority if order.HasField("priority") else 1
        margin = order.margin if order.HasField("margin") else self._margin
        priority = errors.at_least(0, priority, path, "priority")
        margin = errors.at_least(0, margin, path, "margin")
        if not (is_dated := order.WhichOneof("due_at") is not None):
            self.undated.append(len(self.orders))
        self.orders.append(
            Order(
                id=order.id,
                item=item or _REFUSED_ITEM,
                quantity=errors.at_least(1, order.quantity, path, "quantity"),
                due=clock.read_tick(order, "due", path, errors, up=False),
                release=release,
                allow_late=order.allow_late or not is_dated,
                priority=priority * is_dated,
                margin=margin * is_dated,
                progress=self._read_progress(order, item, path) if order.progress and item else (),
                start_by=start_by,
                is_dated=is_dated,
            )
        )

    def as_listed(self) -> Iterable[int]:
        """The indices, in the order of the instance."""
        return self.index.values()

    def sort_by_id(self, indices: Collection[int]) -> None:
        """These orders trade indices, so that they compare as their ids do."""
        by_id = sorted((self.orders[index] for index in indices), key=lambda order: order.id)
        for index, order in zip(sorted(indices), by_id, strict=True):
            self.orders[index], self.index[order.id] = order, index

    def _waive(self, item: Item, order: instance_pb2.Order, path: str) -> Item:
        steps = frozenset(
            self._errors.between(0, len(item.route) - 1, step, path, f"waivedWaits[{index}]")
            for index, step in enumerate(order.waived_waits)
        )
        if (item, steps) not in self._waived:
            self._waived[item, steps] = without_wait_limits(item, steps)
        return self._waived[item, steps]

    def _read_progress(
        self, order: instance_pb2.Order, item: Item, path: str
    ) -> tuple[Progress, ...]:
        errors, entries = self._errors, []
        for index, entry in enumerate(order.progress):
            entry_path, since = f"{path}.progress[{index}]", self._now
            if entry.WhichOneof("since_at"):
                since = self._clock.read_tick(entry, "since", entry_path, errors, up=True)
            if since > self._now:
                name = "since" if entry.HasField("since") else "sinceTime"
                errors.add(f"{entry_path}.{name}", "is after now", "OUT_OF_RANGE")
            step = errors.between(1, len(item.route) or entry.step, entry.step, entry_path, "step")
            quantity = errors.at_least(1, entry.quantity, entry_path, "quantity")
            entries.append(Progress(step, since, quantity))
        if (total := sum(entry.quantity for entry in entries)) > order.quantity > 0:
            held, ordered = (self._wording.parts(item.id, n) for n in (total, order.quantity))
            description = f"holds {held}, but the order has {ordered}"
            errors.add(f"{path}.progress", description, "OUT_OF_RANGE")
        return tuple(sorted(entries))


def read_weights(objective: instance_pb2.Objective, errors: Errors) -> Terms:
    """The objective's weights. With none given, actual flow time has a weight of 1."""
    given = {
        field.name: errors.at_least(0, weight, "instance.objective", field.json_name)
        for field, weight in objective.ListFields()
    }
    return Terms(**given) if given else _DEFAULT_WEIGHTS
