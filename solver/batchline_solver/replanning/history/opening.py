"""The orders and loads as the old plan knew them, in today's units and under today's ids."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from batchline.v1 import instance_pb2
from batchline.v1.schedule_pb2 import OrderBasis
from batchline_solver.messages.units import decimals_gained, rescaled
from batchline_solver.replanning.history.stock import Parts, Stock, count
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import News
from batchline_solver.replanning.notices import Notices


@dataclass
class KnownOrder:
    item: str  # empty if neither the plan nor the instance says
    stock: Stock
    due: int | None = None
    restated: list[Parts] | None = None  # its progress in the instance, if that is news
    in_plan: bool = True
    quantity: int = field(init=False)  # as the plan had it

    def __post_init__(self) -> None:
        self.quantity = self.stock.total


def known_orders(news: News, notices: Notices) -> dict[str, KnownOrder]:
    """All that the plan or the instance has. It also puts the loads' lots into today's terms."""
    bases = {basis.order: basis for basis in news.update.plan.basis.orders}
    messages = {order.id: order for order in news.instance.orders}
    scales = _convert(news, notices)
    planned: dict[str, Counter[int]] = defaultdict(Counter)
    for load in news.loads:
        for (name, step), quantity in load.lots.items():
            planned[name][step] += quantity
    known, split = {}, {split.order for split in news.update.splits}
    for name in dict.fromkeys([*bases, *planned, *messages]):
        order, basis = news.order(name), bases.get(name, OrderBasis())
        stated = _stated_progress(news, messages[name]) if order else []
        if order and basis.item not in ("", order.item.id) and name not in split:
            notices.contradiction(
                f"Order {name} was for {basis.item} and is now for {order.item.id}, so it starts "
                "anew.",
                [name],
            )
            _forget(name, news.loads)
        elif name in bases or name in planned:
            scale = scales.get(name, 0)
            known[name] = _recall(news, basis, scale, planned[name], stated, messages.get(name))
            continue
        parts = [*stated, Parts(0, order.quantity - count(stated))] if order else []
        known[name] = KnownOrder(messages[name].item, Stock(parts), in_plan=False)
    return known


def _convert(news: News, notices: Notices) -> dict[str, int]:
    """By order, how many more decimals its item has than when the plan was made."""
    basis = news.update.plan.basis
    powers = decimals_gained(basis, news.instance)
    items = {order.item for order in basis.orders if order.order in powers}
    for load in news.loads if powers else ():
        load.lots = {lot: rescaled(n, powers.get(lot[0], 0)) for lot, n in load.lots.items()}
    if items:
        names = ", ".join(sorted(items))
        notices.assume(f"The plan counts {names} with other decimals, and was converted.", powers)
    return powers


def _forget(name: str, loads: Iterable[Load]) -> None:
    for load in loads:
        load.lots = {lot: parts for lot, parts in load.lots.items() if lot[0] != name}


def _stated_progress(news: News, message: instance_pb2.Order) -> list[Parts]:
    default = news.now if news.update.progress_is_current else news.stated_at
    clock, progress = news.reading.clock, []
    for entry in message.progress:
        since = entry.since if entry.HasField("since") else default
        if entry.HasField("since_time"):
            since = clock.tick_up(entry.since_time.ToNanoseconds())
        progress.append(Parts(entry.step, entry.quantity, since))
    return progress


def _recall(
    news: News,
    basis: OrderBasis,
    power: int,
    planned: Mapping[int, int],
    stated: list[Parts],
    today: instance_pb2.Order | None,
) -> KnownOrder:
    if news.planned_at is None:
        progress = stated if today and _is_what_was_planned(stated, planned, today.quantity) else []
    else:
        floor = news.reading.clock.ticks.start
        progress = [
            Parts(e.step, rescaled(e.quantity, power), max(floor, news.planned_at - e.waited))
            for e in basis.progress
        ]
    held = (parts + _beyond(progress, step) for step, parts in planned.items())
    quantity = rescaled(basis.quantity, power) or max([count(progress), *held])
    copies = (Parts(parts.step, parts.quantity, parts.since) for parts in progress)
    stock = Stock([*copies, Parts(0, quantity - count(progress))])
    known = KnownOrder(basis.item or (today.item if today else ""), stock)
    known.due = basis.due if basis.HasField("due") else None
    if today and _is_news(news, stated, progress):
        known.restated = stated
    return known


def _beyond(progress: Iterable[Parts], step: int) -> int:
    return count(parts for parts in progress if parts.step > step)


def _is_what_was_planned(stated: list[Parts], planned: Mapping[int, int], quantity: int) -> bool:
    """For a plan that does not say: whether it holds just the steps that this progress leaves."""
    last = max(planned, default=-1)
    steps = (
        {0, *planned, *(parts.step for parts in stated if parts.step <= last)} if planned else ()
    )
    totals = {planned.get(step, 0) + _beyond(stated, step) for step in steps}
    return totals == {quantity} or (len(totals) == 1 and not _beyond(stated, last))


def _is_news(news: News, stated: Sequence[Parts], progress: Sequence[Parts]) -> bool:
    """Progress from an older instance is news only where it is ahead of the plan's."""
    if news.update.progress_is_current:
        return True
    steps = {parts.step - 1 for parts in (*stated, *progress)}
    leads = [_beyond(stated, step) - _beyond(progress, step) for step in steps]
    return bool(stated) and any(lead > 0 if news.is_instance_older else lead for lead in leads)
