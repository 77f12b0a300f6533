"""The ways in which a running load lets go of its machine and its parts."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from batchline_solver.shop.agenda import put
from batchline_solver.shop.notices import assume, contradict, load_text, time_text
from batchline_solver.shop.state import LONG_AGO, Load, LoadState, Moment, Parts, Shop
from batchline_solver.shop.stock import stock_of


def finish(shop: Shop, load: Load, end: Moment) -> None:
    """It has ended well, and its parts have done their step."""
    is_known = load.account is not None and load.account.state is LoadState.DONE

    def out(parts: Parts) -> Parts:
        reported = parts.done + 1 if is_known else parts.reported
        return replace(
            parts,
            done=parts.done + 1,
            since=end,
            last_load=load.id,
            reported=reported,
            is_assumed=not is_known and parts.done not in parts.booked_steps,
            is_remake=False,
        )

    _unload(shop, load, out)
    _free_machine(shop, load, end, is_done=True)
    put(shop, replace(load, state=LoadState.DONE, end=end))


def stop(shop: Shop, load: Load, end: Moment, why: str) -> None:
    """It was broken off, and its parts wait for the step again."""
    _unload(shop, load, lambda parts: replace(parts, last_load=load.id))
    _free_machine(shop, load, end)
    put(shop, replace(load, state=LoadState.STOPPED, end=end, missed=why))


def undo_start(shop: Shop, load: Load, why: str) -> Load:
    """It has not started after all."""
    _unload(shop, load, lambda parts: parts)
    if (machine := shop.machines.get(load.machine)) and machine.load == load.id:
        shop.machines[load.machine] = replace(machine, load="")
    for order in load.orders:
        shop.loads_of = shop.loads_of | {order: (*shop.loads_of.get(order, ()), load.id)}
    return put(shop, replace(load, state=LoadState.WAITING, missed=why))


def cut_short(shop: Shop, load: Load, end: Moment, because: str) -> None:
    """Something that is known to have happened needs the load to have ended by then."""
    end, account = max(end, load.start), load.account
    if account and account.state is LoadState.STOPPED:
        stop(shop, load, end, "It was stopped, and must run again.")
    else:
        finish(shop, load, end)
    is_stated = account and (account.end is not None or (account.running_at or end) > end)
    until = f"was to run until {time_text(shop, load.end)}" if end < load.end else "was running"
    text = (
        f"{load_text(shop, load)} {until}, but {because}. It is taken to have ended at "
        f"{time_text(shop, end)}."
    )
    (contradict if is_stated else assume)(shop, text, load)


def settle_emptied(shop: Shop, names: Iterable[str], why_not_started: str = "") -> None:
    """Parts are known to be out of these loads. One that is now empty has ended, or never ran."""
    for load in (shop.loads[name] for name in dict.fromkeys(names) if name):
        if load.state is not LoadState.RUNNING or is_seen_running(shop, load):
            continue
        orders = (shop.orders[order] for order in load.orders if order in shop.orders)
        if any(parts.load == load.id for order in orders for parts in order.parts):
            continue
        if not why_not_started:
            finish(shop, load, max(shop.now, load.start))
        elif not load.is_reported:
            undo_start(shop, load, why_not_started)


def is_seen_running(shop: Shop, load: Load) -> bool:
    """Whether a report has the load in its machine now or later."""
    account = load.account
    if account is None:
        return False
    seen = account.end if account.has_ended else account.running_at
    return seen is not None and seen >= shop.now and seen > load.start


def _unload(shop: Shop, load: Load, out: Callable[[Parts], Parts]) -> None:
    for order in (order for order in load.orders if order in shop.orders):
        with stock_of(shop, order) as stock:
            for parts in stock.take(None, lambda parts: parts.load == load.id):
                free = replace(parts, load="", is_riding=False)
                stock.add([replace(free, since=shop.now) if parts.is_riding else out(free)])


def _free_machine(shop: Shop, load: Load, end: Moment, *, is_done: bool = False) -> None:
    if (machine := shop.machines.get(load.machine)) and machine.load == load.id:
        may_hold_parts = is_done and machine.storage is not None
        shop.machines[load.machine] = replace(
            machine,
            load="",
            recipe=load.recipe,
            free_since=end,
            last_load=load.id if may_hold_parts else "",
            last_start=load.start if may_hold_parts else LONG_AGO,
        )
