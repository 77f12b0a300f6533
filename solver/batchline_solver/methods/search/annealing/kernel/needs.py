"""Crews and power, for setups and batches. A batch waits until they are free.

A batch that is edited gives them back first, and takes them again when its time is set.
"""

from batchline_solver.methods.search.compiled import chain, compiled, edit

from .levels import clear_from, take
from .state import NEVER, BatchRecord, MachineRecord, OperationRecord, State
from .timeline import open_head


@compiled
def _book(state: State, batch: BatchRecord, sign: int) -> None:
    for need in batch.machine.setup_needs:
        take(
            state,
            need.resource,
            batch.start - batch.setup,
            batch.start,
            sign * need.quantity,
            False,
        )
    for operation in chain(batch.first):
        for need in operation.step.needs:
            need.resource.wanted = max(need.resource.wanted, need.quantity)
    for operation in chain(batch.first):
        for need in operation.step.needs:
            wanted, need.resource.wanted = need.resource.wanted, 0
            if wanted:
                take(state, need.resource, batch.start, batch.end, sign * wanted, False)
    edit(state, batch).is_staffed = sign > 0


@compiled
def staff(state: State, batch: BatchRecord) -> None:
    if batch.has_needs and not batch.is_staffed:
        _book(state, batch, 1)


@compiled
def dismiss(state: State, batch: BatchRecord) -> None:
    if batch.is_staffed:
        _book(state, batch, -1)


@compiled
def staffed_head(
    state: State,
    machine: MachineRecord,
    first: OperationRecord,
    heads: tuple[int, int],
    run: tuple[int, int],
    way: int,
) -> int:
    """The first head in open time, with all that this chain of operations needs, or NEVER.

    It looks between the two `heads`. `run` is the setup's length and the batch's.
    """
    (ready, limit), (setup, length) = heads, run
    offset = -setup if way > 0 else length
    while ready < limit:
        ready = opened = open_head(machine, ready, setup, length, way)
        for need in machine.setup_needs:
            span = ready + offset, ready + offset + setup
            ready = min(
                clear_from(state, need.resource, span, need.quantity, False, way) - offset, NEVER
            )
        for operation in chain(first):
            for need in operation.step.needs:
                span = ready, ready + length
                ready = min(
                    clear_from(state, need.resource, span, need.quantity, False, way), NEVER
                )
        if ready == opened:
            return ready
    return NEVER
