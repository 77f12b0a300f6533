"""A plant's model: checked, in the fold's terms, and with a shop's orders as an instance."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import fields
from functools import cached_property

from batchline.field_errors import InvalidInputError
from batchline.ticks import zone_named
from batchline.v1 import instance_pb2
from batchline.v1.instance_pb2 import Instance
from batchline_solver.engine.limits import Limits
from batchline_solver.messages import shop_terms
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.working_time import WorkingTime
from batchline_solver.shop import events
from batchline_solver.shop.inputs import inputs_of
from batchline_solver.shop.state import Input, Lot, Moment, Shop, Terms

# For a model that was taken once, and must stay readable whatever limits are set later.
_NO_LIMITS = Limits(**{limit.name: 2**62 for limit in fields(Limits)})


class Model:
    """Stages, items and resources. It is never changed, so threads can share it."""

    def __init__(
        self, instance: Instance, limits: Limits = _NO_LIMITS, path: str = "plant.model"
    ) -> None:
        """Orders and fixed batches are checked too, and then left out. Raises InvalidInputError."""
        try:
            Reading(instance, Errors(limits)).problem()
        except InvalidInputError as refused:
            errors = (
                e._replace(field=e.field.replace("instance", path, 1)) for e in refused.errors
            )
            raise type(refused)(errors) from None
        (bare := Instance()).CopyFrom(instance)
        bare.ClearField("orders")
        bare.ClearField("fixed_batches")
        if bare.clock.time_zone:  # browsers do not know Windows' names
            bare.clock.time_zone = str(zone_named(bare.clock.time_zone))
        self.instance, self._reading = bare, Reading(bare, Errors(limits))
        self.scale = shop_terms.Scale(self._reading.clock)
        self.earliest: Moment = self.scale.moment(self._reading.now)
        self.decimals = shop_terms.decimals_of(bare)
        self.stages = {m.id: stage.id for stage in bare.stages for m in stage.machines}

    @cached_property
    def items(self) -> dict[str, instance_pb2.Item]:
        """By id."""
        return {item.id: item for item in self.instance.items}

    def changes(
        self, old: "Model | None", shop: Shop, time: Moment, *, assumes: bool
    ) -> list[events.Event]:
        """The events that bring a shop from the old model to this one."""
        before = shop_terms.initial_recipes(old.instance) if old else {}
        recipes = shop_terms.initial_recipes(self.instance).items() - before.items()
        items = shop_terms.items_of(self._reading).items()
        return [
            shop_terms.machines_changed(self._reading, time, dict(recipes), assumes=assumes),
            events.ItemsChanged(time, {n: item for n, item in items if shop.items.get(n) != item}),
        ]

    def length_of(self, machine: str, lots: Iterable[Lot], items: dict[str, str]) -> int | None:
        """The usual time of a load on the machine. `items` has each order's."""
        counts: Counter[tuple[str, int]] = Counter()
        for lot in lots:
            item = items.get(lot.order, "")
            counts[item, lot.step] += shop_terms.whole(lot.quantity, self.decimals.get(item, 0))
        return shop_terms.usual_length(self._reading, machine, counts)

    def working_time(self, machine: str) -> WorkingTime:
        """It allows for the machine's pauses."""
        return WorkingTime(self._reading, machine)

    def holds(self, when: Moment) -> bool:
        """Whether there is a tick for this time."""
        scale = self.scale
        return scale.moment(scale.down(when)) <= when <= scale.moment(scale.up(when))

    def with_orders(self, shop: Shop) -> Instance:
        """With the shop's open orders. Their quantities and progress have yet to be written."""
        (instance := Instance()).CopyFrom(self.instance)
        for name, order in shop.orders.items():
            if shop.is_open(name) and order.terms.item in self.items:
                self.write_order(instance.orders.add(), name, order.terms, inputs_of(shop, name))
        return instance

    def write_order(
        self, order: instance_pb2.Order, name: str, terms: Terms, inputs: Iterable[Input]
    ) -> None:
        """Fills in the message, as for an order that has not begun."""
        scale, steps = self.scale, len(self.items[terms.item].route)
        order.id, order.item, order.allow_late = name, terms.item, terms.allow_late
        order.quantity = shop_terms.whole(terms.quantity, self.decimals[terms.item])
        if terms.priority != 1:
            order.priority = terms.priority
        if terms.due is not None:
            scale.clock.write_tick(order, "due", scale.down(terms.due))
        if terms.release is not None:
            scale.clock.write_tick(order, "release", scale.up(terms.release))
        if terms.margin is not None:
            order.margin = scale.ticks(terms.margin)
        order.custom_fields.update(terms.custom_fields)
        order.waived_waits.extend(step for step in terms.waived_waits if step < steps)
        for needed in inputs:
            step, wait = min(needed.step, steps - 1), scale.ticks(needed.min_wait)
            order.inputs.add(order=needed.order, step=step, min_wait=wait)
