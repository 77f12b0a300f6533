"""Swaps what runs in two periods. Under a tariff, a place in time is worth as much as a machine."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import randrange
from batchline_solver.methods.search.records import edit

from .batch_moves import can_run_on, put_beside
from .costs import price_of_delay, set_head
from .energy import cheapest_head
from .params import SMALL_MOVES
from .selection import place_for
from .state import NEVER, BatchRecord, OperationRecord, State
from .timeline import gap_ahead, head, open_head, tail


@compiled
def _period(first: BatchRecord, last: BatchRecord, direction: int) -> tuple[int, int]:
    """The time of a run of batches with the idle time around it, in the search's direction."""
    behind, ahead = first.neighbour[-direction], last.neighbour[direction]
    since = (
        tail(behind, direction) + gap_ahead(behind, direction) if behind else head(first, direction)
    )
    until = head(ahead, direction) - gap_ahead(last, direction) if ahead else tail(last, direction)
    return since, until


@compiled
def _hold_where_cheapest(state: State, batch: BatchRecord, since: int, limit: int) -> int:
    """Gives a batch that was moved the best head between two. Returns its tail."""
    direction, machine = state.direction, batch.machine
    first = open_head(machine, since, batch.setup, batch.length, direction)
    if first >= NEVER:
        return since
    set_head(state, batch, first, batch.length, direction)
    if first < limit:
        rate = price_of_delay(state, batch, limit - first) / (limit - first)
        gap = batch.neighbour[-direction], batch.neighbour[direction]
        first = cheapest_head(
            state, machine, gap, (first, limit), (batch.setup, batch.length), rate
        )
        set_head(state, batch, first, batch.length, direction)
    edit(state, batch).held_back_to = first
    return tail(batch, direction)


@compiled
def swap_periods(state: State, operation: OperationRecord) -> bool:
    """The operation's batch changes places with a run of batches that leaves it enough time."""
    batch, direction = operation.batch, state.direction
    machine, first, _ = place_for(state, operation, False)
    home, behind = batch.machine, batch.neighbour[-direction]
    if not first or not can_run_on(batch, machine):
        return False
    last, count, length, own = first, 0, 0, _period(batch, batch, direction)
    while True:
        is_next = last.neighbour[direction] == batch or last.neighbour[-direction] == batch
        if last == batch or is_next or not can_run_on(last, home):
            return False
        count, length, other = count + 1, length + last.length, _period(first, last, direction)
        if other[1] - other[0] >= batch.length or not last.neighbour[direction]:
            break
        if count == SMALL_MOVES.period_batches:
            return False
        last, length = last.neighbour[direction], length + gap_ahead(last, direction)
    if length > own[1] - own[0] and randrange(state.rng, SMALL_MOVES.period_batches):
        return False  # It would push other batches, which seldom pays.
    if not put_beside(state, batch, machine, first, -direction):
        return False
    since = own[0]
    for number in range(count):
        moved = batch.neighbour[direction]
        if not put_beside(state, moved, home, behind, direction):
            return False
        since += gap_ahead(behind, direction) if number else 0
        since = _hold_where_cheapest(state, moved, since, own[1] - length)
        behind, length = moved, length - moved.length
    _hold_where_cheapest(state, batch, other[0], other[1] - batch.length)
    return True
