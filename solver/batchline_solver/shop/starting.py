"""Starts a load: as reported if it is, and else as planned if it could have."""

from dataclasses import dataclass
from decimal import Decimal

from msgspec.structs import replace

from batchline_solver.shop import ending
from batchline_solver.shop.agenda import downtime_under, put
from batchline_solver.shop.expected_lots import amount_in, strike
from batchline_solver.shop.hindrances import coming, hindrance_to
from batchline_solver.shop.notices import (
    assume,
    contradict,
    length_text,
    load_text,
    parts_text,
    tell,
    time_text,
)
from batchline_solver.shop.state import (
    Account,
    Load,
    LoadState,
    Lot,
    Moment,
    NoticeKind,
    Parts,
    Shop,
)
from batchline_solver.shop.stock import Stock, heads_for, mark_changed, stock_of, total, waits_for


@dataclass(frozen=True)
class GuessParams:
    """How gaps in the reports are filled. Both are shares of a load's usual time."""

    overdue_share: float = 0.1  # what a load that is overdue, with no known end, still needs
    least_run: float = 0.75  # a load that had its machine for less cannot have done its step


GUESS = GuessParams()
_NOTHING_LEFT = "Nothing was left for it to do."


def start_as_planned(shop: Shop, load: Load) -> None:
    """The load is assumed to start, unless something that is known rules that out."""
    lots = tuple(lot for lot in load.lots if shop.is_open(lot.order))
    down = next(downtime_under(shop, load), None)
    if not any(coming(shop, lot) for lot in lots):
        put(shop, replace(load, state=LoadState.WITHDRAWN, end=shop.now, missed=_NOTHING_LEFT))
    elif hindrance := hindrance_to(shop, load, lots):
        put(shop, replace(load, missed=f"It could not start as planned: {hindrance}."))
        assume(shop, f"{load_text(shop, load)} is taken not to have started: {hindrance}.", load)
    elif down and down.start <= load.start:
        when = time_text(shop, down.start)
        put(shop, replace(load, missed=f"{load.machine} was down from {when}."))
        text = (
            f"Machine {load.machine} is down from {when}, so {load_text(shop, load)} is taken not "
            "to have started. If it did, report it as done or running."
        )
        tell(shop, NoticeKind.LOAD_LOST, text, load)
    else:
        load = _occupy(shop, load, lots)
        held = []
        for lot in lots:
            with stock_of(shop, lot.order) as stock:
                taken = stock.take(lot.quantity, waits_for(lot.step))
                stock.add(replace(parts, load=load.id, is_assumed=True) for parts in taken)
            held += [replace(lot, quantity=total(taken))] if taken else []
        put(shop, replace(load, lots=tuple(held)))


def start_as_reported(shop: Shop, load: Load) -> None:
    """The load did start, so whatever stands in its way must give."""
    account = load.account
    assert account is not None
    stated = load.lots if account.lots is None else account.lots
    lots = tuple(lot for lot in stated if _suits(shop, load, lot))
    if not account.is_start_known and (start := _possible_start(shop, load, lots)) > load.start:
        put(shop, replace(load, start=start, end=end_of(account, start)))
        return
    expected = load.lots if load.planned else ()
    clear_machine(shop, replace(load, lots=lots))
    if account.fills_up and account.lots is None and load.planned:
        lots = _filled_up(shop, lots, load.planned.lots)
    load = _occupy(shop, load, lots)
    for lot in lots:
        if lot.order in shop.orders:
            _take_for_fact(shop, load, lot, amount_in(expected, lot.order, lot.step))
    point_out_doubts(shop, load)


def end_of(account: Account, start: Moment) -> Moment:
    """When a reported load that started then ends: as reported, or else after its usual time."""
    if account.end is not None:
        return max(start, account.end)
    usual = account.usual_end(start)
    if account.has_ended:
        return max(start, min(usual, account.as_of), account.running_at or start)
    seen = account.running_at
    return usual if seen is None or seen < usual else overdue_end(account.length, seen)


def overdue_end(length: int, seen: Moment) -> Moment:
    """When a load is expected to end that was still running after its usual time."""
    return seen + max(1, round(GUESS.overdue_share * length))


