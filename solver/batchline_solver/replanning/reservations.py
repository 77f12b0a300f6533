"""Says in an instance's own terms that a machine, a tool or some parts are not free yet."""

from itertools import count

from batchline.v1.calendar_pb2 import Window
from batchline.v1.instance_pb2 import Instance, Item, Order
from batchline.v1.resource_pb2 import Resource, Supply
from batchline_solver.messages.errors import LONGEST_ID
from batchline_solver.messages.plan_state import Memory, Reservations
from batchline_solver.messages.shop_terms import Scale
from batchline_solver.shop.state import Moment, Shop, Span


class Reserver:
    """Changes an instance, and keeps account of the changes. All of them begin at `now`."""

    def __init__(self, instance: Instance, scale: Scale, now: Moment) -> None:
        self._instance, self._scale, self._now = instance, scale, now
        self._machines = {m.id: m for stage in instance.stages for m in stage.machines}
        self._downtime: list[tuple[str, Span]] = []
        self._closed: list[tuple[str, Span]] = []
        self._items: dict[str, str] = {}
        self._releases: dict[str, Moment] = {}

    def made(self) -> Reservations:
        """All that has been reserved."""
        return Reservations(tuple(self._downtime), tuple(self._closed), self._items, self._releases)

    def machine(self, name: str, until: Moment) -> None:
        """As downtime."""
        self._machines[name].downtime.append(window := self._window(until))
        self._downtime.append((name, self._scale.span(window)))

    def resource(self, name: str, quantity: int, until: Moment) -> None:
        """As closed time of a part of its supplies.

        What the supplies that are always there cannot give is taken from each of the others, which
        is too much only where their shifts overlap.
        """
        resource = next(each for each in self._instance.resources if each.id == name)
        window = self._window(until)
        free = [supply for supply in resource.supplies if not self._is_taken(supply, name)]
        for supply in sorted(free, key=_has_hours):
            if share := min(quantity, supply.quantity):
                quantity -= 0 if _has_hours(supply) else share
                taken = supply
                if share < supply.quantity:
                    (taken := resource.supplies.add()).CopyFrom(supply)
                    taken.quantity, supply.quantity = share, supply.quantity - share
                taken.closed.append(window)
        self._closed.append((name, self._scale.span(window)))

    def parts(self, order: Order, step: int, until: Moment) -> None:
        """Parts of the order that wait from now cannot enter the step sooner.

        A first step waits for the order's release. Any other has a longer least wait, in a copy of
        the item.
        """
        scale, tick = self._scale, self._scale.up(until)
        if not step:
            release = scale.up(order.release_time.ToMilliseconds())
            if tick > (release if order.HasField("release_time") else order.release):
                scale.clock.write_tick(order, "release", tick)
                self._releases[order.id] = scale.moment(tick)
            return
        entered = self._own_item(order).route[step]
        entered.min_wait = max(entered.min_wait, tick - scale.up(self._now))
        if entered.HasField("max_wait"):
            entered.max_wait += entered.min_wait

    def _window(self, until: Moment) -> Window:
        return self._scale.window(Span(self._now, until))

    def _is_taken(self, supply: Supply, resource: str) -> bool:
        return any((resource, self._scale.span(each)) in self._closed for each in supply.closed)

    def _own_item(self, order: Order) -> Item:
        items = {item.id: item for item in self._instance.items}
        if order.item not in self._items:
            label = f"{order.item} ({order.id})"[: LONGEST_ID - 10]
            names = (f"{label} {number}" if number > 1 else label for number in count(1))
            (copy := self._instance.items.add()).CopyFrom(items[order.item])
            copy.id = next(name for name in names if name not in items)
            for step in copy.route:
                step.recipe = step.recipe or order.item
            self._items[copy.id], order.item = order.item, copy.id
            return copy
        return items[order.item]


def without_reservations(
    instance: Instance, memory: Memory, scale: Scale
) -> tuple[Instance, tuple[Reservations, ...]]:
    """The instance as it was before, if it is an answer's that has come back, and what it had."""
    found = []
    for made in (memory.reservations, *memory.earlier):
        if (
            made != Reservations()
            and (plain := _without(instance, made, memory.shop, scale)) != instance
        ):
            instance = plain
            found.append(made)
    return instance, tuple(found)


def _without(instance: Instance, made: Reservations, shop: Shop, scale: Scale) -> Instance:
    plain = Instance()
    plain.CopyFrom(instance)
    for machine in (machine for stage in plain.stages for machine in stage.machines):
        kept = [w for w in machine.downtime if (machine.id, scale.span(w)) not in made.downtime]
        machine.ClearField("downtime")
        machine.downtime.extend(kept)
    for resource in plain.resources:
        _reopen(resource, made, scale)
    for order in plain.orders:
        order.item = made.items.get(order.item, order.item)
        release = scale.moment(order.release)
        release = order.release_time.ToMilliseconds() if order.HasField("release_time") else release
        if made.releases.get(order.id) == release and order.id in shop.orders:
            order.ClearField("release_at")
            if (own := shop.orders[order.id].terms.release) is not None:
                scale.clock.write_tick(order, "release", scale.up(own))
    items = [item for item in plain.items if item.id not in made.items]
    plain.ClearField("items")
    plain.items.extend(items)
    return plain


def _has_hours(supply: Supply) -> bool:
    return bool(supply.available or supply.weekly_shifts)


def _reopen(resource: Resource, made: Reservations, scale: Scale) -> None:
    """Supplies that are alike again become one, or they would multiply from replan to replan."""
    windows = (window for supply in resource.supplies for window in supply.closed)
    if not any((resource.id, scale.span(window)) in made.closed for window in windows):
        return
    alike: dict[bytes, Supply] = {}
    for supply in resource.supplies:
        kept = [w for w in supply.closed if (resource.id, scale.span(w)) not in made.closed]
        hours = Supply(available=supply.available, weekly_shifts=supply.weekly_shifts, closed=kept)
        same = alike.setdefault(hours.SerializeToString(), hours)
        same.quantity = min(same.quantity + supply.quantity, 2**31 - 1)
    resource.ClearField("supplies")
    resource.supplies.extend(alike.values())
