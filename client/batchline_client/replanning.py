"""A replan that keeps all history as fixed batches, and knows of no news.

The command and the board use the service's `Replan` instead.
"""

from collections import defaultdict
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from datetime import datetime

from batchline.batches import Contents, contents, span
from batchline.field_errors import refusal
from batchline.ticks import TICKS, Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Batch, Schedule

_UNKNOWN_RECIPE = "(unknown)"


@dataclass(frozen=True)
class Replan:
    """Solve `instance`, starting from `starting_plan`."""

    instance: Instance  # with the new `now`, and what has started among its fixed batches
    starting_plan: Schedule  # the fixed batches and the rest of the old plan
    # Machines whose next changeover may be wrong, as their last load's recipe left with its orders.
    doubtful_setups: tuple[str, ...] = ()


def prepare_replan(instance: Instance, plan: Schedule, now: int | datetime) -> Replan:
    """Deprecated: use `Client.replan`, which takes news and keeps no history.

    Fixes each batch of `plan` that, or whose setup (`Batch.setup`), began before `now`.

    `now` is a tick or a date; a date without an offset is in the plant's zone. The instance may
    have changed since the plan was made. Lots of orders that it no longer has are left out, and a
    fixed batch of its own replaces the plan's nearest batch with the same lots, so that it can
    record what really happened.
    """
    timeline = Timeline.of(instance)
    later = deepcopy(instance)
    later.now = _tick_of_now(instance, timeline, now)
    gone = {lot.order for batch in plan.batches for lot in batch.lots}
    gone -= {order.id for order in instance.orders}
    facts = without_orders(instance.fixed_batches, gone)
    planned = not_replaced(without_orders(plan.batches, gone), facts, timeline)
    started = [each for each in planned if span(each, timeline)[0] - each.setup < later.now]
    waiting = [each for each in planned if span(each, timeline)[0] - each.setup >= later.now]
    del later.fixed_batches[:]
    for batch in [*facts, *started]:
        start, end = span(batch, timeline)
        if batch.lots:
            later.fixed_batches.append(batch)
        elif start < later.now < end:
            _keep_busy(later, batch.machine, end)
    batches = [*later.fixed_batches, *(batch for batch in waiting if batch.lots)]
    doubtful = _settle_recipes(later, [*facts, *started], timeline)
    return Replan(later, Schedule(batches=batches), tuple(doubtful))


def _tick_of_now(instance: Instance, timeline: Timeline, now: int | datetime) -> int:
    if isinstance(now, datetime) and not timeline.has_clock:
        raise refusal("now", "is a date, but the instance has no clock")
    tick = timeline.tick(now, "up") if isinstance(now, datetime) else now
    before = timeline.field_tick(instance, "now", "up")
    if tick not in TICKS:
        raise refusal("now", "is too far from the clock's origin")
    if tick < before:
        problem = f"is before the instance's own now, {timeline.tick_text(before)}"
        raise refusal("now", problem)
    return tick


def without_orders(batches: Iterable[Batch], orders: set[str]) -> list[Batch]:
    """Copies that lack the lots of these orders, and so may be empty."""
    copies = [deepcopy(batch) for batch in batches]
    for batch in copies:
        for position in reversed(range(len(batch.lots))):
            if batch.lots[position].order in orders:
                del batch.lots[position]
    return copies


def not_replaced(planned: list[Batch], facts: list[Batch], timeline: Timeline) -> list[Batch]:
    """The planned batches, in time order, but for the one nearest to each fact with its lots."""
    alike: dict[Contents, list[Batch]] = defaultdict(list)
    for batch in planned:
        alike[contents(batch)].append(batch)
    for fact in facts:
        start = span(fact, timeline)[0]
        rivals = alike[contents(fact)]
        distances = [
            (abs(span(rival, timeline)[0] - start), rival.machine != fact.machine)
            for rival in rivals
        ]
        if rivals:
            del rivals[distances.index(min(distances))]
    rest = [batch for group in alike.values() for batch in group]
    return sorted(rest, key=lambda batch: span(batch, timeline))


def _settle_recipes(instance: Instance, batches: list[Batch], timeline: Timeline) -> list[str]:
    """A machine whose loads are all gone has still run, so its next batch needs a setup.

    Returns the machines where that setup's length depends on a recipe that is no longer known.
    """
    begun = defaultdict(list)
    for batch in sorted(batches, key=lambda batch: span(batch, timeline)):
        if span(batch, timeline)[0] - batch.setup < instance.now:
            begun[batch.machine].append(batch)
    doubtful = []
    for stage in instance.stages:
        for machine in stage.machines:
            loads = begun[machine.id]
            if not loads or loads[-1].lots:
                continue
            if not any(batch.lots for batch in loads):
                machine.initial_recipe = machine.initial_recipe or _UNKNOWN_RECIPE
            if stage.changeovers:
                doubtful.append(machine.id)
    return doubtful


def _keep_busy(instance: Instance, machine_id: str, until: int) -> None:
    """A batch whose orders are gone cannot be fixed, but its machine is taken all the same."""
    for stage in instance.stages:
        for machine in stage.machines:
            if machine.id == machine_id:
                machine.downtime.add(start=instance.now, end=until)
