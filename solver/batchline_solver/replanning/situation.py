"""What a replan starts from: a shop as an instance, and what is left of its plan."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline_solver.messages.plan_state import Memory
from batchline_solver.messages.shop_terms import Scale, decimals_of, whole
from batchline_solver.replanning.loads import Load, Lots
from batchline_solver.replanning.standing import standing_of
from batchline_solver.shop import state
from batchline_solver.shop.state import LoadState, NoticeKind, Pin, Shop
from batchline_solver.support.wording import name_orders


@dataclass
class Situation:
    """Of a plain solve with best effort, only the instance is known."""

    instance: Instance  # only loads that are in their machines are fixed in it
    memory: Memory | None = None  # the shop, and what the instance was given to express it
    given: Instance | None = None  # the model and the open orders that it was made from
    waiting: list[Load] = field(default_factory=list)  # the loads that have yet to run, as planned
    staying: Collection[Load] = ()  # those that the instance had fixed
    pins: Mapping[Load, Pin] = field(default_factory=dict)
    missed: Mapping[Load, str] = field(default_factory=dict)  # those that should have run, and why
    set_up_from: Mapping[Load, int] = field(default_factory=dict)  # those whose setup has begun
    changed: Collection[str] = ()  # orders that are new, or have other parts left than planned
    ahead: Collection[str] = ()  # orders that no longer need their next loads
    reweighted: Collection[str] = ()  # orders with another priority or margin than planned
    dues: Mapping[str, int | None] = field(default_factory=dict)  # of orders, as planned
    completions: Mapping[str, int] = field(default_factory=dict)  # of orders, as planned
    finished: Collection[Order] = ()  # orders that have left `instance`, as nothing is to do
    left_out: Collection[tuple[Order, str]] = ()  # for lack of an input or a consumer, and why
    notices: Collection[pb.Notice] = ()


def situation_of(
    shop: Shop,
    given: Instance,
    scale: Scale,
    indices: Mapping[str, int],
    staying: Collection[str] = (),
    replans: int = 0,
) -> Situation:
    """`given` has the model and the open orders, and `indices` each load's place in the plan."""
    standing = standing_of(shop, given, scale)
    instance = standing.instance
    orders = {order.id: shop.orders[order.id] for order in instance.orders}
    targets = {name: order.target for name, order in orders.items() if order.target}
    if instance.on_time_percent:
        _keep_chosen_margins(instance, targets, scale)
    waiting = _waiting_loads(shop, instance, scale, indices)
    sources = [(load, shop.loads[load.id]) for load in waiting]
    missed = {load: source.missed for load, source in sources if source.missed}
    notices = [*filter(shop.is_new, shop.notices), *standing.notices]
    notices += _summaries(shop, [order.id for order in standing.finished])
    return Situation(
        instance,
        Memory(shop, standing.reservations, replans),
        given,
        waiting,
        staying={load for load in waiting if load.id in staying},
        pins={load: s.pin for load, s in sources if s.pin and s.state is LoadState.WAITING},
        missed=missed,
        set_up_from=_setups_begun(shop, scale, waiting, missed),
        changed={name for name, order in orders.items() if order.has_changed or not order.target},
        ahead={name for name, order in orders.items() if order.is_ahead},
        reweighted={o.id for o in instance.orders if _is_reweighted(o, instance, targets, scale)},
        dues={n: None if t.due is None else scale.down(t.due) for n, t in targets.items()},
        completions={
            n: scale.up(t.completion) for n, t in targets.items() if t.completion is not None
        },
        finished=standing.finished,
        left_out=[(order, standing.reasons[order.id]) for order in standing.left_out],
        notices=notice_messages(notices, indices),
    )


def notice_messages(
    notices: Iterable[state.Notice], indices: Mapping[str, int] | None = None
) -> list[pb.Notice]:
    """The most pressing kind first, and each sentence once."""
    messages = (
        pb.Notice(
            kind=pb.NoticeKind.Value(f"NOTICE_KIND_{notice.kind}"),
            message=notice.message,
            orders=notice.orders,
            machine=notice.machine,
            batch=(indices or {}).get(notice.load),
            load="" if notice.load.startswith("#") else notice.load,
        )
        for notice in {notice.message: notice for notice in notices}.values()
    )
    return sorted(messages, key=lambda message: message.kind)


