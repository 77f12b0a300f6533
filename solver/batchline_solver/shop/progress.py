"""What an ERP or a planner says of an order's parts, without naming a load.

Such a word and the floor's reports are two views of the same parts. So it picks the parts that
are furthest on, and moves only those that are not there yet.
"""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from msgspec.structs import replace

from batchline_solver.shop import ending
from batchline_solver.shop.events import ProgressStated, StepBooked
from batchline_solver.shop.expected_lots import strike
from batchline_solver.shop.notices import contradict, parts_text
from batchline_solver.shop.state import NOTHING, Parts, Progress, Shop
from batchline_solver.shop.stock import Stock, furthest_first, mark_changed, stock_of, total


def book_step(shop: Shop, event: StepBooked) -> None:
    """So many parts that no earlier booking has counted are through the step."""
    name, step = event.order, event.step
    if name not in shop.orders or step >= shop.steps_of(name):
        contradict(
            shop, f"Step {step + 1} of order {name} is booked, but was not in the book then."
        )
        return
    with stock_of(shop, name) as stock:
        taken = stock.take(event.quantity, lambda parts: step not in parts.booked_steps)
        for parts in taken:
            moved = _at_least(shop, name, parts, step + 1)
            reported = max(parts.reported, min(moved.done, step + 1))
            stock.add([replace(moved, booked_steps=parts.booked_steps | {step}, reported=reported)])
    ending.settle_emptied(shop, (parts.load for parts in taken))
    if surplus := event.quantity - total(taken):
        text = (
            f"Step {step + 1} of order {name} is booked for {parts_text(shop, name, surplus)} more "
            "than the order has. They are not counted."
        )
        contradict(shop, text, [name])


def book_total(shop: Shop, name: str, booked: Decimal) -> None:
    """At least so many parts are finished. Those that only a higher total finished go back."""
    steps = shop.steps_of(name)
    with stock_of(shop, name) as stock:
        taken = stock.take(booked, key=lambda p: (p.booked_from is not None, furthest_first(p)))
        unbooked = stock.take(None, lambda parts: parts.booked_from is not None)
        stock.add(replace(p, done=p.booked_from or 0, booked_from=None) for p in unbooked)
        for parts in taken:
            moved = _at_least(shop, name, parts, steps)
            stock.add(
                [replace(moved, booked_from=parts.done) if moved.done > parts.done else moved]
            )
    if unbooked:
        mark_changed(shop, name)
    ending.settle_emptied(shop, (parts.load for parts in taken))


def restate(shop: Shop, event: ProgressStated) -> None:
    """The progress outranks what was assumed, in both directions, but not what was reported."""
    name = event.order
    if name not in shop.orders:
        return
    order, steps = shop.orders[name], shop.steps_of(name)
    levels = [Progress(steps, order.terms.booked or NOTHING)]
    levels += sorted(event.progress, key=lambda level: -level.steps)
    levels.append(Progress(0, order.terms.quantity))
    old, ahead, behind = Stock(order.parts), list[str](), list[str]()
    with stock_of(shop, name) as stock:
        stock.parts = []
        for level in levels:
            for parts in old.take(level.quantity):
                moved = _restated(shop, name, parts, min(level.steps, steps))
                if level.since is not None and moved.done == level.steps and not moved.load:
                    moved = replace(moved, since=min(level.since, shop.now))
                stock.add([moved])
                if moved.load != parts.load:
                    (ahead if moved.done > parts.done else behind).append(parts.load)
    ending.settle_emptied(shop, ahead)
    ending.settle_emptied(shop, behind, "By its orders' progress, it cannot have started.")
    was, said = (_spell(shop, name, each.parts) for each in (order, shop.orders[name]))
    if was != said:
        mark_changed(shop, name, is_ahead=True)
    if was != said and order.target:
        text = f"Order {name} should by now have {was}, but its progress says {said}."
        contradict(shop, f"{text} The progress is believed.", [name])


def _restated(shop: Shop, name: str, parts: Parts, steps: int) -> Parts:
    done = max(steps, min(parts.reported, parts.done))
    if done >= parts.done:
        return _at_least(shop, name, parts, done) if done == steps else parts
    if parts.load and shop.loads[parts.load].is_reported:
        return parts
    booked = frozenset(step for step in parts.booked_steps if step < done)
    return Parts(done, parts.quantity, shop.now, reported=parts.reported, booked_steps=booked)


def _at_least(shop: Shop, name: str, parts: Parts, steps: int) -> Parts:
    """The parts, with so many steps done. They leave the loads of the steps that they skip."""
    if parts.done >= steps:
        is_confirmed = parts.is_assumed and parts.done == steps and not parts.load
        return replace(parts, is_assumed=False) if is_confirmed else parts
    if parts.next_step == steps and ending.is_seen_running(shop, shop.loads[parts.load]):
        return parts
    for step in range(parts.next_step, steps) if shop.route_of(name) else ():
        strike(shop, name, step, parts.quantity)
    mark_changed(shop, name, is_ahead=parts.next_step < steps)
    last = parts.load if parts.next_step == steps else ""
    moved = replace(parts, done=steps, since=shop.now, last_load=last, is_assumed=False)
    return replace(moved, load="", is_riding=False, is_remake=False)


def _spell(shop: Shop, name: str, parts: Iterable[Parts]) -> str:
    counts: defaultdict[int, Decimal] = defaultdict(Decimal)
    for each in (each for each in parts if each.done):
        counts[each.done] += each.quantity
    steps = shop.steps_of(name)
    phrases = [
        f"{parts_text(shop, name, n)} {'finished' if done == steps else f'through step {done}'}"
        for done, n in sorted(counts.items())
    ]
    return " and ".join(phrases) or "no step done"
