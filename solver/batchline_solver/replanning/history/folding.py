"""Writes where the plant stands into an instance, so that no history need be kept."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

from batchline.v1 import replan_pb2 as pb
from batchline.v1.calendar_pb2 import Window
from batchline.v1.instance_pb2 import Instance, Machine, Order
from batchline.v1.schedule_pb2 import OrderBasis
from batchline_solver.messages.basis import write_order_basis
from batchline_solver.model import Progress
from batchline_solver.replanning.history.opening import KnownOrder
from batchline_solver.replanning.history.recipes import opening_recipes
from batchline_solver.replanning.history.replay import Replay
from batchline_solver.replanning.history.stock import Stock
from batchline_solver.replanning.loads import Load, Lots
from batchline_solver.replanning.news import News
from batchline_solver.replanning.notices import Notices
from batchline_solver.support.wording import name_orders

_UNKNOWN_RECIPE = "(unknown)"


def fold(
    news: News, known: Mapping[str, KnownOrder], replay: Replay, notices: Notices
) -> tuple[Instance, list[OrderBasis]]:
    """Also returns the orders that have left it because they are finished and due."""
    instance, clock = Instance(), news.reading.clock
    instance.CopyFrom(news.instance)
    instance.ClearField("fixed_batches")
    instance.ClearField("orders")
    clock.write_tick(instance, "now", news.now)
    running: dict[Load, Lots] = defaultdict(Counter)
    finished, decimals = [], {item.id: item.quantity_unit.decimals for item in instance.items}
    for message, order in zip(news.instance.orders, news.reading.book.orders, strict=True):
        stock, steps = known[order.id].stock, len(order.item.route)
        for parts in stock:
            if parts.load and parts.is_running(news.now):
                running[parts.load][order.id, parts.step - 1] += parts.quantity
        progress = _progress(stock, steps, news.now)
        is_done = sum(n for step, _, n in progress if step == steps) == stock.total
        if not stock.total or (is_done and order.due <= news.now):
            last = replace(order, quantity=stock.total, progress=tuple(progress))
            finished.append(basis := OrderBasis())
            write_order_basis(basis, last, news.now, decimals[order.item.id])
        else:
            instance.orders.append(message)
            _write_progress(instance.orders[-1], stock.total, progress, news)
    if finished:
        names = [basis.order for basis in finished]
        text = f"Nothing is left to do, so taken as shipped: {name_orders(names)}."
        notices.add(pb.NOTICE_KIND_ORDERS_LEFT, text, names)
    for run, lots in sorted(running.items(), key=lambda entry: entry[0].start):
        replace(run, lots=dict(lots)).write(instance.fixed_batches.add(), clock)
    _write_machines(instance, news, replay, running, notices)
    return instance, [basis for basis in finished if basis.quantity]


def _progress(stock: Stock, steps: int, now: int) -> list[Progress]:
    counts: Counter[tuple[int, int]] = Counter()
    ends = [parts.ready for parts in stock if parts.steps_done(now) == steps]
    for parts in stock:
        if step := parts.steps_done(now):
            since = parts.since if parts.is_running(now) else parts.ready
            counts[step, max(ends) if step == steps else since] += parts.quantity
    return [Progress(*key, quantity) for key, quantity in sorted(counts.items()) if quantity]


def _write_progress(order: Order, quantity: int, progress: list[Progress], news: News) -> None:
    order.quantity = quantity
    order.ClearField("progress")
    for step, since, parts in progress:
        news.reading.clock.write_tick(order.progress.add(step=step, quantity=parts), "since", since)


def _write_machines(
    instance: Instance, news: News, replay: Replay, running: Mapping[Load, Lots], notices: Notices
) -> None:
    recipes: dict[str, str | None] = dict(opening_recipes(news))
    ended = [run for run in (*replay.runs.values(), *replay.last.values()) if run not in running]
    for run in sorted(ended, key=lambda run: (run.start, run.end)):
        recipes[run.machine] = run.recipe
    for stage in instance.stages:
        for machine in stage.machines:
            last = replay.last.get(machine.id)
            if machine.id in recipes:
                machine.initial_recipe = recipes[machine.id] or _UNKNOWN_RECIPE
            if last and not last.recipe and stage.changeovers:
                text = (
                    f"The recipe of the last load on {machine.id} is not known, so its next setup "
                    "is taken to be the usual one. Check the changeover."
                )
                notices.assume(text, last)
            _forget_past_downtime(machine, min(news.now, last.start) if last else news.now, news)
            if last and last.end > news.now and last not in running:
                _keep_busy(machine, last, news, notices)


def _forget_past_downtime(machine: Machine, before: int, news: News) -> None:
    clock = news.reading.clock

    def end_of(window: Window) -> int:
        is_date = window.HasField("end_time")
        return clock.tick_up(window.end_time.ToNanoseconds()) if is_date else window.end

    kept = [window for window in machine.downtime if end_of(window) >= before]
    if len(kept) < len(machine.downtime):
        machine.ClearField("downtime")
        machine.downtime.extend(kept)


def _keep_busy(machine: Machine, run: Load, news: News, notices: Notices) -> None:
    """A batch with no lots cannot be fixed, but its machine is taken all the same."""
    window, wording = machine.downtime.add(), news.reading.wording
    news.reading.clock.write_tick(window, "start", news.now)
    news.reading.clock.write_tick(window, "end", run.end)
    text = (
        f"{run.name(wording)} holds nothing that is still ordered, but is taken to run on until "
        f"{wording.tick(run.end)}. If it has ended, report it as done."
    )
    notices.assume(text, run)