def clear_machine(shop: Shop, load: Load) -> None:
    """Another load that has the machine has ended, or else it never started."""
    machine = shop.machines.get(load.machine)
    if not machine or machine.load in ("", load.id):
        return
    rival, because = shop.loads[machine.load], f"{load_text(shop, load)} had its machine"
    if rival.is_reported or load.start - rival.start >= GUESS.least_run * (rival.end - rival.start):
        ending.cut_short(shop, rival, load.start, because)
    else:
        ending.undo_start(shop, rival, f"It could not start as planned: {because}.")
        assume(shop, f"{load_text(shop, rival)} is taken not to have started: {because}.", rival)


def point_out_doubts(shop: Shop, load: Load) -> None:
    """Tells of what was guessed about a reported load, or is odd in it."""
    account, ran = load.account, load.end - load.start
    assert account is not None
    if account.state is LoadState.DONE and ran < GUESS.least_run * account.length:
        text = (
            f"{load_text(shop, load)} is done after {length_text(shop, ran)}, and its step takes "
            f"{length_text(shop, account.length)}. It counts as done; check the parts."
        )
        contradict(shop, text, load)
    if account.end is None and not account.has_ended and load.end > account.usual_end(load.start):
        until = time_text(shop, load.end)
        text = f"{load_text(shop, load)} has no known end. It is taken to end at {until}."
        assume(shop, text, load)
    point_out_downtime(shop, load)


def point_out_downtime(shop: Shop, load: Load) -> None:
    """Tells if a report has the load running while its machine is down."""
    if (account := load.account) is None:
        return
    seen = load.end - 1 if account.has_ended else account.running_at
    down = next(downtime_under(shop, load), None)
    if down and account.state is not LoadState.STOPPED and seen is not None and down.start <= seen:
        contradict(shop, downtime_doubt(shop, load, down.start), load)


def downtime_doubt(shop: Shop, load: Load, down_from: Moment) -> str:
    """The sentence for a load that is believed to run on a machine that is down."""
    return (
        f"Machine {load.machine} is down from {time_text(shop, down_from)}, but "
        f"{load_text(shop, load)} runs until {time_text(shop, load.end)}. The load is believed; if "
        "not, report it as stopped."
    )


def _occupy(shop: Shop, load: Load, lots: tuple[Lot, ...]) -> Load:
    steps = ((shop.route_of(lot.order), lot.step) for lot in lots)
    recipe = next((route[step].recipe for route, step in steps if step < len(route)), "")
    if machine := shop.machines.get(load.machine):
        shop.machines[load.machine] = replace(machine, load=load.id)
    return put(shop, replace(load, state=LoadState.RUNNING, lots=lots, recipe=recipe, missed=""))


def _suits(shop: Shop, load: Load, lot: Lot) -> bool:
    if lot.step < shop.steps_of(lot.order):
        return True
    text = (
        f"{load_text(shop, load)} holds step {lot.step + 1} of order {lot.order}, which has none."
    )
    contradict(shop, f"{text} That step is not counted.", load)
    return False


def _filled_up(shop: Shop, lots: tuple[Lot, ...], planned: tuple[Lot, ...]) -> tuple[Lot, ...]:
    """Other parts of the order take the places that scrap has left."""
    amounts = {(lot.order, lot.step): lot.quantity for lot in lots}
    for lot in (lot for lot in planned if lot.order in shop.orders):
        there = total(filter(waits_for(lot.step), shop.orders[lot.order].parts))
        if (most := min(lot.quantity, there)) > amounts.get((lot.order, lot.step), 0):
            amounts[lot.order, lot.step] = most
    return tuple(Lot(*place, quantity) for place, quantity in amounts.items())


def _possible_start(shop: Shop, load: Load, lots: tuple[Lot, ...]) -> Moment:
    """It waited for its machine and its parts, unless it would then have had no time to run."""
    account, machine = load.account, shop.machines.get(load.machine)
    assert account is not None
    holders = [machine.load] if machine and machine.load else []
    for lot in (lot for lot in lots if lot.order in shop.orders):
        stock = Stock(shop.orders[lot.order].parts)
        taken = stock.take(lot.quantity, heads_for(lot.step))
        holders += [parts.load for parts in taken if parts.load]
    latest = account.as_of if account.end is None else min(account.as_of, account.end)
    in_time = latest
    if account.state is LoadState.DONE and account.end is not None:
        in_time -= round(GUESS.least_run * account.length)
    others = (shop.loads[name] for name in holders)
    ends = [other.end for other in others if other.is_reported or other.end <= in_time]
    if not account.has_ended:
        ends += [shop.loads[name].end for name in holders]
    return min(max([load.start, machine.free_since if machine else load.start, *ends]), latest)


