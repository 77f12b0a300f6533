"""Parts on their way through the route."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from batchline_solver.methods.cpsat.candidates import (
    Operation,
    PutOut,
    Stay,
    paired,
    possible_lengths,
)
from batchline_solver.methods.cpsat.sat import Expr, Literal, Model
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import LAST_TICK, Step, Window
from batchline_solver.model.pairing import PartQueue, first_in_first_out

_Picks = list[dict[int, Literal]]  # for each place, a literal for each rank that may take it


def sublots_enter_in_order(variables: Variables) -> None:
    """A group's parts are alike, so at each step we may number them as they enter."""
    model = variables.model
    for operations in variables.each_step():
        for ahead, operation in pairwise(operations):
            model.require(ahead.start <= operation.start)
        # Ties decide which parts pass between two fixed batches. The checker breaks them by end
        # and then free before fixed on entering, and by machine on leaving.
        if _partly_fixed(model, operations):
            keys = [2 * operation.end + operation.fixed for operation in operations]
            _break_ties(model, [operation.start for operation in operations], keys)


def parts_in_progress_enter_first(variables: Variables) -> None:
    """The oldest first, and their wait counts from when they were ready."""
    for order, steps in variables.operations.items():
        progress = variables.problem.orders[order].progress
        for step, operations in enumerate(steps):
            waiting = [entry for entry in progress if entry.step == step]
            through = list(accumulate(entry.quantity for entry in waiting))
            ahead = 0
            for operation in operations:
                if (entry := bisect_right(through, ahead)) == len(waiting):
                    break
                wait = operation.start - waiting[entry].since
                variables.model.within(wait, _allowed_waits(operation.rules), ~operation.fixed)
                ahead += operation.quantity


def waits_are_first_in_first_out(variables: Variables) -> None:
    for steps in variables.operations.values():
        for before, entering in pairwise(steps):
            if before:
                for _, left, entered in paired(leaving(variables, before), entering):
                    _limit_wait(variables.model, entered.rules, left, entered)


def carried_orders_keep_their_waits(variables: Variables) -> None:
    """Each part keeps its batches. If any pairing gives legal waits, first in, first out does."""
    for order in variables.carried:
        route = variables.problem.orders[order].item.route
        for step in range(1, len(route)):
            for _, left, entered in variables.carried_pairs(order, step - 1, step, by_start=False):
                _limit_wait(variables.model, route[step], left, entered)


def orders_keep_their_dates(variables: Variables) -> None:
    model = variables.model
    for index, first_step, last_step in route_ends(variables):
        order = variables.problem.orders[index]
        for stay in first_step:
            model.require(stay.start >= order.release, ~stay.fixed)
            if order.start_by is not None:
                model.require(stay.start <= order.start_by, ~stay.fixed)
        if not order.allow_late:
            for stay in last_step:
                model.require(stay.end <= order.due, ~stay.fixed)


def groups_keep_their_deadlines(variables: Variables) -> None:
    """The j-th part to finish meets the j-th. Without overtaking, its span sees to that."""
    deadlines = {
        index: span.end
        for group in variables.scope.free
        if len(group.orders) > 1 and len(group.sublots) - 1 in group.overtaking
        for index, span in zip(group.orders, group.spans, strict=True)
    }
    for index, _, last_step in route_ends(variables):
        if index in deadlines:
            variables.model.require(last_step[-1].end <= deadlines[index])


class RouteEnds(NamedTuple):
    """The stays of one order at its first step and at its last."""

    order: int
    first_step: Sequence[Stay]
    last_step: Sequence[Stay]


def route_ends(variables: Variables) -> Iterator[RouteEnds]:
    """For each order in the model. A group's orders take its starts and its ends in turn."""
    for group in variables.scope.free:
        steps = variables.operations[group.key]
        if len(group.orders) == 1:
            yield RouteEnds(group.key, steps[0], steps[-1])
            continue
        firsts = _dealt(variables, group.orders, steps[0])
        lasts = _dealt(variables, group.orders, leaving(variables, steps[-1]))
        yield from (RouteEnds(index, firsts[index], lasts[index]) for index in group.orders)
    for index, stays in variables.carried.items():
        yield RouteEnds(index, stays[0], stays[-1])


def _dealt(
    variables: Variables, orders: Sequence[int], stays: Sequence[Stay]
) -> dict[int, list[Stay]]:
    queues: list[PartQueue[Any]] = [
        deque((index, variables.problem.orders[index].quantity) for index in orders),
        deque((stay, stay.quantity) for stay in stays),
    ]
    dealt: dict[int, list[Stay]] = {index: [] for index in orders}
    for parts, (index, stay) in first_in_first_out(queues):
        dealt[index].append(Stay(parts, stay.start, stay.end, stay.fixed))
    return dealt


