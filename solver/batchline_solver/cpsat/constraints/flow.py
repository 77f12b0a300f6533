"""Parts on their way through the route."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from batchline_solver.calendar import FIRST_TICK, LAST_TICK, Window
from batchline_solver.cpsat.sat import Expr, Literal, Model
from batchline_solver.cpsat.variables import Stay, Variables, Visit, possible_lengths
from batchline_solver.problem import Step


def parcels_enter_in_order(variables: Variables) -> None:
    """An order's parts are alike, so at each step we may number them as they enter."""
    model = variables.model
    for visits in variables.each_step():
        for ahead, visit in pairwise(visits):
            model.require(ahead.start <= visit.start)
        # Ties decide which parts pass between two fixed batches. The checker breaks them by end
        # and then free before fixed on entering, and by machine on leaving.
        if _partly_fixed(model, visits):
            _break_ties(model, [v.start for v in visits], [2 * v.end + v.fixed for v in visits])


def waits_are_first_in_first_out(variables: Variables) -> None:
    model = variables.model
    for order, steps in variables.visits.items():
        route = variables.problem.orders[order].item.route
        for step, (before, entering) in zip(route[1:], pairwise(steps), strict=True):
            for left, entered in zip(_leaving(model, before), entering, strict=True):
                _limit_wait(model, step, left, entered)


def carried_orders_keep_their_waits(variables: Variables) -> None:
    """Each part keeps its batches. If any pairing gives legal waits, first in, first out does."""
    for order, steps in variables.carried.items():
        route = variables.problem.orders[order].item.route
        batches = variables.scope.carried[order]
        for index, (before, entering) in enumerate(pairwise(steps)):
            ends = [b.end for b in batches for lot in b.lots if lot[:2] == (order, index)]
            leaving = [before[i] for i in sorted(range(len(ends)), key=ends.__getitem__)]
            for left, entered in _handovers(leaving, entering):
                _limit_wait(variables.model, route[index + 1], left, entered)


def orders_keep_their_dates(variables: Variables) -> None:
    model = variables.model
    for index, steps in variables.stays().items():
        order = variables.problem.orders[index]
        for stay in steps[0]:
            model.require(stay.start >= order.release, ~stay.fixed)
        if not order.allow_late:
            for stay in steps[-1]:
                model.require(stay.end <= order.due, ~stay.fixed)


def _partly_fixed(model: Model, visits: list[Visit]) -> bool:
    return visits[0].fixed is not model.false


def _leaving(model: Model, visits: list[Visit]) -> Sequence[Stay]:
    """The parcels in the order in which they leave the step."""
    machines = {run.machine for visit in visits for run, _ in visit.places()}
    may_overtake = len(possible_lengths(visits)) > 1 or _partly_fixed(model, visits)
    if len(visits) == 1 or len(machines) <= 1 or not may_overtake:
        return visits
    # Only parcels of one size can trade places. Others are in a restricted model anyway.
    if len({visit.quantity for visit in visits}) == 1:
        picks = _permutation(model, len(visits))
    else:
        picks = [{rank: model.true} for rank in range(len(visits))]
    ends = _picked(model, picks, [visit.end for visit in visits])
    shortest = min(possible_lengths(visits))
    for visit, end in zip(visits, ends, strict=True):
        model.require(end >= visit.start + shortest)  # the j-th end follows the j-th start
    for ahead, end in pairwise(ends):
        model.require(ahead <= end)
    fixed = [model.false] * len(visits)
    if _partly_fixed(model, visits):
        fixed = [model.boolean() for _ in visits]
        for flag, copy in zip(fixed, _picked(model, picks, [v.fixed for v in visits]), strict=True):
            model.require(flag == copy)
        _break_ties(model, ends, _picked(model, picks, _machine_numbers(model, visits)))
    leaving = zip(visits, ends, fixed, strict=True)
    return [Stay(visit.quantity, visit.start, end, flag) for visit, end, flag in leaving]


def _permutation(model: Model, size: int) -> list[dict[int, Literal]]:
    """For each place, a literal for each rank that may take it."""
    picks: list[dict[int, Literal]] = [
        {rank: model.boolean() for rank in range(size)} for _ in range(size)
    ]
    for index, row in enumerate(picks):
        model.one_of(row.values())
        model.one_of(other[index] for other in picks)
    return picks


def _picked(model: Model, picks: list[dict[int, Literal]], values: list[Expr]) -> list[Expr]:
    copies: list[Expr] = []
    for row in picks:
        copies.append(model.integer(FIRST_TICK, LAST_TICK))
        for rank, picked in row.items():
            model.require(copies[-1] == values[rank], picked)
    return copies


def _machine_numbers(model: Model, visits: list[Visit]) -> list[Expr]:
    numbers: list[Expr] = []
    for visit in visits:
        number = model.integer(0, LAST_TICK)
        for run, chosen in visit.places():
            model.require(number == run.machine, chosen)
        if visit.follows is not None:
            model.require(number == numbers[-1], visit.follows)
        numbers.append(number)
    return numbers


def _break_ties(model: Model, times: list[Expr], keys: list[Expr]) -> None:
    """Where the ascending times are equal, the keys ascend."""
    for index in range(1, len(times)):
        tied = model.boolean()
        model.require(times[index - 1] < times[index], ~tied)
        model.require(keys[index - 1] <= keys[index], tied)


def _handovers(leaving: list[Stay], entering: list[Stay]) -> Iterator[tuple[Stay, Stay]]:
    """The pairs of stays that some part passes between."""
    arrivals = iter(leaving)
    waiting = 0
    for entered in entering:
        wanted = entered.quantity
        while wanted:
            if not waiting:
                left = next(arrivals)
                waiting = left.quantity
            moved = min(waiting, wanted)
            waiting, wanted = waiting - moved, wanted - moved
            yield left, entered


def _limit_wait(model: Model, step: Step, left: Stay, entered: Stay) -> None:
    wait = entered.start - left.end
    limits = [Window(step.min_wait, 2**32 if step.max_wait is None else step.max_wait)]
    if left.fixed is model.false or entered.fixed is model.false:
        model.within(wait, limits)
    else:  # between two fixed batches, only the order of the steps counts
        model.require(wait >= 0)
        model.within(wait, limits, ~left.fixed)
        model.within(wait, limits, ~entered.fixed)