def _take_for_fact(shop: Shop, load: Load, lot: Lot, expected: Decimal) -> None:
    """A reported load had its parts, so they must have been through the steps before it."""
    name, step = lot.order, lot.step
    stock = Stock(shop.orders[name].parts)
    coming = stock.take(lot.quantity, heads_for(step))
    for holder in dict.fromkeys(parts.load for parts in coming if parts.load):
        because = f"its parts were in {load_text(shop, load)}"
        ending.cut_short(shop, shop.loads[holder], load.start, because)
    with stock_of(shop, name) as stock:
        taken = stock.take(lot.quantity, waits_for(step))
        # A load that was never planned more likely stood in for one that was only assumed.
        overruled = [] if load.planned else _only_assumed(shop, stock, lot, total(taken))
        lacking = lot.quantity - total(taken) - total(overruled)
        skipping = stock.take(lacking, lambda parts: parts.next_step <= step)
        overruled += _only_assumed(shop, stock, lot, total([*taken, *overruled, *skipping]))
        _mention_long_wait(shop, load, lot, taken)
        stock.add(
            replace(
                parts,
                done=step,
                since=min(parts.since, load.start) if parts.done == step else load.start,
                load=load.id,
                is_riding=False,
                reported=step,
                is_assumed=False,
            )
            for parts in (*taken, *overruled, *skipping)
        )
    ending.settle_emptied(shop, (parts.load for parts in skipping))
    why = f"Its parts were in {load_text(shop, load)}."
    ending.settle_emptied(shop, (parts.load for parts in overruled), why)
    surplus = total([*taken, *skipping]) - expected
    strike(shop, name, step, surplus)
    for parts in skipping:
        for skipped in range(parts.next_step, step):
            strike(shop, name, skipped, parts.quantity)
    if surplus or overruled or skipping:
        mark_changed(shop, name, is_ahead=bool(skipping) or surplus > 0)
    _mention_doubtful_parts(shop, load, lot, total(skipping), total([*taken, *overruled]))


def _only_assumed(shop: Shop, stock: Stock, lot: Lot, found: Decimal) -> list[Parts]:
    """Takes what the lot still lacks from the parts that nobody has seen enter its step."""

    def is_assumed_past(parts: Parts) -> bool:
        holder = shop.loads.get(parts.load or parts.last_load)
        is_seen = (holder and holder.is_reported) or lot.step in parts.booked_steps
        return parts.is_assumed and parts.reported <= lot.step < parts.next_step and not is_seen

    return stock.take(lot.quantity - found, is_assumed_past, lambda p: (p.next_step, -p.since))


def _mention_doubtful_parts(
    shop: Shop, load: Load, lot: Lot, skipping: Decimal, found: Decimal
) -> None:
    name, step = lot.order, lot.step
    if skipping:
        text = (
            f"{load_text(shop, load)} holds {parts_text(shop, name, skipping)} of order {name} "
            f"with no record of step {step}. They are taken to have done the steps before it."
        )
        contradict(shop, text, load)
    if (missing := lot.quantity - found - skipping) and shop.is_open(name):
        text = (
            f"{load_text(shop, load)} holds {parts_text(shop, name, missing)} more than order "
            f"{name} had left for step {step + 1}. They are not counted."
        )
        contradict(shop, text, load)


def _mention_long_wait(shop: Shop, load: Load, lot: Lot, taken: list[Parts]) -> None:
    route = shop.route_of(lot.order)
    most, release = (
        route[lot.step].max_wait if route else None,
        shop.orders[lot.order].terms.release,
    )
    since = (parts.since if lot.step else release for parts in taken)
    wait = load.start - min((time for time in since if time is not None), default=load.start)
    if most is not None and wait > most:
        text = (
            f"Parts of order {lot.order} waited {length_text(shop, wait)} for "
            f"{load_text(shop, load)}, and the limit is {length_text(shop, most)}. Check their "
            "quality."
        )
        tell(shop, NoticeKind.WAITED_TOO_LONG, text, load)
