"""Undoes moves from the journal."""

from batchline_solver.methods.jit import compiled
from batchline_solver.methods.search.records import as_table, exchange_word

from .queues import clear
from .state import NEVER, CostTerms, State


@compiled
def copy_terms(source: CostTerms, target: CostTerms) -> None:
    """The terms change too often to be journalled."""
    values, copies = as_table(source), as_table(target)
    for term in range(len(values)):
        copies[term] = values[term]


@compiled
def begin_move(state: State) -> None:
    """Marks the point that `undo_move` returns to."""
    state.move_began, state.end_limit = state.journal.length, NEVER
    copy_terms(state.terms, state.terms_before)


@compiled
def undo_to(state: State, journal_length: int, terms: CostTerms) -> None:
    """Restores the plan as it was when the journal had this length, and the cost these terms."""
    for queue in (state.changed, state.too_early, state.slack):
        clear(queue)
    journal = state.journal
    for index in range(journal.length - 1, journal_length - 1, -1):
        entry = journal.entries[index]
        exchange_word(entry.changed_address, entry.old_word)
    journal.length = journal_length
    copy_terms(terms, state.terms)


@compiled
def undo_move(state: State) -> None:
    """Restores the plan and its cost as they were at `begin_move`."""
    undo_to(state, state.move_began, state.terms_before)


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
