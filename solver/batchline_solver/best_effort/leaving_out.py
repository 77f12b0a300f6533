"""Takes orders that cannot be made out of a situation."""

from collections.abc import Collection
from dataclasses import replace

from msgspec import structs

from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Batch, Schedule
from batchline_solver.engine.limits import Limits
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.shop_terms import Scale
from batchline_solver.replanning.inputs import without_links_to
from batchline_solver.replanning.news import read_news
from batchline_solver.replanning.situation import Situation
from batchline_solver.replanning.standing import standing_of
from batchline_solver.replanning.updating import situation_after


def without_orders(
    situation: Situation, reading: Reading, names: Collection[str], limits: Limits
) -> tuple[Situation, dict[str, Order]]:
    """The situation with an instance that lacks these orders, and each of them with its progress.

    A load of theirs that has begun keeps its machine and its tools, and leaves its recipe there. A
    plain solve's instance can say so only once all its finished batches have become progress.
    """
    scale, whole, later = Scale(reading.clock), situation.instance, []
    if situation.memory is None:
        for batch in whole.fixed_batches:
            start = scale.up(batch.start_time.ToMilliseconds())
            if (batch.start if batch.HasField("start") else start) >= reading.now:
                later.append(batch)
        begun = [batch for batch in whole.fixed_batches if batch not in later]
        if not any(lot.order in names for batch in begun for lot in batch.lots):
            instance = _with_batches(whole, list(whole.fixed_batches), names)
            instance.ClearField("orders")
            instance.orders.extend(order for order in whole.orders if order.id not in names)
            without_links_to(instance, names)
            left_out = {order.id: order for order in whole.orders if order.id in names}
            return replace(situation, instance=instance), left_out
        folded = situation_after(read_news(whole, Update(plan=Schedule()), Errors(limits)))
        situation = replace(situation, memory=folded.memory, given=folded.given)
    assert situation.memory is not None
    assert situation.given is not None
    standing = standing_of(situation.memory.shop, situation.given, scale, names)
    instance = _with_batches(standing.instance, [*standing.instance.fixed_batches, *later], names)
    memory = structs.replace(situation.memory, reservations=standing.reservations)
    rest = replace(situation, instance=instance, memory=memory, finished=standing.finished)
    return rest, {order.id: order for order in standing.left_out}


def _with_batches(instance: Instance, batches: list[Batch], names: Collection[str]) -> Instance:
    """A copy with these fixed batches, less the lots of the orders named."""
    (copy := Instance()).CopyFrom(instance)
    copy.ClearField("fixed_batches")
    for batch in batches:
        if lots := [lot for lot in batch.lots if lot.order not in names]:
            copy.fixed_batches.append(batch)
            copy.fixed_batches[-1].ClearField("lots")
            copy.fixed_batches[-1].lots.extend(lots)
    return copy
