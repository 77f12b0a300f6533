"""Puts a sublot into the plan, one operation after another in the direction of the search."""

import math
from typing import NamedTuple

from batchline_solver.methods.jit import compiled, inlined
from batchline_solver.methods.search.random_numbers import randrange, uniform
from batchline_solver.methods.search.records import chain

from .contents import add_operation, recount, remove_operation, room_for
from .costs import exceeds_cost_limit
from .deadlocks import would_deadlock
from .estimates import (
    InsertionPolicy,
    TimeWindow,
    from_head,
    price_joining,
    price_opening,
    time_window,
)
from .holds import end_of_shortage, parts_with_tools, tools_free_from
from .params import INSERTION
from .propagation import propagate
from .sequences import open_batch
from .state import (
    BACKWARD,
    FORWARD,
    NEVER,
    NO_BATCH,
    NO_MACHINE,
    BatchRecord,
    MachineRecord,
    OperationRecord,
    State,
    SublotRecord,
)
from .sublots import operation_at, split
from .timeline import gap_ahead, head, head_for, locate, tail
from .undoing import exceeds_work_limit

_PLACED, _FAILED = -8 * NEVER, 8 * NEVER


class Retry(NamedTuple):
    """What earlier tries have taught about placing an operation."""

    least_tail: int
    backtracks: int  # how many are left
    tools_from: int  # the head before which it could not keep its tools for long enough


@compiled
def _best_place(
    state: State, operation: OperationRecord, window: TimeWindow, policy: InsertionPolicy
) -> tuple[MachineRecord, BatchRecord, int]:
    """A machine, a batch and a head. The machine is none if there is no place.

    If the head is NEVER the operation joins the batch; else it opens a new one there, ahead of it.
    """
    step, direction, rng = operation.step, state.direction, state.rng
    best, best_price = (NO_MACHINE, NO_BATCH, 0), math.inf
    if step.keep_whole:
        for count, other in enumerate(chain(operation.sublot.order.first_sublot)):
            batch = operation_at(other, step.position).batch
            if batch:
                price = price_joining(state, operation, batch, window, policy, best_price)
                if price < best_price:
                    best, best_price = (batch.machine, batch, NEVER), price
            if count == INSERTION.max_other_sublots:
                break
    turn = randrange(rng, len(step.machines))
    for _ in range(min(len(step.machines), INSERTION.max_machines)):
        turn = turn + 1 if turn + 1 < len(step.machines) else 0
        machine = step.machines[turn]
        length = step.options[machine.position].duration + step.per_part
        earliest = max(window.first_head, head_for(machine, window.first_tail, length, direction))
        behind, ahead = locate(state, machine, earliest, direction)
        for _ in range(policy.batches_to_scan):
            noise = policy.noise * uniform(rng)
            price, first = price_opening(
                state, operation, machine, (behind, ahead), window, policy, best_price - noise
            )
            if price + noise < best_price and not (
                state.has_blocking and would_deadlock(state, operation, (behind, ahead))
            ):
                best, best_price = (machine, behind, first), price + noise
            if not ahead:
                break
            price = price_joining(state, operation, ahead, window, policy, best_price)
            if price < best_price:
                price += policy.noise * uniform(rng)
                if price < best_price:
                    best, best_price = (machine, ahead, NEVER), price
            behind, ahead = ahead, ahead.neighbour[direction]
            state.work += 2
            if window.rate * (tail(behind, direction) + length - window.first_head) >= best_price:
                break
    return best


@compiled
def _needs_no_propagation(state: State, batch: BatchRecord, window: TimeWindow) -> bool:
    """Whether the batch lies in the window, and clear of its neighbour ahead."""
    direction = state.direction
    first, last, ahead = head(batch, direction), tail(batch, direction), batch.neighbour[direction]
    return (
        window.first_head <= first <= window.last_head
        and window.first_tail <= last <= window.last_tail
        and (direction > 0 or last <= window.safe_tail)
        and (not ahead or last + gap_ahead(batch, direction) <= head(ahead, direction))
        and not (state.has_needs or state.has_inputs or state.has_stores)
    )


@compiled
def _past_the_next(state: State, batch: BatchRecord) -> int:
    """The least tail that puts a batch after the one that is now ahead of it."""
    ahead = batch.neighbour[state.direction]
    return tail(ahead, state.direction) + batch.length if ahead and not batch.fixed else _FAILED


