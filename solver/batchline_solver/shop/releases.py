"""Puts a plan in force, and pins its loads."""

from msgspec.structs import replace

from batchline_solver.shop.agenda import reindex
from batchline_solver.shop.events import LoadPinned, PlanReleased
from batchline_solver.shop.state import Load, LoadState, Run, Shop

_IN_THE_PAST = "Its time had passed when the plan was released."


def release(shop: Shop, event: PlanReleased) -> None:
    """A load that has begun, or is reported to, is not changed by a plan that did not know it."""
    now, broken = shop.now, set(event.broken_pins)
    for load in list(shop.loads.values()):
        if load.state is LoadState.WAITING and load.id not in event.loads and not load.is_reported:
            shop.loads[load.id] = replace(load, state=LoadState.WITHDRAWN, end=now, pin=None)
    new = set(event.loads if event.new is None else event.new)
    for name, run in event.loads.items():
        if name not in shop.loads and name not in new:
            continue
        old = shop.loads.get(name) or Load(name, "", 0, 0, (), created=now)
        if old.first_due >= now and old.first_due != run.start:
            old = replace(old, first_due=run.start)
        load = _as_planned(old, run, now)
        shop.loads[name] = replace(load, pin=None) if name in broken else load
    for name, order in list(shop.orders.items()):
        target = event.targets.get(name)
        if order.target != target or order.has_changed or order.is_ahead:
            shop.orders[name] = replace(order, target=target, has_changed=False, is_ahead=False)
    shop.planned_at, shop.planned_after = now, event.knew
    reindex(shop)


def pin(shop: Shop, event: LoadPinned) -> None:
    """A pin on a load that is gone or has begun holds nothing."""
    if load := shop.loads.get(event.load):
        shop.loads[event.load] = replace(load, pin=event.pin)


def _as_planned(load: Load, run: Run, now: int) -> Load:
    if load.state not in (LoadState.WAITING, LoadState.WITHDRAWN):
        return load
    if load.is_reported:
        return replace(load, planned=run, lots=run.lots)
    # Only a report that it had not started can be left, and it holds until its own time.
    account = load.account if load.account and load.account.as_of > now else None
    missed = _IN_THE_PAST if run.start < now else ""
    if account and run.start - run.setup < account.as_of:
        missed = load.missed or "It did not start."
    is_same = load.state is LoadState.WAITING and load.planned == run and load.lots == run.lots
    if is_same and (load.account, load.missed, load.start) == (account, missed, run.start):
        return load
    return replace(
        load,
        state=LoadState.WAITING,
        machine=run.machine,
        start=run.start,
        end=run.end,
        lots=run.lots,
        planned=run,
        account=account,
        missed=missed,
    )
