"""How orders fare in the plan in force, after all that has happened since it was released."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property

from batchline.v1 import plant_pb2 as pb
from batchline_plant.service.outlooks import Outlooks, finish_of
from batchline_plant.service.record import Record
from batchline_plant.store.past import PastOrder
from batchline_solver.shop.agenda import downtime_under
from batchline_solver.shop.inputs import inputs_of, made_at
from batchline_solver.shop.notices import parts_text
from batchline_solver.shop.state import Load, LoadState, Moment, Order


class LiveOutlooks:
    """It is good until the record changes."""

    def __init__(self, record: Record) -> None:
        self._record, self._shop = record, record.shop
        self._margin = record.model.instance.margin * record.model.scale.unit

    def of(self, name: str, found: PastOrder) -> pb.OrderOutlook | None:
        """None for an order that is neither open nor finished."""
        shop, order, terms = self._shop, found.order, found.order.terms
        if found.is_finished and (order.parts or shop.is_open(name)):
            return self._plan.finished(name, finish_of(order))
        if not shop.is_open(name):
            return None
        waiting = self._waiting(name)
        if why := self._obstacle(name, order, waiting) or self._late_input(name, waiting):
            return self._plan.unplanned(name, terms.due, terms.priority, why)
        completion = self._completion(name, waiting)
        margin = self._margin if terms.margin is None else terms.margin
        return self._plan.planned(name, terms.due, completion, terms.priority, margin)

    def in_brief(self) -> dict[str, tuple[int, Moment | None]]:
        """By open order, its state and its completion."""
        brief: dict[str, tuple[int, Moment | None]] = {}
        for name, found in self._record.orders(
            filter(self._shop.is_open, self._shop.orders)
        ).items():
            if outlook := self.of(name, found):
                has_end = outlook.HasField("completion_time")
                brief[name] = (
                    outlook.state,
                    outlook.completion_time.ToMilliseconds() if has_end else None,
                )
        return brief

    @cached_property
    def _plan(self) -> Outlooks:
        answer, loads = self._record.in_force, self._shop.loads
        ahead = {x.id for x in loads.values() if x.state in (LoadState.WAITING, LoadState.RUNNING)}
        return Outlooks(answer, {batch.load for batch in answer.schedule.batches} - ahead)

    def _waiting(self, name: str) -> list[Load]:
        shop = self._shop
        known = (shop.loads.get(each) for each in dict.fromkeys(shop.loads_of.get(name, ())))
        return [x for x in known if x and x.state is LoadState.WAITING and name in x.orders]

    def _completion(self, name: str, waiting: Sequence[Load]) -> Moment:
        shop = self._shop
        running = [shop.loads[parts.load] for parts in shop.orders[name].parts if parts.load]
        return max([shop.now, *(load.end for load in (*waiting, *running))])

    def _late_input(self, name: str, waiting: Sequence[Load]) -> str:
        """Why one of its inputs, or of theirs, will not be ready in time. Empty if all will."""
        shop, consumers = self._shop, {name: waiting}
        for consumer in (queue := [name]):
            for needed in inputs_of(shop, consumer):
                place, source = (consumer, needed.step), needed.order
                fed = [
                    x
                    for x in consumers[consumer]
                    if any((y.order, y.step) == place for y in x.lots)
                ]
                if not (first := min(fed, key=lambda load: load.start, default=None)):
                    continue
                if (end := made_at(shop, source)) is None:
                    own = self._waiting(source)
                    if not shop.is_open(source) or self._obstacle(source, shop.orders[source], own):
                        return f"The plan no longer finishes its input {source}."
                    end = self._completion(source, own)
                    queue += [source] * (source not in consumers)
                    consumers[source] = own
                if end + needed.min_wait > first.start:
                    return f"Its input {source} is not ready in time for load {first.id}."
        return ""

    def _obstacle(self, name: str, order: Order, waiting: Sequence[Load]) -> str:
        """Why the plan in force no longer takes all its parts to the end. Empty if it does."""
        shop, steps = self._shop, defaultdict[int, list[tuple[Load, Decimal]]](list)
        for load in waiting:
            if load.missed:
                return f"Load {load.id} did not run as planned. {load.missed}"
            if load.machine not in shop.machines or next(downtime_under(shop, load), None):
                return f"{load.machine} is down when load {load.id} is to run."
            for lot in (lot for lot in load.lots if lot.order == name):
                steps[lot.step].append((load, lot.quantity))
        for step, to in enumerate(shop.route_of(name)):
            needed = sum(parts.quantity for parts in order.parts if parts.next_step <= step)
            if (lacking := needed - sum(quantity for _, quantity in steps[step])) > 0:
                if order.target is None:
                    return "No plan that has it has been released."
                amount = parts_text(shop, name, Decimal(lacking))
                return f"No load is planned for {amount} at step {step + 1}, {to.stage}."
        for parts in (parts for parts in order.parts if parts.load):
            end, onward = shop.loads[parts.load].end, steps[parts.next_step]
            if onward and all(load.start < end for load, _ in onward):
                return f"Load {parts.load} ends too late for load {onward[0][0].id}."
        return ""
