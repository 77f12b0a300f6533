"""Holds a batch back from where propagation would pull it, where that time is not the cheapest."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import uniform
from batchline_solver.methods.search.records import edit

from .needs import book_needs
from .params import SMALL_MOVES
from .propagation import allowed_head, least_head
from .queues import WAITING, enqueue
from .state import NEVER, BatchRecord, OperationRecord, State
from .timeline import head, open_head, tail_from


@compiled
def _last_free_head(state: State, batch: BatchRecord) -> int:
    """How far the batch can go in the search's direction without moving another."""
    machine, against = batch.machine, -state.direction
    ready = least_head(state, batch, against)[0]
    first = open_head(machine, ready, batch.setup, batch.length, against)
    return -tail_from(machine, first, batch.length, against)


@compiled
def shift(state: State, operation: OperationRecord) -> bool:
    """Lets the batch go, or holds it back: as far as is free, or by some random time."""
    rng, batch = state.rng, operation.batch
    own, draw = head(batch, state.direction), uniform(rng)
    if draw < SMALL_MOVES.let_go_rate and batch.least_head > -NEVER:
        wanted = -NEVER
    elif draw < SMALL_MOVES.whole_slack_rate:
        wanted = _last_free_head(state, batch)
    else:
        reach = uniform(rng) * (2 + 2 * state.typical_length)
        wanted = own + int((uniform(rng) - 0.5) * 2 * reach)
    if wanted == own or wanted >= NEVER // 2:
        return False
    edit(state, batch).least_head = wanted
    enqueue(state.changed, batch, WAITING)
    return True


@compiled
def keep_time(state: State, batch: BatchRecord) -> None:
    """Holds a batch of a timed plan where it is, if propagation would pull it away."""
    if not batch.fixed:
        direction, own = state.direction, head(batch, state.direction)
        if allowed_head(state, batch, least_head(state, batch, direction)[1], direction) < own:
            batch.least_head = own
        book_needs(state, batch)
