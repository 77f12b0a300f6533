"""Takes a report on a load. It only adds to the load's account, which time then plays out."""

from msgspec.structs import replace

from batchline_solver.shop import ending, starting
from batchline_solver.shop.agenda import put
from batchline_solver.shop.events import LoadReported
from batchline_solver.shop.notices import contradict, load_text, time_text
from batchline_solver.shop.state import Account, Load, LoadState, Shop, Span

_NOT_STARTED = "It did not start."


def take_report(shop: Shop, event: LoadReported) -> None:
    """Reports on one load must come in the order of their `as_of`."""
    news, load = replace(event.account, event=shop.event), shop.loads.get(event.load)
    if load is None and news.lots and news.machine:
        load = Load(event.load, news.machine, news.start, news.start, ())
    if load is None:
        contradict(shop, f"A report is about load {event.load}, of which nothing else is known.")
        return
    account = _merged(shop, load, news) if load.account else news
    if load.state in (LoadState.DONE, LoadState.STOPPED):
        _amend_ended(shop, load, account)
        return
    is_other_run = news.lots is not None or account.state is LoadState.WAITING
    if load.state is LoadState.RUNNING and is_other_run:
        load = ending.undo_start(shop, load, "")
    if account.state is LoadState.WAITING:
        _keep_waiting(shop, replace(load, account=account))
    elif load.state is LoadState.RUNNING:
        _amend_running(shop, load, account)
    else:
        machine, end = account.machine or load.machine, starting.end_of(account, account.start)
        waiting = replace(load, state=LoadState.WAITING, account=account)
        put(shop, replace(waiting, machine=machine, start=account.start, end=end))


def _merged(shop: Shop, load: Load, new: Account) -> Account:
    old = load.account
    assert old is not None
    if old.state is LoadState.WAITING or (
        old.state is LoadState.STOPPED and new.start >= old.as_of
    ):
        return new if new.is_start_known else replace(new, start=max(new.start, old.as_of))
    if new.state is LoadState.WAITING:
        _disagree(shop, load, old, "not to have started", "later")
        return new
    start = old if old.is_start_known and not new.is_start_known else new
    seen = max((t for t in (old.running_at, new.running_at) if t is not None), default=None)
    merged = replace(
        new,
        start=start.start,
        is_start_known=start.is_start_known,
        running_at=seen,
        machine=new.machine or old.machine,
        length=old.length if old.machine and not new.machine else new.length,
        pauses=_joined(old.pauses, new.pauses),
        lots=old.lots if new.lots is None else new.lots,
        known_from=old.known_from if new.lots is None else new.known_from,
    )
    if not old.has_ended:
        still_expected = new.end is None and not new.has_ended and (old.end or 0) > new.as_of
        return replace(merged, end=old.end) if still_expected else merged
    if new.has_ended:
        if new.state is not old.state:
            _disagree(shop, load, old, f"to be {new.state}", "later")
        return merged if new.end is not None else replace(merged, end=old.end, as_of=old.as_of)
    if new.as_of > old.as_of:
        _disagree(shop, load, old, "to be running", "earlier")
        return replace(old, event=new.event)
    return replace(merged, state=old.state, end=old.end)


def _joined(old: tuple[Span, ...], new: tuple[Span, ...]) -> tuple[Span, ...]:
    """The later report knows the hours as they are now."""
    return (*(span for span in old if not new or span.end < new[0].start), *new)


def _disagree(shop: Shop, load: Load, old: Account, later: str, believed: str) -> None:
    text = (
        f"{load_text(shop, load)} was reported as {old.state} at {time_text(shop, old.as_of)}, and "
        f"is later said {later}. The {believed} report is believed; retract the wrong one."
    )
    contradict(shop, text, load)


def _keep_waiting(shop: Shop, load: Load) -> None:
    assert load.account is not None
    as_of = load.account.as_of
    if run := load.planned:
        load = replace(load, machine=run.machine, start=run.start, end=run.end)
    if run is None or load.state is LoadState.WITHDRAWN:
        put(shop, replace(load, state=LoadState.WITHDRAWN, end=shop.now))
    else:
        is_due = run.start - run.setup < as_of
        put(shop, replace(load, missed=_NOT_STARTED if is_due else load.missed))


def _amend_running(shop: Shop, load: Load, account: Account) -> None:
    start = account.start if account.is_start_known else load.start
    if account.machine not in ("", load.machine):
        if machine := shop.machines.get(load.machine):
            shop.machines[load.machine] = replace(machine, load="")
        load = replace(load, machine=account.machine, start=start)
        starting.clear_machine(shop, load)
        if machine := shop.machines.get(load.machine):
            shop.machines[load.machine] = replace(machine, load=load.id)
    load = replace(load, account=account, start=start, end=starting.end_of(account, start))
    starting.point_out_doubts(shop, put(shop, load))


def _amend_ended(shop: Shop, load: Load, account: Account) -> None:
    """Its parts have gone on since, so only its times can still be put right."""
    if account.state is not load.state:
        text = (
            f"{load_text(shop, load)} had been taken as {load.state}, and is now reported as "
            f"{account.state}. That comes too late to count: state the order's progress."
        )
        contradict(shop, text, load)
        return
    start = account.start if account.is_start_known else load.start
    put(shop, replace(load, account=account, start=start, end=starting.end_of(account, start)))
