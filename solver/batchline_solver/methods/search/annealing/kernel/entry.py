"""The kernel's way in from Python."""

from batchline_solver.methods.search.compiled import Entry

from .anneal import anneal, save_best
from .loading import begin_loading, go_on_loading
from .sheets import write_sheet
from .state import State
from .undoing import undo_move

LOAD, LOAD_UNTIMED, LOAD_MORE, ANNEAL, WRITE_BEST, WRITE_PRESENT, RECOVER = range(7)


# One entry for every command: each would get its own copy of the code that they share.
@Entry
def run(command: int, state: State, work: int, temperature: float) -> bool:
    if command <= LOAD_UNTIMED:
        return begin_loading(state, command == LOAD)
    if command == LOAD_MORE:
        return go_on_loading(state, work)
    if command == ANNEAL:
        anneal(state, work, temperature)
    elif command == WRITE_BEST:
        save_best(state)
    elif command == WRITE_PRESENT:
        write_sheet(state, state.present)
    else:  # from a move that ran out of memory
        undo_move(state)
        for resource in state.resources:
            resource.wanted = 0
    return True
