"""The shop as it stood when a plan was made, with that plan in force.

It comes from the plan's state. What that lacks, as in a plan of release 2, comes from the basis.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from batchline.v1 import instance_pb2
from batchline.v1.schedule_pb2 import OrderBasis
from batchline_solver.messages import shop_terms
from batchline_solver.messages.shop_terms import amount
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import News
from batchline_solver.replanning.standing import UNKNOWN_RECIPE
from batchline_solver.shop import events, state
from batchline_solver.shop.fold import apply
from batchline_solver.shop.notices import assume, contradict
from batchline_solver.shop.state import NOTHING, Lot, Order, Parts, Run, Shop, Target, Terms
from batchline_solver.shop.stock import total


class Opening(NamedTuple):
    """A shop at the time of its plan."""

    shop: Shop
    ids: dict[Load, str]  # of the plan's batches


def open_shop(news: News) -> Opening:
    """It has no downtime yet: a running load would be lost in it before its report is heard."""
    shop = news.memory.shop.copy() if news.memory else Shop()
    items = shop_terms.items_of(news.reading)
    apply(
        shop, events.ItemsChanged(shop.now, {n: i for n, i in items.items() if n not in shop.items})
    )
    machines = shop_terms.machines_changed(news.reading, shop.now, _opening_recipes(news))
    gone = {load.machine: state.Machine("") for load in news.loads} | shop.machines
    today = {name: replace(each, downtime=()) for name, each in machines.machines.items()}
    apply(shop, replace(machines, machines=gone | today))
    shop.orders = {n: replace(o, imported=o.imported or o.terms) for n, o in shop.orders.items()}
    remembered = set(shop.orders)
    apply(shop, events.OrdersRecalled(shop.now, _orders_in_basis(news, shop)))
    ids = _load_ids(news, shop)
    waiting = (load for load in news.loads if ids[load] not in shop.loads)
    runs = {ids[load]: run_of(news, shop, load) for load in waiting}
    for load in (load for load in news.loads if ids[load] not in runs):
        running = shop.loads[ids[load]]
        shop.loads[running.id] = replace(running, planned=run_of(news, shop, load))
    ends = {lot.order: run.end for run in sorted(runs.values(), key=_end) for lot in run.lots}
    for running in shop.loads.values():
        ends |= {name: max(running.end, ends.get(name, running.end)) for name in running.orders}
    targets = {
        name: Target(
            order.terms.due,
            order.terms.priority if name in remembered else None,
            order.terms.margin,
            ends.get(name),
        )
        for name, order in shop.orders.items()
        if shop.is_open(name)
    }
    apply(shop, events.PlanReleased(shop.now, runs, targets))
    if news.is_state_outdated:
        text = (
            "The plan's basis has been changed, so its state is not used. Orders that were on "
            "hold, and running loads of orders that had left, are forgotten."
        )
        contradict(shop, text)
    return Opening(shop, ids)


def add_downtime(news: News, shop: Shop) -> None:
    """Today's counts from the start, since it may have begun before the plan was made."""
    event = shop_terms.machines_changed(news.reading, shop.now, {})
    apply(shop, replace(event, machines=shop.machines | event.machines))


def run_of(news: News, shop: Shop, load: Load) -> Run:
    """The batch in the shop's terms, without the lots that do not suit it."""
    scale, lots, recipe = news.scale, [], None
    actual = news.actuals.get(load)
    machine = shop.machines.get((actual and actual.machine) or load.machine)
    for (name, number), parts in load.lots.items():
        route = shop.route_of(name)
        step = route[number] if number < len(route) else None
        suits = step and (not machine or machine.stage in ("", step.stage))
        if not route or (step and suits and step.recipe == (recipe := recipe or step.recipe)):
            lots.append(Lot(name, number, news.amount(name, parts, load)))
        elif news.order(name) and (load.start < news.now or actual or load.index is None):
            text = (
                f"{load.name(news.reading.wording)} holds step {number + 1} of order {name}, which "
                "does not suit its machine or its other lots. That step is not counted."
            )
            contradict(shop, text, [name])
    start, end = scale.moment(load.start), scale.moment(load.end)
    return Run(load.machine, start, end, tuple(lots), load.setup * scale.unit)


def stated_progress(news: News, message: instance_pb2.Order) -> list[state.Progress]:
    """An order's progress in today's instance."""
    scale, progress = news.scale, []
    for entry in message.progress:
        since = scale.moment(entry.since) if entry.HasField("since") else None
        if entry.HasField("since_time"):
            since = scale.moment(scale.clock.tick_up(entry.since_time.ToNanoseconds()))
        progress.append(state.Progress(entry.step, news.amount(message.id, entry.quantity), since))
    return progress


