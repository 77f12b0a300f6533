"""Crews and power, for setups and batches. A batch waits until they are free.

A batch that is edited gives them back first, and takes them again when its time is set.
"""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import chain, edit

from .levels import clear_from, take
from .state import FORWARD, NEVER, BatchRecord, MachineRecord, OperationRecord, State
from .timeline import head_for, open_head, tail_from, working_span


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
            since = batch.start
            while wanted and since < batch.end:
                start, since = working_span(batch.machine, since, batch.end, FORWARD)
                take(state, need.resource, start, since, sign * wanted, False)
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
    while ready < limit:
        ready = opened = open_head(machine, ready, setup, length, direction)
        for need in machine.setup_needs:
            begins = (
                ready - setup if direction > 0 else tail_from(machine, ready, length, direction)
            )
            span = begins, begins + setup
            clear = clear_from(state, need.resource, span, need.quantity, False, direction)
            if clear > begins:
                later = head_for(machine, clear, length, direction)
                ready = min(clear + setup if direction > 0 else later, NEVER)
        for operation in chain(first):
            for need in operation.step.needs:
                since, last = ready, tail_from(machine, ready, length, direction)
                while since < last:
                    span = working_span(machine, since, last, direction)
                    clear = clear_from(state, need.resource, span, need.quantity, False, direction)
                    ready, since = min(clear, NEVER) if clear > span[0] else ready, span[1]
        if ready == opened:
            return ready
    return NEVER