@inlined
def _place(state: State, operation: OperationRecord, policy: InsertionPolicy, retry: Retry) -> int:
    """Places as much of the sublot as fits in one batch. The rest becomes a new sublot.

    Where the parts would wait too long, or block, it may return the least tail for the step behind.
    """
    sublot, window = operation.sublot, time_window(state, operation, policy, retry.least_tail)
    direction = state.direction
    if len(operation.step.hold_edges):
        ready = window.first_head
        for edge in operation.step.hold_edges:
            ready = max(ready, retry.tools_from) if edge.side == direction else ready
        parts = parts_with_tools(state, operation, ready)
        must_wait = parts <= 0 or len(sublot.order.quotas) > 0
        if must_wait or uniform(state.rng) < INSERTION.wait_for_tools_rate:
            parts = sublot.order.tool_lot
        if parts < sublot.quantity and not split(state, sublot, parts):
            return _FAILED
        ready = tools_free_from(state, operation, ready)
        if ready < NEVER:
            window = from_head(window, ready)
    machine, batch, first = _best_place(state, operation, window, policy)
    behind = operation.on_route[-direction]
    if not machine:
        may_go_back = state.has_blocking and retry.backtracks > -INSERTION.deadlock_backtracks
        return _past_the_next(state, behind.batch) if may_go_back and behind else _FAILED
    enters = head(batch, direction) if first == NEVER else first
    if enters > window.last_head and retry.backtracks > 0 and not behind.batch.fixed:
        return enters - operation.step.max_wait[-direction]
    if enters > window.free_head and retry.backtracks > 0 and not behind.batch.fixed:
        return max(tail(behind.batch, direction) + 1, enters - operation.step.min_wait[-direction])
    if first == NEVER:
        room = room_for(operation, batch)
    else:
        room = operation.step.options[machine.position].lot
        batch = open_batch(state, operation, machine, batch, state.direction, first)
    if room < sublot.quantity and not split(state, sublot, room):
        return _FAILED
    add_operation(state, operation, batch)
    recount(state, batch)
    if exceeds_work_limit(state) or exceeds_cost_limit(state, False):
        return _FAILED
    is_timed = _needs_no_propagation(state, batch, window) or propagate(state, False)
    return _PLACED if is_timed and not exceeds_cost_limit(state, True) else _FAILED


@inlined
def _route(state: State, sublot: SublotRecord, policy: InsertionPolicy, tools_from: int) -> bool:
    """Places the sublot's operations in turn, and goes back a step where a wait is too long."""
    direction, least_tail, backtracks = state.direction, -NEVER, policy.backtracks
    operation = sublot.outermost[-direction]
    while operation:
        result = _PLACED
        if not operation.batch:
            result = _place(state, operation, policy, Retry(least_tail, backtracks, tools_from))
        if result == _FAILED:
            return False
        if result == _PLACED:
            operation, least_tail = operation.on_route[direction], -NEVER
        else:
            operation, least_tail = operation.on_route[-direction], result
            backtracks -= 1
            recount(state, remove_operation(state, operation))
    return True


@compiled
def withdraw(state: State, sublot: SublotRecord) -> None:
    """Takes the sublot out of its planned batches."""
    operation = sublot.outermost[BACKWARD]
    while operation:
        if operation.batch and not operation.batch.fixed:
            recount(state, remove_operation(state, operation))
        operation = operation.on_route[FORWARD]


@compiled
def insert(state: State, sublot: SublotRecord, policy: InsertionPolicy) -> bool:
    """Places every operation of the sublot that has no batch. False if the move must be undone."""
    end = sublot.next  # what is split off comes between the sublot and `end`
    tools_from, tries = -NEVER, 1
    while sublot != end:
        overuse = state.terms.overuse
        if not _route(state, sublot, policy, tools_from):
            return False
        later = end_of_shortage(state, sublot) if state.terms.overuse > overuse else -NEVER
        if later > tools_from and tries < INSERTION.tries_for_tools:
            # It held its tools for longer than they were free.
            withdraw(state, sublot)
            tools_from, tries = later, tries + 1
        elif state.prices.overuse * (state.terms.overuse - overuse) > state.cost_limit:
            return False
        else:
            sublot, tools_from, tries = sublot.next, -NEVER, 1
    return True