def _end(run: Run) -> int:
    return run.end


def _opening_recipes(news: News) -> dict[str, str]:
    """By machine, its recipe before the plan's first load: from the newer of plan and instance."""
    stated = shop_terms.initial_recipes(news.instance)
    planned = dict(news.update.plan.basis.recipes)
    recipes = stated | planned if news.is_instance_older else planned | stated
    return {name: "" if recipe == UNKNOWN_RECIPE else recipe for name, recipe in recipes.items()}


def _load_ids(news: News, shop: Shop) -> dict[Load, str]:
    """A batch that is running keeps its id, even if its times have been changed in the plan."""
    ids = {load: f"#{news.replans}.{number}" for number, load in enumerate(news.loads)}
    by_machine = defaultdict(list)
    for load in news.loads if shop.loads else ():
        by_machine[load.machine].append(load)
    for running in shop.loads.values():
        start, planned_at = news.scale.up(running.start), news.scale.up(shop.now)
        steps = {(lot.order, lot.step) for lot in running.lots}
        alike = [
            (abs(load.start - start), number, load)
            for number, load in enumerate(by_machine[running.machine])
            if load.start == start
            or (load.lots.keys() <= steps and load.start < planned_at and start < load.end)
        ]
        if alike:
            ids[min(alike)[-1]] = running.id
    return ids


def _orders_in_basis(news: News, shop: Shop) -> dict[str, Order]:
    bases = {basis.order: basis for basis in news.update.plan.basis.orders}
    planned: defaultdict[str, Counter[int]] = defaultdict(Counter)
    for load in (load for load in news.loads if load not in news.restocked):
        for (name, step), quantity in load.lots.items():
            planned[name][step] += quantity
    names = (name for name in dict.fromkeys([*bases, *planned]) if name not in shop.orders)
    return {
        name: _order_in_basis(news, shop, name, bases.get(name, OrderBasis()), planned[name])
        for name in names
    }


def _order_in_basis(
    news: News, shop: Shop, name: str, basis: OrderBasis, planned: Mapping[int, int]
) -> Order:
    scale, today, decimals = news.scale, news.messages.get(name), news.decimals(name, in_plan=True)
    lots = {step: amount(quantity, decimals) for step, quantity in planned.items()}
    item = basis.item or (today.item if today else "")
    steps = len(shop.items[item].route) if item in shop.items else 2**31
    progress = []
    if news.planned_at is not None:
        for entry in basis.progress:
            since = scale.moment(max(scale.clock.ticks.start, news.planned_at - entry.waited))
            progress.append(Parts(min(entry.step, steps), amount(entry.quantity, decimals), since))
    elif today:
        default = scale.moment(news.stated_at)
        stated = [
            Parts(
                min(steps, each.steps), each.quantity, default if each.since is None else each.since
            )
            for each in stated_progress(news, today)
        ]
        quantity = news.amount(name, today.quantity)
        progress = stated if _is_what_was_planned(stated, lots, quantity) else []
    held = (parts + _beyond(progress, step) for step, parts in lots.items() if step < steps)
    quantity = max(amount(basis.quantity, decimals) or max(held, default=NOTHING), total(progress))
    parts = [*progress, Parts(0, quantity - total(progress))]
    booked = None
    if today and today.HasField("booked"):
        now_booked = news.amount(name, today.booked)
        ordered = news.amount(name, today.quantity) + now_booked
        booked = min(max(NOTHING, ordered - quantity), now_booked)
        parts.append(Parts(steps, booked))
        if booked:
            text = f"The plan does not say how much of order {name} was booked when it was made."
            assume(shop, f"{text} Its quantity is taken not to have been raised since.", [name])
    due = scale.moment(basis.due) if basis.HasField("due") else None
    terms = Terms(item, quantity + (booked or NOTHING), due, booked)
    return Order(terms, tuple(each for each in parts if each.quantity > 0), terms)


def _beyond(progress: Iterable[Parts], step: int) -> Decimal:
    return total(parts for parts in progress if parts.done > step)


def _is_what_was_planned(
    stated: list[Parts], planned: Mapping[int, Decimal], quantity: Decimal
) -> bool:
    """For a plan that does not say: whether it holds just the steps that this progress leaves."""
    last = max(planned, default=-1)
    steps = {0, *planned, *(p.done for p in stated if p.done <= last)} if planned else ()
    totals = {planned.get(step, NOTHING) + _beyond(stated, step) for step in steps}
    return totals == {quantity} or (len(totals) == 1 and not _beyond(stated, last))
