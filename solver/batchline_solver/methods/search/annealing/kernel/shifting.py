"""Holds a batch back from where propagation would pull it, where that time is not the cheapest."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.random_numbers import randrange, uniform
from batchline_solver.methods.search.records import edit

from .energy import price_number
from .needs import book_needs
from .params import SMALL_MOVES
from .propagation import allowed_head, least_head, worthwhile_head
from .queues import WAITING, enqueue
from .state import NEVER, BatchRecord, OperationRecord, State
from .timeline import head, head_for, open_head, tail, tail_from


@compiled
def _last_free_head(state: State, batch: BatchRecord) -> int:
    """How far the batch can go in the search's direction without moving another."""
    machine, against = batch.machine, -state.direction
    ready = least_head(state, batch, against)[0]
    first = open_head(machine, ready, batch.setup, batch.length, against)
    return -tail_from(machine, first, batch.length, against)


@compiled
def _head_at_an_edge(state: State, batch: BatchRecord) -> int:
    """One with which the batch begins or ends at a nearby change of the price."""
    direction, prices, reach = state.direction, state.tariff.prices, SMALL_MOVES.nearby_edges
    is_tail = randrange(state.rng, 2) > 0
    moment = tail(batch, direction) if is_tail else head(batch, direction)
    number = (
        price_number(state.tariff, moment * direction) + 1 - reach + randrange(state.rng, 2 * reach)
    )
    if not 0 < number < len(prices) - 1:
        return NEVER
    edge = prices[number].tick * direction
    return head_for(batch.machine, edge, batch.length, direction) if is_tail else edge


@compiled
def shift(state: State, operation: OperationRecord) -> bool:
    """Lets the batch go, or holds it back: as far as is free, or by some random time."""
    rng, batch = state.rng, operation.batch
    own, draw = head(batch, state.direction), uniform(rng)
    if draw < SMALL_MOVES.let_go_rate and batch.held_back_to > -NEVER:
        wanted = -NEVER
    elif state.seeks_cheap_power and uniform(rng) < SMALL_MOVES.edge_rate:
        wanted = _head_at_an_edge(state, batch)
    elif draw < SMALL_MOVES.whole_slack_rate:
        wanted = _last_free_head(state, batch)
    else:
        reach = uniform(rng) * (2 + 2 * state.typical_length)
        wanted = own + int((uniform(rng) - 0.5) * 2 * reach)
    if wanted == own or wanted >= NEVER // 2:
        return False
    edit(state, batch).held_back_to = wanted
    enqueue(state.changed, batch, WAITING)
    return True


@compiled
def keep_time(state: State, batch: BatchRecord) -> None:
    """Holds a batch of a timed plan where it is, if propagation would pull it away."""
    if not batch.fixed:
        direction, own = state.direction, head(batch, state.direction)
        first = allowed_head(state, batch, least_head(state, batch, direction)[1], direction)
        if worthwhile_head(state, batch, first) < own:
            batch.held_back_to = own
        book_needs(state, batch)
