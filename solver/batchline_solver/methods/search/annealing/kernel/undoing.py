"""Undoes moves from the journal."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import as_table, exchange_word

from .queues import clear
from .state import State


@compiled
def begin_move(state: State) -> None:
    """Marks the point that `undo_move` returns to. The terms change too often to be journalled."""
    state.move_began = state.journal.length
    before, terms = as_table(state.terms_before), as_table(state.terms)
    for term in range(len(terms)):
        before[term] = terms[term]


@compiled
def undo_move(state: State) -> None:
    """Restores the plan and its cost as they were at `begin_move`."""
    for queue in (state.changed, state.too_early, state.slack):
        clear(queue)
    journal = state.journal
    for index in range(journal.length - 1, state.move_began - 1, -1):
        entry = journal.entries[index]
        exchange_word(entry.changed_address, entry.old_word)
    journal.length = state.move_began
    before, terms = as_table(state.terms_before), as_table(state.terms)
    for term in range(len(terms)):
        terms[term] = before[term]


@compiled
def replay(state: State, backward: bool) -> None:
    """Shows the plan as it was when the journal began. Going forward again restores it."""
    journal = state.journal
    for count in range(journal.length):
        entry = journal.entries[journal.length - 1 - count if backward else count]
        entry.old_word = exchange_word(entry.changed_address, entry.old_word)


@compiled
def exceeds_work_limit(state: State) -> bool:
    """Whether the move under way has used up its work, or its room in the journal."""
    written = state.journal.length - state.move_began
    return written > state.journal_limit or state.work > state.work_limit
