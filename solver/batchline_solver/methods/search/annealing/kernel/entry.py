"""The one function of the annealing kernel that Python calls."""

from batchline_solver.methods.jit import EntryPoint

from .anneal import anneal, save_best
from .drafts import write_draft
from .loading import begin_loading, continue_loading
from .state import State
from .undoing import undo_move

LOAD, LOAD_UNTIMED, LOAD_MORE, ANNEAL, WRITE_BEST, WRITE_PRESENT, RECOVER = range(7)


# One entry for every command: each would get its own copy of the code that they share.
@EntryPoint
def run(command: int, state: State, work: int, temperature: float) -> bool:
    """Carries out a command. `work` limits LOAD_MORE and ANNEAL. False if a load fails."""
    if command <= LOAD_UNTIMED:
        return begin_loading(state, command == LOAD)
    if command == LOAD_MORE:
        return continue_loading(state, work)
    if command == ANNEAL:
        anneal(state, work, temperature)
    elif command == WRITE_BEST:
        save_best(state)
    elif command == WRITE_PRESENT:
        write_draft(state, state.present)
    else:  # from a move that ran out of memory
        undo_move(state)
        for resource in state.resources:
            resource.wanted = 0
    return True
