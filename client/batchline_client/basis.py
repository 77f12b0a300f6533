"""Brings an instance up to the moment at which a later plan was made.

A replan's plan holds no finished work, so beside the plant's own file it would seem to lack parts.
"""

from copy import deepcopy

from batchline.batches import span
from batchline.field_errors import refusal
from batchline.ticks import TICKS, Timeline
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.schedule_pb2 import OrderBasis, Schedule


def is_behind(instance: Instance, plan: Schedule) -> bool:
    """Whether the plan was made after the instance's now, with some work done by then."""
    basis, now = plan.basis, Timeline.of(instance).field_tick(instance, "now", "up")
    has_progress = any(order.progress for order in basis.orders)
    return has_progress and basis.HasField("now") and basis.now > now


def as_of(instance: Instance, plan: Schedule) -> Instance:
    """With the now, progress and recipes of the plan's basis, and what had begun as fixed."""
    later, basis, timeline = deepcopy(instance), plan.basis, Timeline.of(instance)
    later.now = basis.now
    decimals = {item.id: item.quantity_unit.decimals for item in instance.items}
    known = {(each.order, each.item): each for each in basis.orders}
    gains = {}  # by order, the decimals that its item has gained since
    for order in later.orders:
        if (then := known.get((order.id, order.item))) and order.item in decimals:
            gains[order.id] = decimals[order.item] - then.decimals
            _set_progress(order, then, basis.now, gains[order.id])
    for machine in (machine for stage in later.stages for machine in stage.machines):
        machine.initial_recipe = basis.recipes.get(machine.id, machine.initial_recipe)
    del later.fixed_batches[:]
    ahead = [batch for batch in instance.fixed_batches if span(batch, timeline)[0] >= basis.now]
    taken = {(batch.machine, span(batch, timeline)) for batch in ahead}
    for batch in plan.batches:
        times = span(batch, timeline)
        lots = [lot for lot in batch.lots if lot.order in gains]
        if lots and times[0] - batch.setup < basis.now and (batch.machine, times) not in taken:
            fixed = later.fixed_batches.add(machine=batch.machine, start=times[0], end=times[1])
            for lot in lots:
                quantity = _rescaled(lot.quantity, gains[lot.order], lot.order)
                fixed.lots.add(order=lot.order, step=lot.step, quantity=quantity)
    later.fixed_batches.extend(ahead)
    return later


def _set_progress(order: Order, then: OrderBasis, now: int, gain: int) -> None:
    del order.progress[:]
    for parts in then.progress:
        since = min(max(now - parts.waited, TICKS.start), now)
        quantity = _rescaled(parts.quantity, gain, order.id)
        order.progress.add(step=parts.step, quantity=quantity, since=since)


def _rescaled(quantity: int, gain: int, order: str) -> int:
    if abs(gain) < 10:
        scaled, rest = divmod(quantity * 10 ** max(gain, 0), 10 ** max(-gain, 0))
        if not rest and scaled in TICKS:
            return int(scaled)
    problem = f"counts the order {order!r} in other decimals than the instance does; replan first"
    raise refusal("schedule", problem)
