"""Lets time pass: loads start and end as reported, or else as planned."""

from heapq import heappop

from batchline_solver.shop import ending, starting
from batchline_solver.shop.agenda import END, REPORTED_START, fatal_downtime, next_move
from batchline_solver.shop.notices import load_text, tell, time_text
from batchline_solver.shop.state import Load, LoadState, Moment, NoticeKind, Shop


def advance(shop: Shop, until: Moment, *, with_reported_starts: bool = True) -> None:
    """A load that is only planned to start at `until` has not started yet."""
    until = max(until, shop.now)
    last = until, REPORTED_START if with_reported_starts else END
    while shop.agenda and shop.agenda[0][:2] <= last:
        moment, phase, name = move = heappop(shop.agenda)
        load = shop.loads.get(name)
        if load is None or next_move(shop, load) != move:
            continue
        shop.now = max(shop.now, moment)
        if phase == END:
            _end(shop, load, moment)
        elif phase == REPORTED_START:
            starting.start_as_reported(shop, load)
        else:
            starting.start_as_planned(shop, load)
    shop.now = until


def _end(shop: Shop, load: Load, end: Moment) -> None:
    if down := fatal_downtime(shop, load):
        when = time_text(shop, down.start)
        ending.stop(shop, load, end, f"It was lost when {load.machine} went down at {when}.")
        text = (
            f"Machine {load.machine} is down from {when}, under {load_text(shop, load)}. The load "
            "is taken as lost, and runs again. If it finished or goes on, report it as done or "
            "running."
        )
        tell(shop, NoticeKind.LOAD_LOST, text, load)
    elif load.account and load.account.state is LoadState.STOPPED:
        ending.stop(shop, load, end, "It was stopped, and must run again.")
    else:
        ending.finish(shop, load, end)
