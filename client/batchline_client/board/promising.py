"""A date for a new order, and a plan that meets it while moving little."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import count
from typing import cast

from batchline.field_errors import refusal
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_client.board import proposals
from batchline_client.board.calls import Calls, Watch
from batchline_client.board.form import Form
from batchline_client.board.tasks import Task
from batchline_client.board.version import Version
from batchline_client.board.workspace import Proposal
from batchline_client.errors import ServerError
from batchline_client.requests import BudgetOptions, SolveOptions


def promise(calls: Calls, version: Version, form: Form, budget: BudgetOptions) -> Task:
    plan = version.plan if version.plan.batches else None
    if version.has_news or (plan and not calls.evaluate(version.instance, plan).feasible):
        raise refusal("", "Replan first, so that the date rests on a plan that can run.")
    order = _new_order(version, form)

    def work(watch: Watch) -> Proposal:
        answer = calls.promise(_with_loads_held(version), order, plan, budget, watch)
        if not answer.HasField("due"):
            return proposals.no_plan(version, f"No date found for {order.id}", answer.plan)
        instance = deepcopy(version.instance)
        instance.orders.append(order)
        instance.orders[-1].due = answer.due
        taken, best = replace(version, instance=instance), answer.plan
        if plan and not watch.stop.is_set():
            with suppress(ServerError):  # the date stands without the calmer plan
                best = _calmer(calls, taken, best, budget, watch)
        return proposals.of_promise(taken, order, answer, best)

    return Task("Finding a date", version, work)


def _with_loads_held(version: Version) -> Instance:
    """Promise knows no pins and no frozen period, but it keeps fixed batches."""
    instance, pinned = deepcopy(version.instance), {pin.batch for pin in version.news.pins}
    fixed = {version.place(batch) for batch in instance.fixed_batches}
    for index, batch in enumerate(version.plan.batches):
        is_frozen = version.span(batch)[0] < version.now + version.news.frozen_period
        if (is_frozen or index in pinned) and version.place(batch) not in fixed:
            instance.fixed_batches.append(batch)
    return instance


def _calmer(
    calls: Calls, taken: Version, promised: SolveResponse, budget: BudgetOptions, watch: Watch
) -> SolveResponse:
    """The old plan repaired around the new order, if no order is later for it."""
    update, quiet = taken.update(), Watch()
    update.min_gain, quiet.stop = 1, watch.stop
    repaired = calls.solve(taken.instance, cast(SolveOptions, {**budget, "update": update}), quiet)
    allowed = {report.order: report.lateness for report in promised.orders}
    as_good = all(report.lateness <= allowed.get(report.order, 0) for report in repaired.orders)
    return repaired if repaired.orders and as_good and not repaired.concessions else promised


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
