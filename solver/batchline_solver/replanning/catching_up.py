"""Brings an instance up to the time of a later plan, for the calls that are no replans.

A replan's plan holds no finished work, so beside the plant's own file it would seem to lack parts.
"""

from typing import NamedTuple

from batchline.field_errors import InvalidInputError
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Schedule
from batchline_solver.engine.limits import Limits
from batchline_solver.messages import plan_state
from batchline_solver.messages.errors import Errors
from batchline_solver.replanning.news import read_news
from batchline_solver.replanning.updating import situation_after


class CaughtUp(NamedTuple):
    """An instance as it stood when a plan was made."""

    instance: Instance
    state: bytes  # for the answer's plan, as `plan_state.attach` takes it; empty if as given


def caught_up(instance: Instance, plan: Schedule, path: str, limits: Limits) -> CaughtUp:
    """`path` is the plan's own in its request. Raises InvalidInputError."""
    update = Update(plan=plan)
    if plan.basis.HasField("now_time"):
        update.now_time.CopyFrom(plan.basis.now_time)
    else:
        update.now = plan.basis.now
    try:
        news = read_news(instance, update, Errors(limits))
    except InvalidInputError as refused:
        errors = (e._replace(field=e.field.replace("update.plan", path)) for e in refused.errors)
        raise type(refused)(errors) from None
    if not news.is_instance_older and not news.replans:
        return CaughtUp(instance, b"")  # no replan has seen progress, so the instance was edited
    situation = situation_after(news)
    for load in situation.waiting:
        if load in situation.staying or load in situation.set_up_from:
            load.write(situation.instance.fixed_batches.add(), news.scale.clock)
    # The plan is judged by the orders that it names, even where they are finished.
    named = {lot.order for batch in plan.batches for lot in batch.lots}
    for order in (order for order in situation.finished if order.id in named):
        (added := situation.instance.orders.add()).CopyFrom(order)
        added.ClearField("inputs")
        if not added.WhichOneof("due_at"):
            news.scale.clock.write_tick(added, "due", news.now)
    assert situation.memory is not None
    return CaughtUp(situation.instance, plan_state.later_state(situation.memory))
