"""Validates an Update, and turns it into ticks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from batchline.field_errors import quote
from batchline.v1 import instance_pb2
from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch
from batchline_solver.messages import plan_state, shop_terms
from batchline_solver.messages.clock import Clock, read_clock
from batchline_solver.messages.errors import Errors
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.units import MOST_DECIMALS
from batchline_solver.model import Order
from batchline_solver.replanning.loads import Load, lots_of
from batchline_solver.replanning.reservations import without_reservations
from batchline_solver.shop.state import LONG_AGO, Pin
from batchline_solver.shop.storing import UnreadableError

PINS = {
    pb.PIN_KIND_UNSPECIFIED: Pin.BOTH,
    pb.PIN_KIND_MACHINE: Pin.MACHINE,
    pb.PIN_KIND_TIME: Pin.TIME,
}
_BEGUN_LATER = "is after now; to hold a batch at a later time, move it in the plan and pin it"


class Actual(NamedTuple):
    """What was reported of one load. An empty machine, or None, means as planned."""

    state: "pb.BatchState.ValueType"
    machine: str
    start: int | None
    end: int | None


@dataclass
class News:
    """An instance and an update that have been validated, with their times in ticks."""

    instance: Instance  # as it was sent, less what an earlier answer had reserved in it
    update: pb.Update
    reading: Reading  # of the plant and the orders, at the new now and without fixed batches
    stated_at: int  # the instance's own now
    planned_at: int | None  # the now of the plan, if it says
    loads: list[Load]  # of the plan
    fixed: list[Load]  # of the instance
    memory: plan_state.Memory | None  # from the plan's state
    is_state_outdated: bool
    reserved: tuple[plan_state.Reservations, ...]  # what has been taken out of the instance
    actuals: dict[Load, Actual] = field(default_factory=dict)
    pins: dict[Load, "pb.PinKind.ValueType"] = field(default_factory=dict)
    restocked: set[Load] = field(default_factory=set)  # loads whose lots are a fixed batch's

    @cached_property
    def scale(self) -> shop_terms.Scale:
        """Today's clock."""
        return shop_terms.Scale(self.reading.clock)

    @cached_property
    def messages(self) -> dict[str, instance_pb2.Order]:
        """Today's orders, by id."""
        return {order.id: order for order in self.instance.orders}

    @property
    def replans(self) -> int:
        """How many have gone before."""
        return self.memory.replans if self.memory else 0

    def amount(self, order: str, parts: int, load: Load | None = None) -> Decimal:
        """In the item's unit. A batch of the plan has the plan's decimals."""
        is_planned = load is not None and load not in self.restocked and load.index is not None
        return shop_terms.amount(parts, self.decimals(order, in_plan=is_planned))

    def decimals(self, order: str, *, in_plan: bool) -> int:
        """Those of the order's item, today or when the plan was made."""
        planned, today = self._decimals
        return planned.get(order, today.get(order, 0)) if in_plan else today.get(order, 0)

    @cached_property
    def _decimals(self) -> tuple[dict[str, int], dict[str, int]]:
        by_item = shop_terms.decimals_of(self.instance)
        today = {order.id: by_item[order.item] for order in self.instance.orders}
        bases = self.update.plan.basis.orders
        return {o.order: o.decimals for o in bases if o.item or o.order not in today}, today

    @property
    def now(self) -> int:
        """The time of the replan."""
        return self.reading.now

    @property
    def is_instance_older(self) -> bool:
        """A plant's file may keep its first day's state while the plans move on."""
        return self.planned_at is not None and self.stated_at < self.planned_at

    def order(self, name: str) -> Order | None:
        """The instance's order with this id, if it has one."""
        book = self.reading.book
        return book.orders[book.index[name]] if name in book.index else None


def read_news(instance: Instance, update: pb.Update, errors: Errors) -> News:
    """Raises InvalidInputError, with all that is wrong with either message."""
    clock = read_clock(instance, Errors(errors.limits))
    stated_at = now = clock.read_tick(instance, "now", "instance", errors, up=True)
    planned_at, before = None, errors.count
    if (basis := update.plan.basis).HasField("now") or basis.HasField("now_time"):
        planned_at = clock.read_tick(basis, "now", "update.plan.basis", errors, up=True)
    if given := update.WhichOneof("now_at"):
        now = clock.read_tick(update, "now", "update", errors, up=True)
    for whose, least in ("instance's own", stated_at), ("plan's", planned_at):
        if least is not None and now < least and errors.count == before:
            description = f"is before the {whose} now, {clock.wording.tick(least)}"
            errors.add(_path("update", given or "now"), description, "OUT_OF_RANGE")
            now = least
    memory, is_outdated = _read_memory(update, clock, planned_at, errors)
    reserved: tuple[plan_state.Reservations, ...] = ()
    if memory:
        instance, reserved = without_reservations(instance, memory, shop_terms.Scale(clock))
    reading = Reading(_as_of(instance, now), errors)
    if not update.HasField("plan"):
        errors.missing("update.plan")
    loads = _read_loads(update.plan.batches, "update.plan.batches", clock, errors)
    fixed = _read_loads(instance.fixed_batches, "instance.fixedBatches", clock, errors)
    news = News(
        instance,
        update,
        reading,
        stated_at,
        planned_at,
        loads,
        fixed,
        memory,
        is_outdated,
        reserved,
    )
    for index, load in enumerate(fixed):
        load.index = None
        _check_machine(load.machine, f"instance.fixedBatches[{index}]", reading, errors)
    _read_actuals(news, errors)
    _read_pins(news, errors)
    _check_rejects(news, errors)
    _check_splits(news, errors)
    _check_basis(news, errors)
    errors.at_least(0, update.frozen_period, "update", "frozenPeriod")
    if not 0 <= update.min_gain <= 1:
        errors.add("update.minGain", f"must be 0 to 1, not {update.min_gain:g}", "OUT_OF_RANGE")
    errors.raise_if_any()
    _empty_history(news)
    return news


