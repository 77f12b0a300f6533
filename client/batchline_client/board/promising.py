"""A date for a new order, and a plan that meets it while moving little."""

from copy import deepcopy
from dataclasses import replace
from itertools import count

from batchline.field_errors import refusal
from batchline.v1.instance_pb2 import Order
from batchline_client.board import proposals
from batchline_client.board.calls import Calls, Watch
from batchline_client.board.form import Form
from batchline_client.board.tasks import Task
from batchline_client.board.version import Version
from batchline_client.board.workspace import Proposal
from batchline_client.requests import BudgetOptions, PromiseOptions


def promise(calls: Calls, version: Version, form: Form, budget: BudgetOptions) -> Task:
    plan = version.plan if version.plan.batches else None
    if version.has_news or (plan and not calls.evaluate(version.instance, plan).feasible):
        raise refusal("", "Replan first, so that the date rests on a plan that can run.")
    order = _new_order(version, form)

    def work(watch: Watch) -> Proposal:
        news = version.news
        options: PromiseOptions = {**budget, "pins": news.pins, "frozen_period": news.frozen_period}
        answer = calls.promise(version.instance, order, plan, options, watch)
        if not answer.HasField("due"):
            return proposals.no_plan(version, f"No date found for {order.id}", answer.plan)
        instance = deepcopy(version.instance)
        instance.orders.append(order)
        instance.orders[-1].due = answer.due
        return proposals.of_promise(replace(version, instance=instance), order, answer, answer.plan)

    return Task("Finding a date", version, work)


def _new_order(version: Version, form: Form) -> Order:
    instance = version.whole_instance()
    item = next((item for item in instance.items if item.id == form.text("item")), None)
    if item is None:
        raise refusal("Item", "is not one of the plant's")
    taken = {order.id for order in instance.orders}
    free = next(name for number in count(1) if (name := f"new-{number}") not in taken)
    order = Order(id=form.text("id").strip() or free, item=item.id, quantity=form.quantity(item))
    if order.id in taken:
        raise refusal("Order number", "is taken")
    if form.has("release"):
        order.release = form.tick("release", version, "Material arrives")
    return order
