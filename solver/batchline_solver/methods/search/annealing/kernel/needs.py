"""Crews and power, for setups and batches. A batch waits until they are free.

A batch that is edited gives them back first, and takes them again when its time is set.
"""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain, edit

from .levels import clear_from, take
from .state import NEVER, BatchRecord, MachineRecord, OperationRecord, State
from .timeline import open_head


@compiled
def _book(state: State, batch: BatchRecord, sign: int) -> None:
    for need in batch.machine.setup_needs:
        setup_start = batch.start - batch.setup
        take(state, need.resource, setup_start, batch.start, sign * need.quantity, False)
    for operation in chain(batch.first):
        for need in operation.step.needs:
            need.resource.wanted = max(need.resource.wanted, need.quantity)
    for operation in chain(batch.first):
        for need in operation.step.needs:
            wanted, need.resource.wanted = need.resource.wanted, 0
            if wanted:
                take(state, need.resource, batch.start, batch.end, sign * wanted, False)
    edit(state, batch).needs_are_booked = sign > 0


@compiled
def book_needs(state: State, batch: BatchRecord) -> None:
    """Books what the batch and its setup need, unless that is done."""
    if batch.has_needs and not batch.needs_are_booked:
        _book(state, batch, 1)


@compiled
def release_needs(state: State, batch: BatchRecord) -> None:
    """Gives back what the batch and its setup have booked."""
    if batch.needs_are_booked:
        _book(state, batch, -1)


@compiled
def head_with_needs(
    state: State,
    machine: MachineRecord,
    first: OperationRecord,
    heads: tuple[int, int],
    lengths: tuple[int, int],
    direction: int,
) -> int:
    """The first head in open time, with all that this chain of operations needs, or NEVER.

    It looks between the two `heads`. `lengths` are the setup's and the batch's.
    """
    (ready, limit), (setup, length) = heads, lengths
    offset = -setup if direction > 0 else length
    while ready < limit:
        ready = opened = open_head(machine, ready, setup, length, direction)
        for need in machine.setup_needs:
            span = ready + offset, ready + offset + setup
            clear = clear_from(state, need.resource, span, need.quantity, False, direction)
            ready = min(clear - offset, NEVER)
        for operation in chain(first):
            for need in operation.step.needs:
                span = ready, ready + length
                clear = clear_from(state, need.resource, span, need.quantity, False, direction)
                ready = min(clear, NEVER)
        if ready == opened:
            return ready
    return NEVER