def _waiting_loads(
    shop: Shop, instance: Instance, scale: Scale, indices: Mapping[str, int]
) -> list[Load]:
    """A load that was stopped waits too, if the plan in force was counting on it."""
    decimals = decimals_of(instance)
    places = {order.id: decimals[order.item] for order in instance.orders}
    loads = []
    for load in shop.loads.values():
        is_stopped = load.state is LoadState.STOPPED and load.id in indices
        if (run := load.planned) and (load.state is LoadState.WAITING or is_stopped):
            lots: Lots = {
                (lot.order, lot.step): whole(lot.quantity, places[lot.order])
                for lot in run.lots
                if lot.order in places and lot.step < shop.steps_of(lot.order)
            }
            start, end, index = scale.up(run.start), scale.up(run.end), indices.get(load.id)
            if lots := _suiting(shop, run.machine, lots):
                setup = scale.ticks(run.setup)
                loads.append(Load(run.machine, start, end, lots, index, setup, load.id))
    loads.sort(key=lambda load: load.start)
    _restore_setups(shop, instance, loads)
    return loads


def _suiting(shop: Shop, name: str, lots: Lots) -> Lots:
    """Those that are at the machine's stage, and share the first one's recipe."""
    machine = shop.machines.get(name)
    steps = {lot: shop.route_of(lot[0])[lot[1]] for lot in lots}
    steps = {lot: step for lot, step in steps.items() if not machine or step.stage == machine.stage}
    recipe = next((step.recipe for step in steps.values()), None)
    return {lot: lots[lot] for lot, step in steps.items() if step.recipe == recipe}


def _restore_setups(shop: Shop, instance: Instance, loads: list[Load]) -> None:
    """A plan that was edited, or read from a sheet, has stale setups or none."""
    tables = {}
    for stage in instance.stages:
        changeovers = {(c.from_recipe, c.to_recipe): c.duration for c in stage.changeovers}
        tables.update({machine.id: (changeovers, machine.setup) for machine in stage.machines})
    last = {
        name: shop.loads[machine.load].recipe if machine.load else machine.recipe
        for name, machine in shop.machines.items()
    }
    for load in (load for load in loads if load.machine in tables):
        (order, step), before = next(iter(load.lots)), last[load.machine]
        last[load.machine] = recipe = shop.route_of(order)[step].recipe
        changeovers, usual = tables[load.machine]
        load.setup = 0 if before is None else changeovers.get((before, recipe), usual)


def _setups_begun(
    shop: Shop, scale: Scale, waiting: list[Load], missed: Collection[Load]
) -> dict[Load, int]:
    """The next load of a machine that has come free gets credit for its setup so far."""
    begun, seen = {}, set()
    for load in waiting:
        machine = shop.machines.get(load.machine)
        if machine and not machine.load and load.machine not in seen and load not in missed:
            free = max([machine.free_since, *(span.end for span in machine.breakdowns)])
            since = max(load.start - load.setup, scale.up(free))
            if load.setup and since < scale.up(shop.now):
                begun[load] = since
        seen.add(load.machine)
    return begun


def _keep_chosen_margins(
    instance: Instance, targets: Mapping[str, state.Target], scale: Scale
) -> None:
    """The plan in force has chosen them. Without them, every order would seem to have changed."""
    for order in (order for order in instance.orders if order.id in targets):
        own = order.margin if order.HasField("margin") else instance.margin
        if (chosen := scale.ticks(targets[order.id].margin or 0)) > own:
            order.margin = chosen


def _is_reweighted(
    order: Order, instance: Instance, targets: Mapping[str, state.Target], scale: Scale
) -> bool:
    target = targets.get(order.id)
    if target is None or target.priority is None:
        return False
    priority = order.priority if order.HasField("priority") else 1
    margin = order.margin if order.HasField("margin") else instance.margin
    return (priority, margin) != (target.priority, scale.ticks(target.margin or 0))


def _summaries(shop: Shop, finished: list[str]) -> Iterable[state.Notice]:
    begun = (LoadState.RUNNING, LoadState.DONE)
    loads = (load for load in shop.loads.values() if load.state in begun and not load.is_reported)
    if assumed := [load for load in loads if load.end > shop.planned_at]:
        running = sum(load.state is LoadState.RUNNING for load in assumed)
        text = (
            "Loads that nobody reported on are taken to have run as planned: "
            f"{len(assumed) - running:,} done, {running:,} still running."
        )
        yield state.Notice(NoticeKind.ASSUMPTION, text, shop.now)
    if names := tuple(name for name in finished if shop.orders[name].target):
        text = f"Nothing is left to do, so taken as shipped: {name_orders(names)}."
        yield state.Notice(NoticeKind.ORDERS_LEFT, text, shop.now, orders=names)