def _empty_history(news: News) -> None:
    """A replan's plan may have been given finished batches. Its state has counted their parts."""
    if news.memory is None or news.planned_at is None or news.memory.shop.now == LONG_AGO:
        return
    running = {load.machine: news.scale.up(load.start) for load in news.memory.shop.loads.values()}
    for load in news.loads:
        free_until = running.get(load.machine, news.planned_at)
        if load.start < free_until and load.end <= free_until and load not in news.actuals:
            load.lots = {}


def _read_memory(
    update: pb.Update, clock: Clock, planned_at: int | None, errors: Errors
) -> tuple[plan_state.Memory | None, bool]:
    """Also says whether there is a state that belongs to another basis."""
    if not update.plan.state:
        return None, False
    moment = None if planned_at is None else shop_terms.Scale(clock).moment(planned_at)
    try:
        return plan_state.memory_of(update.plan, moment), False
    except plan_state.OutdatedError:
        return None, True
    except UnreadableError as error:
        errors.add("update.plan.state", str(error), "INVALID_VALUE")
        return None, False


def _as_of(instance: Instance, now: int) -> Instance:
    """Fixed batches and progress may be out of step with orders that have changed since."""
    bare = Instance()
    bare.CopyFrom(instance)
    bare.now = now
    bare.ClearField("fixed_batches")
    for order in bare.orders:
        if order.progress and order.quantity > 0:
            in_progress = sum(entry.quantity for entry in order.progress)
            order.quantity = min(max(order.quantity, in_progress), 2**31 - 1)
    return bare


def _path(parent: str, field: str) -> str:
    return f"{parent}.{field.replace('_time', 'Time')}"


def _read_loads(batches: Sequence[Batch], field: str, clock: Clock, errors: Errors) -> list[Load]:
    if not errors.within("max_batches", len(batches), field, "batches"):
        errors.raise_if_any()
    loads = []
    for index, batch in enumerate(batches):
        path, before = f"{field}[{index}]", errors.count
        start = _read_time(batch, "start", path, clock, errors)
        end = _read_time(batch, "end", path, clock, errors)
        if start is None or end is None:
            for name in (name for name, tick in (("start", start), ("end", end)) if tick is None):
                errors.missing(f"{path}.{name}", f"is required, unless {name}Time is given")
            start = end = 0
        elif end < start and errors.count == before:
            errors.add(f"{path}.end", "is before the batch's start", "OUT_OF_RANGE")
        for number, lot in enumerate(batch.lots):
            if lot.quantity < 1 or lot.step < 0:
                errors.at_least(1, lot.quantity, f"{path}.lots[{number}]", "quantity")
                errors.at_least(0, lot.step, f"{path}.lots[{number}]", "step")
        loads.append(Load(batch.machine, start, end, lots_of(batch), index, batch.setup))
    return loads


def _read_time(message: Any, name: str, path: str, clock: Clock, errors: Errors) -> int | None:
    if not (message.HasField(name) or message.HasField(f"{name}_time")):
        return None
    return clock.read_tick(message, name, path, errors, up=True)


def _check_machine(name: str, path: str, reading: Reading, errors: Errors) -> None:
    if name not in reading.plant.machine_index:
        errors.unknown(f"{path}.machine", "machine", name, reading.plant.machine_index)


def _load_of(entry: pb.Actual | pb.Pin, path: str, news: News, errors: Errors) -> Load | None:
    taken = news.actuals if isinstance(entry, pb.Actual) else news.pins
    if not entry.HasField("batch"):
        errors.missing(f"{path}.batch")
    elif not 0 <= entry.batch < len(news.loads):
        description = f"the plan has {len(news.loads)} batches, counted from 0, so no {entry.batch}"
        errors.add(f"{path}.batch", description, "OUT_OF_RANGE")
    elif news.loads[entry.batch] in taken:
        errors.add(f"{path}.batch", "an earlier entry is about the same batch", "DUPLICATE_ID")
    else:
        return news.loads[entry.batch]
    return None


