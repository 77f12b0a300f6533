"""Fills the gaps in a report on a load's run: which load it means, and when that started."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from batchline.v1 import plant_pb2 as pb
from batchline_solver.messages.working_time import WorkingTime
from batchline_solver.shop.starting import GUESS, end_of
from batchline_solver.shop.state import Account, Load, LoadState, Lot, Moment

_STATES = {
    pb.REPORT_KIND_STARTED: LoadState.RUNNING,
    pb.REPORT_KIND_RUNNING: LoadState.RUNNING,
    pb.REPORT_KIND_DONE: LoadState.DONE,
    pb.REPORT_KIND_STOPPED: LoadState.STOPPED,
    pb.REPORT_KIND_NOT_STARTED: LoadState.WAITING,
}


class Times(NamedTuple):
    """Those of one report."""

    time: Moment
    is_time_given: bool
    start: Moment | None
    expected_end: Moment | None


def account_of(
    kind: "pb.ReportKind.ValueType", times: Times, load: Load, length: int, hours: WorkingTime
) -> Account:
    """What the report alone says. The fold merges it with the others."""
    state, time = _STATES[kind], times.time
    start = time if kind == pb.REPORT_KIND_STARTED else times.start
    end = times.expected_end
    if state is LoadState.STOPPED or (state is LoadState.DONE and times.is_time_given):
        end = time
    planned = load.planned.start if load.planned else load.start
    guess = time if state is LoadState.WAITING else min(planned, time)
    if state is LoadState.DONE and planned >= time:
        guess = hours.start(time, length)
    elif state is LoadState.DONE and end is not None:
        guess = max(planned, hours.start(end, length))  # a late end more often means a late start
    first = guess if start is None else start
    return Account(
        state,
        as_of=time,
        start=first,
        length=length,
        is_start_known=start is not None,
        end=end,
        running_at=time if state is LoadState.RUNNING else None,
        pauses=hours.pauses(first, time, length),
    )


def noted(load: Load, account: Account) -> Load:
    """Roughly as the fold will leave it, for the later reports of the same request."""
    start = load.start if load.is_reported and not account.is_start_known else account.start
    lots, machine = account.lots or load.lots, account.machine or load.machine
    known = replace(load, account=account, state=account.state, lots=lots, machine=machine)
    return replace(known, start=start, end=end_of(account, start))


def contents(load: Load) -> tuple[Lot, ...]:
    """What the load holds or expects, or else what it was to hold."""
    return load.lots or (load.planned.lots if load.planned else ())


def likeliest(
    loads: Sequence[Load], kind: "pb.ReportKind.ValueType", machine: str, time: Moment
) -> Load | None:
    """Of the loads that hold an order's step, the one that a report by order and step means."""
    if kind == pb.REPORT_KIND_STARTED:
        again = (load for load in loads if _has_just_started(load, time))
        if same := next((load for load in again if machine in ("", load.machine)), None):
            return same
        free = [load for load in loads if not load.is_reported or _starts_unknown(load, time)]
    else:
        free = [load for load in loads if load.start <= time and not _had_ended(load, time)]
    current = [load for load in free if load.state is not LoadState.WITHDRAWN]

    def rank(load: Load) -> tuple[bool, bool, Moment]:
        """An order's loads run in turn, so it is the first that was not over by then."""
        is_over = load.state is not LoadState.WAITING and load.end < time
        return is_over, machine not in ("", load.machine), -load.start if is_over else load.start

    return min(current, key=rank, default=None)


def same_unplanned(
    loads: Iterable[Load],
    machine: str,
    lots: tuple[Lot, ...],
    kind: "pb.ReportKind.ValueType",
    time: Moment,
) -> Load | None:
    """The load that an earlier report with the same machine and lots has told of."""
    for load in loads:
        account = load.account
        if (
            load.planned
            or not account
            or load.machine != machine
            or {*(account.lots or ())} != {*lots}
        ):
            continue
        if kind == pb.REPORT_KIND_STARTED:
            if _has_just_started(load, time) or _starts_unknown(load, time):
                return load
        elif load.start <= time and not _had_ended(load, time):
            return load
    return None


def _has_just_started(load: Load, time: Moment) -> bool:
    """Each order of a load may have its start reported apart, and any report may come twice."""
    account = load.account
    if account is None or not (load.is_reported and account.is_start_known):
        return False
    return abs(time - account.start) <= (1 - GUESS.least_run) * account.length


def _starts_unknown(load: Load, time: Moment) -> bool:
    """Whether its end has been reported, and this could be the start that goes with it."""
    account = load.account
    if account is None or account.is_start_known:
        return False
    return account.as_of - 2 * account.length <= time <= account.as_of


def _had_ended(load: Load, time: Moment) -> bool:
    account = load.account
    return account is not None and account.has_ended and account.as_of < time
