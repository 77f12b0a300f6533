"""All the compiled code that the search calls."""

from typing import Any

from batchline_solver.methods.search.annealing.kernel.entry import run
from batchline_solver.methods.search.compiled import Entry
from batchline_solver.methods.search.guides.kernel.beam import deepen
from batchline_solver.methods.search.guides.kernel.charging import anneal_charges
from batchline_solver.methods.search.guides.kernel.dispatch import anneal_dispatch
from batchline_solver.methods.search.guides.kernel.line import anneal_line
from batchline_solver.methods.search.guides.kernel.rigid import anneal_rigid
from batchline_solver.methods.search.guides.kernel.tabu import search_tabu
from batchline_solver.methods.search.guides.kernel.two_ended import anneal_two_ended

ENTRIES: list[Entry[..., Any]] = [
    run,
    deepen,
    anneal_dispatch,
    anneal_line,
    anneal_rigid,
    anneal_two_ended,
    anneal_charges,
    search_tabu,
]


def is_compiled() -> bool:
    """Whether it can be had at once: from this process, or whole from the cache on disk."""
    return all(entry.may_be_at_hand() for entry in ENTRIES) and all(
        entry.load() for entry in ENTRIES
    )


def warm_up() -> None:
    """Loads it from the cache, and compiles what is missing or damaged there."""
    for entry in ENTRIES:
        entry.warm_up()