def _read_actuals(news: News, errors: Errors) -> None:
    clock = news.reading.clock
    for index, entry in enumerate(news.update.actuals):
        path, before = f"update.actuals[{index}]", errors.count
        start, end = (_read_time(entry, name, path, clock, errors) for name in ("start", "end"))
        if entry.machine:
            _check_machine(entry.machine, path, news.reading, errors)
        if entry.state not in pb.BatchState.values():
            errors.add(f"{path}.state", f"there is no state {entry.state}", "UNKNOWN_ENUM_VALUE")
        load = _load_of(entry, path, news, errors)
        if load and errors.count == before:
            news.actuals[load] = actual = Actual(entry.state, entry.machine, start, end)
            if mistake := _mistake_in(actual, load, news.now):
                errors.add(f"{path}.{mistake[0]}", mistake[1], "CONFLICTING_FIELDS")


def _mistake_in(actual: Actual, load: Load, now: int) -> tuple[str, str] | None:
    state, machine, start, end = actual
    if state == pb.BATCH_STATE_NOT_STARTED:
        is_bare = not machine and start is None and end is None
        return None if is_bare else ("state", "says not started, but a machine or a time is given")
    if start is not None and start > now:
        return "start", _BEGUN_LATER
    if end is None:
        is_early = not state and start is None and load.start >= now
        return ("state", "is needed, as the batch was not to start yet") if is_early else None
    if start is not None and end < start:
        return "end", "is before the start"
    if end > now and state in (pb.BATCH_STATE_DONE, pb.BATCH_STATE_STOPPED):
        return "end", "is after now, though the batch is said to have ended"
    if end <= now and state == pb.BATCH_STATE_RUNNING:
        return "end", "has passed, though the batch is said to be running"
    return None


def _read_pins(news: News, errors: Errors) -> None:
    for index, entry in enumerate(news.update.pins):
        path = f"update.pins[{index}]"
        if entry.kind not in pb.PinKind.values():
            errors.add(f"{path}.kind", f"there is no kind {entry.kind}", "UNKNOWN_ENUM_VALUE")
        if load := _load_of(entry, path, news, errors):
            news.pins[load] = entry.kind


def _check_rejects(news: News, errors: Errors) -> None:
    for index, reject in enumerate(news.update.rejects):
        path = f"update.rejects[{index}]"
        errors.at_least(1, reject.quantity, path, "quantity")
        if (order := news.order(reject.order)) is None:
            errors.unknown(f"{path}.order", "order", reject.order, news.reading.book.index)
        elif steps := len(order.item.route):
            if not 0 <= reject.step < steps:
                description = f"names step {reject.step + 1}, and the route ends with step {steps}"
                errors.add(f"{path}.step", description, "OUT_OF_RANGE")
            elif not 0 <= reject.redo_from <= reject.step:
                description = (
                    f"must be from the first step to the one that failed, {reject.step + 1}"
                )
                errors.add(f"{path}.redoFrom", description, "OUT_OF_RANGE")
        is_listed = 0 <= reject.batch < len(news.loads)
        if reject.HasField("batch") and not is_listed:
            errors.add(f"{path}.batch", "is not a batch of the plan", "OUT_OF_RANGE")
        if reject.ship_short and reject.redo_from:
            errors.add(f"{path}.shipShort", "is for scrap, not for rework", "CONFLICTING_FIELDS")


def _check_splits(news: News, errors: Errors) -> None:
    items = {order.order: order.item for order in news.update.plan.basis.orders}
    if news.memory:
        items |= {name: order.terms.item for name, order in news.memory.shop.orders.items()}
    planned = {*items, *(order for load in news.loads for order in load.orders)}
    seen: set[str] = set()
    for index, split in enumerate(news.update.splits):
        path = f"update.splits[{index}]"
        if split.order not in planned:
            errors.unknown(f"{path}.order", "order in the plan called", split.order, planned)
        elif split.order in seen:
            errors.add(f"{path}.order", "an earlier entry splits the same order", "DUPLICATE_ID")
        seen.add(split.order)
        if not split.into:
            errors.missing(f"{path}.into", "needs at least one order")
        if len(set(split.into)) < len(split.into):
            errors.add(f"{path}.into", "names an order twice", "DUPLICATE_ID")
        item = items.get(split.order)
        for number, name in enumerate(split.into):
            if (order := news.order(name)) is None:
                errors.unknown(f"{path}.into[{number}]", "order", name, news.reading.book.index)
            elif (item := item or order.item.id) != order.item.id:
                description = f"order {quote(name)} is not for item {quote(item)}"
                errors.add(f"{path}.into[{number}]", description, "CONFLICTING_FIELDS")


def _check_basis(news: News, errors: Errors) -> None:
    for index, order in enumerate(news.update.plan.basis.orders):
        path = f"update.plan.basis.orders[{index}]"
        errors.at_least(0, order.quantity, path, "quantity")
        errors.between(0, MOST_DECIMALS, order.decimals, path, "decimals")
        for number, entry in enumerate(order.progress):
            for name, least in ("step", 1), ("quantity", 1), ("waited", 0):
                errors.at_least(least, getattr(entry, name), f"{path}.progress[{number}]", name)
