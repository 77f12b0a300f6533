"""Changes to the plant and its orders. The plan stays as it is until the next solve or replan."""

from copy import deepcopy
from dataclasses import replace

from batchline.field_errors import refusal
from batchline.v1.calendar_pb2 import Window
from batchline.v1.instance_pb2 import Instance, Machine
from batchline.v1.resource_pb2 import Supply
from batchline_client.board.form import Form
from batchline_client.board.version import Version
from batchline_files.presentation.loads import Loads


def with_instance(version: Version, instance: Instance, what: str) -> Version:
    """What was proven of the old instance says nothing of the new one."""
    pending = (*version.pending, what) if version.plan.batches else ()
    return replace(version, instance=instance, what=what, pending=pending, effort="")


def with_orders(version: Version, instance: Instance, what: str) -> Version:
    """For an instance whose orders replace all others."""
    news, ids = deepcopy(version.news), {order.id for order in instance.orders}
    del news.rejects[:]
    news.rejects.extend(reject for reject in version.news.rejects if reject.order in ids)
    return replace(with_instance(version, instance, what), left_out=Instance(), news=news)


def has_calendar(owner: Machine | Supply) -> bool:
    return bool(owner.available or owner.weekly_shifts)


def window_of(version: Version, form: Form) -> tuple[Window, str]:
    start, end = form.tick("start", version, "From", "down"), form.tick("end", version, "Until")
    if end <= start:
        raise refusal("Until", "must be after From")
    at = version.when
    return Window(start=start, end=end), f"from {at(start)} to {at(end)}"


def add_shift(version: Version, form: Form) -> Version:
    instance, (window, when) = deepcopy(version.instance), window_of(version, form)
    # A first window would close a machine that is always open.
    opening = [
        machine
        for name, machine in Loads(instance).machines.items()
        if name in form.get("machines", list) and has_calendar(machine)
    ]
    for machine in opening:
        machine.available.append(window)
        _open_holidays(version, machine, window)
    crews = Form(form.get("crews", dict))
    coming = [each for each in instance.resources if crews.has(each.id) and crews.whole(each.id)]
    for resource in coming:
        resource.supplies.add(quantity=crews.whole(resource.id), available=[window])
    if not opening and not coming:
        raise refusal("", "Choose a machine or a crew.")
    return with_instance(version, instance, f"Added a shift {when}")


def _open_holidays(version: Version, machine: Machine, shift: Window) -> None:
    """Closed time outranks open time, so the shift is cut out of it."""
    at = version.timeline.field_tick
    for index, holiday in reversed(list(enumerate(machine.closed))):
        start, end = at(holiday, "start", "down"), at(holiday, "end", "up")
        if start < shift.end and shift.start < end:
            del machine.closed[index]
            rest = (start, shift.start), (shift.end, end)
            machine.closed.extend(Window(start=a, end=b) for a, b in rest if a < b)


def change_rules(version: Version, form: Form) -> Version:
    instance = deepcopy(version.instance)
    instance.margin = form.duration("margin", version, "Safety time")
    what = f"Safety time is {version.timeline.duration_text(instance.margin)}"
    if form.has("allowLate"):
        what += ", and every order may be late"
        for order in instance.orders:
            order.allow_late = True
    return with_instance(version, instance, what)


def change_order(version: Version, form: Form) -> Version:
    instance, left_out = deepcopy(version.instance), deepcopy(version.left_out)
    for order in (*instance.orders, *left_out.orders):
        if order.id == form.text("order"):
            order.due = form.tick("due", version, "Due", "down")
            order.priority, order.allow_late = form.whole("priority"), form.has("allowLate")
            what = f"Changed {order.id}, due {version.when(order.due)}"
            return replace(with_instance(version, instance, what), left_out=left_out)
    raise refusal("", "That order is gone.")
