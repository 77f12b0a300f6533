"""The planner's changes to loads. None is judged here: Evaluate does that."""

from copy import deepcopy
from dataclasses import replace

from batchline.field_errors import refusal
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Batch, Lot
from batchline_client.board.form import Form, in_reach
from batchline_client.board.version import Version
from batchline_files.presentation.loads import Loads


def chosen_load(version: Version, form: Form, key: str = "load") -> int:
    """Its index in the plan."""
    return version.shown[form.whole(key, range(len(version.shown)))]


def chosen_lot(version: Version, batch: Batch, form: Form) -> Lot:
    lots = [lot for lot in batch.lots if lot.order in version.orders]
    return lots[form.whole("lot", range(len(lots)))]


def chosen_machine(version: Version, form: Form) -> str:
    if form.text("machine") not in Loads(version.instance).machines:
        raise refusal("Machine", "is not one of the plant's")
    return form.text("machine")


def load_name(version: Version, batch: Batch) -> str:
    return f"the load on {batch.machine} at {version.when(version.span(batch)[0])}"


def move(version: Version, form: Form) -> Version:
    plan = deepcopy(version.plan)
    batch = plan.batches[_loose_load(version, form)]
    batch.machine = chosen_machine(version, form)
    _place(version, batch, form.tick("start", version, "Start"))
    where = f"{batch.machine}, {version.when(batch.start)}"
    return _by_hand(replace(version, plan=plan, what=f"Moved a load to {where}"))


def move_lot(version: Version, form: Form) -> Version:
    """Into another load, or with none given into a new one right after its own."""
    plan, index, loads = deepcopy(version.plan), _loose_load(version, form), Loads(version.instance)
    source = plan.batches[index]
    lot = chosen_lot(version, source, form)
    order = lot.order
    quantity = form.quantity(loads.item_of[order]) if form.has("quantity") else lot.quantity
    if quantity > lot.quantity:
        raise refusal("Quantity", f"the load holds only {loads.quantity_text(order, lot.quantity)}")
    if form.has("to"):
        if (into := _loose_load(version, form, "to")) == index:
            raise refusal("", f"{order} is in that load already.")
        target = plan.batches[into]
    else:
        after = in_reach(version.span(source)[1] + loads.machines[source.machine].setup, "Start")
        target = plan.batches.add(machine=source.machine, start=after, end=after)
    same = (each for each in target.lots if (each.order, each.step) == (order, lot.step))
    (next(same, None) or target.lots.add(order=order, step=lot.step)).quantity += quantity
    lot.quantity -= quantity
    if not lot.quantity:
        source.lots.remove(lot)
    for batch in (source, target):
        _place(version, batch, version.span(batch)[0])
    what = (
        f"Moved {loads.quantity_text(order, quantity)} of {order} to {load_name(version, target)}"
    )
    news = version.news if source.lots else _without_batch(version.news, index)
    if not source.lots:
        del plan.batches[index]
    return _by_hand(replace(version, plan=plan, news=news, what=what))


def pin(version: Version, form: Form) -> Version:
    """Pins or unpins. A pin is no fixed batch, which Evaluate would excuse from most rules."""
    index, news = chosen_load(version, form), deepcopy(version.news)
    batch = version.plan.batches[index]
    name = load_name(version, batch)
    if (fixed := _fixed_as(version, batch)) is not None:
        if version.span(batch)[0] < version.now:
            raise refusal("", "This load is done or running, and stays where it is.")
        instance = deepcopy(version.instance)
        del instance.fixed_batches[fixed]
        return replace(version, instance=instance, what=f"Unpinned {name}", effort="")
    for each in news.pins:
        if each.batch == index:
            news.pins.remove(each)
            return replace(version, news=news, what=f"Unpinned {name}")
    news.pins.add(batch=index)
    return replace(version, news=news, what=f"Pinned {name}")


def unpin_all(version: Version, form: Form) -> Version:
    news = deepcopy(version.news)
    del news.pins[:]
    return replace(version, news=news, what="Unpinned all loads")


def _by_hand(version: Version) -> Version:
    """What the solver said of its plan, such as that it is optimal, no longer holds."""
    return replace(version, effort="Changed by hand")


def _fixed_as(version: Version, batch: Batch) -> int | None:
    places = [version.place(fixed) for fixed in version.instance.fixed_batches]
    return places.index(version.place(batch)) if version.place(batch) in places else None


def _loose_load(version: Version, form: Form, key: str = "load") -> int:
    index = chosen_load(version, form, key)
    if _fixed_as(version, version.plan.batches[index]) is not None:
        raise refusal("", "That load is fixed: it is done, running, or fixed in the plant's file.")
    return index


def _place(version: Version, batch: Batch, start: int) -> None:
    """Gives it the length that its lots take on its machine, where that is known."""
    loads = Loads(version.instance)
    steps = [(loads.step_of(lot), lot) for lot in batch.lots if lot.order in version.orders]
    longest = max((s.machine_durations.get(batch.machine, s.duration) for s, _ in steps), default=0)
    length = longest + sum(step.duration_per_part * lot.quantity for step, lot in steps)
    old_start, old_end = version.span(batch)
    batch.start, batch.end = start, in_reach(start + (length or old_end - old_start), "Start")
    batch.ClearField("start_time")
    batch.ClearField("end_time")


def _without_batch(news: Update, index: int) -> Update:
    rest = deepcopy(news)
    for entries in (rest.pins, rest.actuals):
        for position in reversed(range(len(entries))):
            if entries[position].batch == index:
                del entries[position]
            elif entries[position].batch > index:
                entries[position].batch -= 1
    for reject in rest.rejects:
        if reject.batch == index:
            reject.ClearField("batch")
        elif reject.batch > index:
            reject.batch -= 1
    return rest
