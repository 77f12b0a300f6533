"""Puts a sublot into the plan, one operation after another along the way."""

import math
from typing import NamedTuple

from batchline_solver.methods.search.compiled import below, chain, compiled, fraction

from .contents import add_operation, recount, remove_operation, room_for
from .costs import is_hopeless
from .estimates import Leeway, Style, leeway_of, price_joining, price_opening
from .holds import parts_with_tools, tools_free_from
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
from .timeline import gap_ahead, head, locate, tail
from .undoing import must_give_up

_MOST_MACHINES = 16  # to look at for one operation
_MOST_SIBLINGS = 8
_TRIES_FOR_TOOLS = 5
_PLACED, _FAILED = -8 * NEVER, 8 * NEVER


class Retry(NamedTuple):
    """What earlier tries have taught about placing an operation."""

    least_tail: int
    setbacks: int  # how many are left
    stretch: float  # how long to expect tools to be held, in least holds


@compiled
def _best_place(
    state: State, operation: OperationRecord, leeway: Leeway, style: Style
) -> tuple[MachineRecord, BatchRecord, int]:
    """A machine, a batch and a head. The machine is none if there is no place.

    If the head is NEVER the operation joins the batch; else it opens a new one there, ahead of it.
    """
    step, way, chance = operation.step, state.way, state.chance
    best, best_price = (NO_MACHINE, NO_BATCH, 0), math.inf
    if step.keep_whole:
        for count, sibling in enumerate(chain(operation.sublot.order.first_sublot)):
            batch = operation_at(sibling, step.position).batch
            price = (
                price_joining(state, operation, batch, leeway, style, best_price)
                if batch
                else math.inf
            )
            if price < best_price:
                best, best_price = (batch.machine, batch, NEVER), price
            if count == _MOST_SIBLINGS:
                break
    turn = below(chance, len(step.machines))
    for _ in range(min(len(step.machines), _MOST_MACHINES)):
        turn = turn + 1 if turn + 1 < len(step.machines) else 0
        machine = step.machines[turn]
        length = step.options[machine.position].duration + step.per_part
        earliest = max(leeway.first_head, leeway.first_tail - length)
        behind, ahead = locate(state, machine, earliest, way)
        for _ in range(style.reach):
            price, first = price_opening(
                state, operation, machine, (behind, ahead), leeway, style, best_price
            )
            if price < best_price:
                price += style.noise * fraction(chance)
                if price < best_price:
                    best, best_price = (machine, behind, first), price
            if not ahead:
                break
            price = price_joining(state, operation, ahead, leeway, style, best_price)
            if price < best_price:
                price += style.noise * fraction(chance)
                if price < best_price:
                    best, best_price = (machine, ahead, NEVER), price
            behind, ahead = ahead, ahead.neighbour[way]
            state.work += 2
            if leeway.rate * (tail(behind, way) + length - leeway.first_head) >= best_price:
                break
    return best


@compiled
def _is_at_ease(state: State, batch: BatchRecord, leeway: Leeway) -> bool:
    """Whether the batch lies in the leeway, and clear of its neighbour ahead."""
    way = state.way
    first, last, ahead = head(batch, way), tail(batch, way), batch.neighbour[way]
    return (
        leeway.first_head <= first <= leeway.last_head
        and leeway.first_tail <= last <= leeway.last_tail
        and (way > 0 or last <= leeway.safe_tail)
        and (not ahead or last + gap_ahead(batch, way) <= head(ahead, way))
        and not state.has_needs
    )


@compiled
def _place(state: State, operation: OperationRecord, style: Style, retry: Retry) -> int:
    """Places as much of the sublot as fits in one batch. The rest becomes a new sublot.

    Where the parts would wait too long, it may instead return the least tail for the step behind.
    """
    sublot, leeway = operation.sublot, leeway_of(state, operation, style, retry.least_tail)
    stretch, way = retry.stretch, state.way
    if len(operation.step.hold_edges):
        parts = parts_with_tools(state, operation, leeway.first_head, stretch)
        if parts <= 0 or len(sublot.order.quotas) or fraction(state.chance) < 0.3:
            parts = sublot.order.tool_lot
        if parts < sublot.quantity and not split(state, sublot, parts):
            return _FAILED
        ready = tools_free_from(state, operation, leeway.first_head, stretch)
        if ready < NEVER:
            _, last_head, first_tail, last_tail, safe_tail, rate = leeway
            leeway = Leeway(ready, last_head, first_tail, last_tail, safe_tail, rate)
    machine, batch, first = _best_place(state, operation, leeway, style)
    if not machine:
        return _FAILED
    enters = head(batch, way) if first == NEVER else first
    if enters > leeway.last_head and retry.setbacks and not operation.along[-way].batch.fixed:
        return enters - operation.step.max_wait[-way]
    if first == NEVER:
        room = room_for(operation, batch)
    else:
        room = operation.step.options[machine.position].lot
        batch = open_batch(state, operation, machine, batch, state.way, first)
    if room < sublot.quantity and not split(state, sublot, room):
        return _FAILED
    add_operation(state, operation, batch)
    recount(state, batch)
    if must_give_up(state) or is_hopeless(state):
        return _FAILED
    return _PLACED if _is_at_ease(state, batch, leeway) or propagate(state, False) else _FAILED


@compiled
def _route(state: State, sublot: SublotRecord, style: Style, stretch: float) -> bool:
    way, least_tail, setbacks = state.way, -NEVER, style.setbacks
    operation = sublot.outermost[-way]
    while operation:
        result = _PLACED
        if not operation.batch:
            result = _place(state, operation, style, Retry(least_tail, setbacks, stretch))
        if result == _FAILED:
            return False
        if result == _PLACED:
            operation, least_tail = operation.along[way], -NEVER
        else:
            operation, least_tail, setbacks = operation.along[-way], result, setbacks - 1
            recount(state, remove_operation(state, operation))
    return True


@compiled
def withdraw(state: State, sublot: SublotRecord) -> None:
    """Takes the sublot out of its planned batches."""
    operation = sublot.outermost[BACKWARD]
    while operation:
        if operation.batch and not operation.batch.fixed:
            recount(state, remove_operation(state, operation))
        operation = operation.along[FORWARD]


@compiled
def insert(state: State, sublot: SublotRecord, style: Style) -> bool:
    """Places every operation of the sublot that has no batch."""
    end = sublot.next  # what is split off comes between the sublot and `end`
    stretch, tries = 1.0, 1
    while sublot != end:
        overuse = state.terms.overuse
        if not _route(state, sublot, style, stretch):
            return False
        if state.terms.overuse > overuse and tries < _TRIES_FOR_TOOLS:
            # It held its tools for longer than they were free.
            withdraw(state, sublot)
            stretch, tries = stretch * (1.3 + fraction(state.chance)), tries + 1
        else:
            sublot, stretch, tries = sublot.next, 1.0, 1
    return True
