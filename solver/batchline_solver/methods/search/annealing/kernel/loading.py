"""Turns the present sheet into a whole plan with its times set."""

import math

from batchline_solver.methods.search.compiled import compiled

from .costs import book_makespan
from .estimates import Style
from .needs import staff
from .placing import insert
from .propagation import propagate
from .queues import EDITED, WAITING, clear, enqueue
from .rebuild import draw_style
from .sheets import read_sheet
from .state import NEVER, Queue, State, SublotRecord
from .undoing import begin_move, must_give_up, undo_move

_ATTEMPTS = 20


@compiled
def _keep_if(state: State, succeeded: bool) -> bool:
    if not succeeded:
        undo_move(state)
    state.journal.length = 0
    return succeeded


@compiled
def _insert_somehow(state: State, sublot: SublotRecord) -> bool:
    """First without disturbing what is placed, then in any style that works."""
    style = Style(math.inf, 0.0, 0.0, 1e-6, 0.0, NEVER)
    for _ in range(_ATTEMPTS):
        begin_move(state)
        if _keep_if(state, insert(state, sublot, style) and propagate(state, False)):
            return True
        style = draw_style(state, state.prices.overdue * state.typical_length, True)
    return False


@compiled
def _enqueue_all(state: State, queue: Queue, mark: int) -> None:
    for number in range(state.batches_used):
        if state.batches[number].machine:
            enqueue(queue, state.batches[number], mark)


@compiled
def load(state: State, work: int, is_timed: bool) -> bool:
    """Places the operations that have no batch, sublot by sublot. False if that fails in time.

    Unless the sheet `is_timed`, only its sequences count, and its times are a first guess.
    """
    state.lenient, state.work_limit, state.cost_limit = True, state.work + work, math.inf
    if not read_sheet(state, state.present):
        return False
    state.may_bounce = state.way < 0
    if is_timed:
        for number in range(state.batches_used):
            staff(state, state.batches[number])
            state.journal.length = 0
        clear(state.changed)
    else:
        _enqueue_all(state, state.changed, EDITED)
        begin_move(state)
        if not _keep_if(state, propagate(state, False)):
            return False
    state.lenient = False
    begin_move(state)
    for number in range(state.present.sublot_count):
        if must_give_up(state) or not _insert_somehow(state, state.sublots[number]):
            return False
    book_makespan(state)
    begin_move(state)
    _enqueue_all(state, state.slack, WAITING)
    overuse = state.terms.overuse
    _keep_if(state, propagate(state, True) and state.terms.overuse <= overuse)
    return True
