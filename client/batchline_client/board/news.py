"""What happened in the shop, kept until a replan takes it in."""

from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from batchline.field_errors import refusal
from batchline.v1 import replan_pb2 as pb
from batchline_client.board.form import Form
from batchline_client.board.plan_edits import chosen_load, chosen_lot, chosen_machine, load_name
from batchline_client.board.plant_edits import window_of, with_instance
from batchline_client.board.version import Version
from batchline_files.presentation.loads import Loads

_STATES = {
    "started": pb.BATCH_STATE_RUNNING,
    "done": pb.BATCH_STATE_DONE,
    "stopped": pb.BATCH_STATE_STOPPED,
    "not-started": pb.BATCH_STATE_NOT_STARTED,
}
_STATE_WORDS = {
    pb.BATCH_STATE_UNSPECIFIED: "Ran",  # a load list may give only times
    pb.BATCH_STATE_RUNNING: "Running",
    pb.BATCH_STATE_DONE: "Done",
    pb.BATCH_STATE_STOPPED: "Stopped",
    pb.BATCH_STATE_NOT_STARTED: "Never started",
}
_STILL_IN_FORCE = timedelta(days=7)  # after its last load; an older plan is only being looked at


def record_down(version: Version, form: Form) -> Version:
    instance, name = deepcopy(version.instance), chosen_machine(version, form)
    window, when = window_of(version, form)
    Loads(instance).machines[name].downtime.append(window)
    return with_instance(version, instance, f"{name} is down {when}")


def record_actual(version: Version, form: Form) -> Version:
    """Replaces what was recorded of the same load."""
    if form.text("state") not in _STATES:
        raise refusal("State", f"must be one of {', '.join(_STATES)}")
    actual = pb.Actual(batch=chosen_load(version, form), state=_STATES[form.text("state")])
    if actual.state != pb.BATCH_STATE_NOT_STARTED:
        actual.machine = chosen_machine(version, form)
        actual.start = form.tick("start", version, "Started")
        if form.has("end") or actual.state != pb.BATCH_STATE_RUNNING:
            actual.end = form.tick("end", version, "Ended")
            if actual.end < actual.start:
                raise refusal("Ended", "is before it started")
    news = deepcopy(version.news)
    others = [each for each in version.news.actuals if each.batch != actual.batch]
    del news.actuals[:]
    news.actuals.extend([*others, actual])
    return replace(version, news=news, what=_actual_text(version, actual))


def record_scrap(version: Version, form: Form) -> Version:
    index = chosen_load(version, form)
    lot = chosen_lot(version, version.plan.batches[index], form)
    loads, news = Loads(version.instance), deepcopy(version.news)
    quantity = form.quantity(loads.item_of[lot.order])
    if quantity > lot.quantity:
        most = loads.quantity_text(lot.order, lot.quantity)
        raise refusal("Quantity", f"the load holds only {most}")
    reject = news.rejects.add(
        batch=index,
        order=lot.order,
        step=lot.step,
        quantity=quantity,
        redo_from=lot.step if form.text("then") == "redo" else 0,
        ship_short=form.text("then") == "short",
    )
    return replace(version, news=news, what=_reject_text(version, reject))


def forget(version: Version, form: Form) -> Version:
    news, texts = deepcopy(version.news), recorded(version)
    index = form.whole("event", range(len(texts)))
    if index < len(news.actuals):
        del news.actuals[index]
    else:
        del news.rejects[index - len(news.actuals)]
    return replace(version, news=news, what=f"Took back: {texts[index]}")


def recorded(version: Version) -> list[str]:
    return [
        *(_actual_text(version, actual) for actual in version.news.actuals),
        *(_reject_text(version, reject) for reject in version.news.rejects),
    ]


def likely_now(version: Version) -> int:
    """The time of day if the work is under way, and at least the last moment that was recorded."""
    timeline, ticks = version.timeline, [version.now]
    for actual in version.news.actuals:
        has_ended = actual.state in (pb.BATCH_STATE_DONE, pb.BATCH_STATE_STOPPED)
        past = ("start", "end") if has_ended else ("start",)
        ticks += [at for name in past if (at := _tick(version, actual, name)) is not None]
    ends = [version.span(batch)[1] for batch in version.plan.batches]
    ends = ends or [timeline.field_tick(order, "due", "down") for order in version.instance.orders]
    if timeline.has_clock and ends:
        present = timeline.tick(datetime.now(UTC), "up")
        if present <= max(ends) + _STILL_IN_FORCE / timeline.unit:
            ticks.append(present)
    return max(ticks)


def _tick(version: Version, actual: pb.Actual, name: str) -> int | None:
    is_given = actual.WhichOneof("start_at" if name == "start" else "end_at")
    return version.timeline.field_tick(actual, name, "up") if is_given else None


def _actual_text(version: Version, actual: pb.Actual) -> str:
    batch, at = version.plan.batches[actual.batch], version.when
    text = f"{_STATE_WORDS[actual.state]}: {load_name(version, batch)}"
    if actual.machine not in ("", batch.machine):
        text += f", on {actual.machine}"
    start, end = _tick(version, actual, "start"), _tick(version, actual, "end")
    if start is not None and start != version.span(batch)[0]:
        text += f", from {at(start)}"
    return text if end is None else f"{text}, until {at(end)}"


def _reject_text(version: Version, reject: pb.Reject) -> str:
    quantity = Loads(version.instance).quantity_text(reject.order, reject.quantity)
    then = "ships short" if reject.ship_short else f"again from step {reject.redo_from + 1}"
    return f"Failed at step {reject.step + 1}: {quantity} of {reject.order}, {then}"
