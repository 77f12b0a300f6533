"""All the compiled code that the search calls."""

from typing import Any

from batchline_solver.methods.jit import EntryPoint
from batchline_solver.methods.search.annealing.kernel.entry import run
from batchline_solver.methods.search.guides.kernel.beam import deepen
from batchline_solver.methods.search.guides.kernel.list_scheduling import anneal_list
from batchline_solver.methods.search.guides.kernel.no_wait import anneal_no_wait
from batchline_solver.methods.search.guides.kernel.single_stage_moves import anneal_single_stage
from batchline_solver.methods.search.guides.kernel.tabu import search_tabu
from batchline_solver.methods.search.guides.kernel.two_ended import anneal_two_ended

ENTRY_POINTS: list[EntryPoint[..., Any]] = [
    run,
    deepen,
    anneal_list,
    anneal_two_ended,
    anneal_no_wait,
    anneal_single_stage,
    search_tabu,
]


def is_compiled() -> bool:
    """Whether the search can run at once: it is in this process, or whole in the cache on disk."""
    # The last to be compiled comes first, so that a search that is not ready loads nothing.
    return all(entry_point.load() for entry_point in reversed(ENTRY_POINTS))


def warm_up() -> None:
    """Loads the search from the cache, and compiles what is missing or damaged there."""
    for entry_point in ENTRY_POINTS:
        entry_point.warm_up()
