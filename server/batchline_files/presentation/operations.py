"""A plan as ERPs hold it: each step of each order, in place of loads."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from batchline.ticks import MILLISECOND, Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.schedule_pb2 import Batch


class Visit(NamedTuple):
    """Parts of one order at one step, in one load. Times are milliseconds since 1970."""

    start: int
    end: int
    machine: str
    load: str
    quantity: Decimal


class Operations:
    """Those of one plan. Without a clock, tick 0 is in 1970 and a tick is a minute."""

    def __init__(
        self, instance: Instance, batches: Iterable[Batch], left_out: Iterable[Order] = ()
    ) -> None:
        timeline = Timeline.of(instance)
        self._scale, self._now = timeline.scale, timeline.field_tick(instance, "now", "up")
        self._items = {item.id: item for item in instance.items}
        self._fixed = {(batch.machine, batch.start) for batch in instance.fixed_batches}
        self.orders = {order.id: order for order in (*instance.orders, *left_out)}
        self._lots: defaultdict[tuple[str, int], list[tuple[Batch, int]]] = defaultdict(list)
        for batch in batches:
            for lot in batch.lots:
                self._lots[lot.order, lot.step].append((batch, lot.quantity))

    def stages_of(self, order: str) -> list[str]:
        """Its route. Empty if the plan does not know the order."""
        known = self.orders.get(order)
        return [step.stage for step in self._items[known.item].route] if known else []

    def of(self, name: str, step: int, earlier: Sequence[Visit] = ()) -> pb.Operation:
        """`earlier` are its loads that had ended before the plan, which lacks them."""
        order, lots = self.orders[name], self._lots.get((name, step), ())
        item = self._items[order.item]
        unit = Decimal(1).scaleb(-item.quantity_unit.decimals)
        total = order.quantity + order.booked
        remaining = order.quantity - sum(p.quantity for p in order.progress if p.step > step)
        remaining -= sum(parts for batch, parts in lots if batch.end <= self._now)
        if remaining <= 0:
            state = pb.OPERATION_STATE_DONE
        elif sum(parts for batch, parts in lots if batch.end > self._now) < remaining:
            state = pb.OPERATION_STATE_NOT_PLANNED
        elif earlier or remaining < total or any(self._has_begun(batch) for batch, _ in lots):
            state = pb.OPERATION_STATE_STARTED
        else:
            state = pb.OPERATION_STATE_PLANNED
        own = [
            Visit(
                self._time(batch.start), self._time(batch.end), batch.machine, batch.load, n * unit
            )
            for batch, n in lots
        ]
        named = pb.Operation(order=name, item=item.id, step=step, stage=item.route[step].stage)
        named.custom_fields.update(order.custom_fields)
        amounts = total * unit, max(0, remaining) * unit
        return filled(named, state, *amounts, [*earlier, *own])

    def _has_begun(self, batch: Batch) -> bool:
        """A record's plan fixes only running loads, and one may have started at this very tick."""
        is_running = bool(batch.load) and (batch.machine, batch.start) in self._fixed
        return is_running or batch.start < self._now

    def _time(self, tick: int) -> int:
        return self._scale.moment(tick) // MILLISECOND


def filled(
    named: pb.Operation,
    state: "pb.OperationState.ValueType",
    quantity: Decimal,
    remaining: Decimal,
    visits: Sequence[Visit],
) -> pb.Operation:
    """An operation with the order, item, step, stage and custom fields of `named`."""
    visits, parts = sorted(visits), defaultdict[str, Decimal](Decimal)
    for visit in visits:
        parts[visit.machine] += visit.quantity
    operation = pb.Operation(
        order=named.order,
        item=named.item,
        step=named.step,
        stage=named.stage,
        state=state,
        machines=sorted(parts, key=lambda machine: -parts[machine]),
        quantity=f"{quantity.normalize():f}",
        remaining_quantity=f"{remaining.normalize():f}",
        loads=dict.fromkeys(visit.load for visit in visits if visit.load),
        custom_fields=named.custom_fields,
    )
    if visits:
        operation.start_time.FromMilliseconds(visits[0].start)
    if visits and state != pb.OPERATION_STATE_NOT_PLANNED:
        operation.end_time.FromMilliseconds(max(visit.end for visit in visits))
    return operation