def _partly_fixed(model: Model, operations: list[Operation]) -> bool:
    return operations[0].fixed is not model.false


def leaving(variables: Variables, operations: list[Operation]) -> Sequence[Stay]:
    """A step's sublots in the order in which they leave it."""
    if operations[0] not in variables.leaving:
        variables.leaving[operations[0]] = _sorted_by_end(variables.model, operations)
    return variables.leaving[operations[0]]


def _sorted_by_end(model: Model, operations: list[Operation]) -> Sequence[Stay]:
    machines = {run.machine for operation in operations for run, _ in operation.places()}
    may_overtake = len(possible_lengths(operations)) > 1 or _partly_fixed(model, operations)
    put_outs = [operation.put_out for operation in operations if operation.put_out]
    if len(operations) == 1 or len(machines) <= 1 or not (may_overtake or put_outs):
        return operations
    # Only sublots of one size can trade places. Others are in a restricted model anyway.
    if may_overtake and len({operation.quantity for operation in operations}) == 1:
        picks = _permutation(model, len(operations))
    else:
        picks = [{rank: model.true} for rank in range(len(operations))]
    ends = _picked(model, picks, [operation.end for operation in operations])
    shortest = min(possible_lengths(operations))
    for operation, end in zip(operations, ends, strict=True):
        model.require(end >= operation.start + shortest)  # the j-th end follows the j-th start
    for ahead, end in pairwise(ends):
        model.require(ahead <= end)
    fixed = _picked_flags(model, picks, [operation.fixed for operation in operations])
    if put_outs or _partly_fixed(model, operations):
        _break_ties(model, ends, _picked(model, picks, _machine_numbers(model, operations)))
    places = zip(operations, ends, fixed, strict=True)
    stays = [Stay(place.quantity, place.start, end, flag) for place, end, flag in places]
    if put_outs:
        ticks = _picked(model, picks, [each.tick for each in put_outs])
        facts = _picked_flags(model, picks, [each.as_fact for each in put_outs])
        for stay, put_out in zip(stays, map(PutOut, ticks, facts), strict=True):
            stay.put_out = put_out
    return stays


def _picked_flags(model: Model, picks: _Picks, flags: list[Literal]) -> list[Literal]:
    if all(flag is model.false for flag in flags):
        return flags
    picked: list[Literal] = [model.boolean() for _ in flags]
    for flag, copy in zip(picked, _picked(model, picks, list(flags)), strict=True):
        model.require(flag == copy)
    return picked


def _permutation(model: Model, size: int) -> _Picks:
    picks: _Picks = [{rank: model.boolean() for rank in range(size)} for _ in range(size)]
    for index, row in enumerate(picks):
        model.one_of(row.values())
        model.one_of(other[index] for other in picks)
    return picks


def _picked(model: Model, picks: _Picks, values: list[Expr]) -> list[Expr]:
    ranges = [model.range_of(value) for value in values]
    least, most = min(each.start for each in ranges), max(each.end for each in ranges)
    copies: list[Expr] = []
    for row in picks:
        copies.append(model.integer(least, most))
        for rank, picked in row.items():
            model.require(copies[-1] == values[rank], picked)
    return copies


def _machine_numbers(model: Model, operations: list[Operation]) -> list[Expr]:
    numbers: list[Expr] = []
    for operation in operations:
        number = model.integer(0, LAST_TICK)
        for run, chosen in operation.places():
            model.require(number == run.machine, chosen)
        if operation.follows is not None:
            model.require(number == numbers[-1], operation.follows)
        numbers.append(number)
    return numbers


def _break_ties(model: Model, times: Sequence[Expr], keys: Sequence[Expr]) -> None:
    """Where the ascending times are equal, the keys ascend."""
    for index in range(1, len(times)):
        tied = model.boolean()
        model.require(times[index - 1] < times[index], ~tied)
        model.require(keys[index - 1] <= keys[index], tied)


def _allowed_waits(step: Step) -> list[Window]:
    return [Window(step.min_wait, 2**32 if step.max_wait is None else step.max_wait)]


def _limit_wait(model: Model, step: Step, left: Stay, entered: Stay) -> None:
    wait = entered.start - left.end
    limits = _allowed_waits(step)
    if left.fixed is model.false or entered.fixed is model.false:
        model.within(wait, limits)
    else:  # between two fixed batches, only the order of the steps counts
        model.require(wait >= 0)
        model.within(wait, limits, ~left.fixed)
        model.within(wait, limits, ~entered.fixed)
