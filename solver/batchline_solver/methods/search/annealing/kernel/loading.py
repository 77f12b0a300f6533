"""Turns the present sheet into a whole plan with its times set."""

import math

from batchline_solver.methods.search.compiled import compiled

from .costs import book_makespan
from .estimates import Style
from .needs import staff
from .placing import insert
from .propagation import propagate
from .queues import EDITED, WAITING, clear, enqueue
from .rebuild import SETBACKS, draw_style
from .sheets import read_sheet
from .state import NEVER, Queue, State, SublotRecord
from .undoing import begin_move, undo_move

_ATTEMPTS = 12
_THRIFT = 0.12  # of the usual, since the sublots still to come will fill a batch that is opened
# The work after which it gives up.
_WORK_PER_BATCH = 1000
_WORK_PER_SUBLOT = 50_000_000


@compiled
def _keep_if(state: State, succeeded: bool) -> bool:
    if not succeeded:
        undo_move(state)
    state.journal.length = 0
    return succeeded


@compiled
def _turn_round(state: State) -> None:
    state.way = -state.way
    for queue in (state.changed, state.bounced, state.slack):
        clear(queue)
        queue.way = -queue.way


@compiled
def _insert_somehow(state: State, sublot: SublotRecord) -> bool:
    """First without disturbing what is placed, then in any style that works.

    If there is no room for it before its date, it goes forward and is late.
    """
    for attempt in range(2 * _ATTEMPTS if state.way < 0 else _ATTEMPTS):
        style = Style(math.inf, _THRIFT * state.thrift, 0.0, 1e-6, 0.0, NEVER, SETBACKS)
        turns = attempt >= _ATTEMPTS
        if attempt % _ATTEMPTS:
            style = draw_style(state, state.prices.overdue * state.typical_length, True)
        may_bounce = state.may_bounce
        if turns:
            _turn_round(state)
            state.may_bounce = False
        begin_move(state)
        is_placed = _keep_if(state, insert(state, sublot, style) and propagate(state, False))
        if turns:
            _turn_round(state)
            state.may_bounce = may_bounce
            for order in state.orders:
                order.target = max(order.target, order.finish)
        if is_placed:
            return True
    return False


@compiled
def _enqueue_all(state: State, queue: Queue, mark: int) -> None:
    for number in range(state.batches_used):
        if state.batches[number].machine:
            enqueue(queue, state.batches[number], mark)


@compiled
def begin_loading(state: State, is_timed: bool) -> bool:
    """Unless the sheet `is_timed`, only its sequences count, and its times are a first guess."""
    state.lenient, state.cost_limit, state.may_bounce = True, math.inf, state.way < 0
    if not read_sheet(state, state.present):
        return False
    state.work_limit = state.work + _WORK_PER_BATCH * (state.batches_used + 100)
    if is_timed:
        for number in range(state.batches_used):
            staff(state, state.batches[number])
            state.journal.length = 0
        clear(state.changed)
        return True
    _enqueue_all(state, state.changed, EDITED)
    begin_move(state)
    return _keep_if(state, propagate(state, False))


@compiled
def go_on_loading(state: State, work: int) -> bool:
    """Places what has no batch, sublot by sublot, then closes the gaps. False if it is stuck."""
    state.lenient, limit = False, state.work + work
    while state.sublots_loaded < state.present.sublot_count:
        if state.work > limit:
            return True
        state.work_limit = state.work + _WORK_PER_SUBLOT
        if not _insert_somehow(state, state.sublots[state.sublots_loaded]):
            return False
        state.sublots_loaded += 1
    book_makespan(state)
    begin_move(state)
    _enqueue_all(state, state.slack, WAITING)
    overuse = state.terms.overuse
    state.work_limit = state.work + _WORK_PER_BATCH * (state.batches_used + 100)
    _keep_if(state, propagate(state, True) and state.terms.overuse <= overuse)
    return True
