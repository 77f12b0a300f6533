"""Taking moves back."""

from batchline_solver.methods.search.compiled import as_table, compiled, exchange_word

from .queues import clear
from .state import State


@compiled
def begin_move(state: State) -> None:
    """The terms change too often for the journal, so they are copied here instead."""
    state.move_began = state.journal.length
    before, terms = as_table(state.terms_before), as_table(state.terms)
    for term in range(len(terms)):
        before[term] = terms[term]


@compiled
def undo_move(state: State) -> None:
    for queue in (state.changed, state.bounced, state.slack):
        clear(queue)
    journal = state.journal
    for index in range(journal.length - 1, state.move_began - 1, -1):
        entry = journal.entries[index]
        exchange_word(entry.address_changed, entry.old_word)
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
        entry.old_word = exchange_word(entry.address_changed, entry.old_word)


@compiled
def must_give_up(state: State) -> bool:
    written = state.journal.length - state.move_began
    return written > state.journal_limit or state.work > state.work_limit
